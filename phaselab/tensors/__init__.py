"""The algebra of spin monomials, their rotations and their symmetries."""
