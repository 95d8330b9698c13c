"""Labelling one record at a time, as the dashboard offers it."""
