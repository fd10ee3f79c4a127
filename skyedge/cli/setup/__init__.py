"""The parts of `skyedge init`."""
