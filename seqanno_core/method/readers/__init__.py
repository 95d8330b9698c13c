"""Annotators as part of the measurement: their offsets, their agreement, and correcting their errors."""
