"""Changing a study's rows without losing a label: amendments and erasures, each of which stores a new edition."""
