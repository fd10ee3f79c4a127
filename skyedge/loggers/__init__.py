"""The former name of `iotools`, until nothing imports it."""
