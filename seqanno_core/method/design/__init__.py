"""Which records to label: signals, the allocation and the planner."""
