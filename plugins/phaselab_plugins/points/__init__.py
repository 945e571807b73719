"""Sets of points in parameter space."""
