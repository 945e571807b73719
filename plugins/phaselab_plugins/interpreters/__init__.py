"""Ways to read a coefficient matrix."""
