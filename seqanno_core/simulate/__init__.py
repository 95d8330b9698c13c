"""Simulated data with known truth, and rehearsals of a design on labelled data."""
