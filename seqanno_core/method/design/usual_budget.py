"""The budget to speak of before anyone has chosen one."""

USUAL_BUDGET = 0.2
"""A share of the cost of labelling everything."""
