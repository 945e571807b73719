"""Finite-size scaling: where a learned order sets in on the infinite lattice, and how."""
