"""Image models: from frames to power or irradiance, learned from a meter."""
