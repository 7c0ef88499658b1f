"""Formulas and solvers, one method a file."""
