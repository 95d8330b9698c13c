"""The statistics: arrays in, results out, no input or output."""
