"""A short rule for the same spending, with its gain and whom it would serve differently."""
