"""What a column's cells mean: numbers, dates and levels."""
