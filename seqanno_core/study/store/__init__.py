"""The study file: its tables, its history and safe access to it."""
