"""Simulated worlds whose truth is known, for `python -m benchmarks.validity` and for the tests."""
