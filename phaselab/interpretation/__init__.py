"""From a coefficient matrix to order parameters and symmetries."""
