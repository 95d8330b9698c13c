"""A simulator fitted to one study. Start at `fitting.py`, which builds the `Simulator` of `simulator.py`."""
