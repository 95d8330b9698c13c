"""From a tidy table, a wide table or a log to one row per unit and stage."""
