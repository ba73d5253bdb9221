"""States, their motion, and their spin field: arrays in, arrays out.
It imports `model`, `theory` and `storage.atomic`."""
