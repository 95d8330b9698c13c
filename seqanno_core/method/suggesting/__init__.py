"""Finding a short rule that puts the same spending to better use."""
