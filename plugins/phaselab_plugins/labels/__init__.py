"""Ways to sort points into classes."""
