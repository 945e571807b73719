"""Readers of files that hold the spin Hamiltonian of a material."""
