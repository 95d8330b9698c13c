"""The parts of “Send and collect”."""
