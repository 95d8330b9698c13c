"""Facts on whether the records can answer the question, each with a grade. Their wording is in report/."""
