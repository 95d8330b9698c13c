"""Before there is a study: what a table and a spec would give, and what to ask instead."""
