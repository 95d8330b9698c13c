"""Scoring the notes of a table or of a study, and joining the scores to it. The asking is done in silver/."""
