"""Checks of a site's set-up."""
