"""Reads the files that loggers and portals export."""
