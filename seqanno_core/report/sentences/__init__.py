"""Facts in words. These modules are handed plain facts and compute nothing."""
