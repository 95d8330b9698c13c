"""Facts in words, one module a subject.

These modules are handed plain facts, and import neither the study nor the simulations, so that both may import them.
"""
