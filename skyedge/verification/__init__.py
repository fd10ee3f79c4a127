"""Metrics of forecasts and warnings against what happened."""
