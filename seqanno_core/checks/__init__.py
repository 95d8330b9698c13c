"""The checks behind the verdict and the audit: a module for each, and `registry` to list them."""
