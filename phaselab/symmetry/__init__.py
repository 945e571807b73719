"""The group of a Hamiltonian, and how local quantities transform under it."""
