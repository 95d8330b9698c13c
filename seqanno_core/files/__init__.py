"""Reading tables, and writing and reading annotation sheets."""
