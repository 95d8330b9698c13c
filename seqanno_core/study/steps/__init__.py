"""One module for each thing that a person can do to a study."""
