"""Solvers of the SVM's dual problem."""
