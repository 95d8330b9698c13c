"""The questions beyond each policy's value: for whom, when, at what price, and on which other outcomes."""
