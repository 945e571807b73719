"""Monomials of spin components on motifs, at any wave vector."""
