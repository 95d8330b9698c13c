"""Scoring notes with a language model. This is the only code that opens a connection."""
