"""Kernels on the monomial features."""
