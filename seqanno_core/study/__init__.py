"""The workflow of a study, and the DuckDB file that records it."""
