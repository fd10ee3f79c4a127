"""Weather forecasts in."""
