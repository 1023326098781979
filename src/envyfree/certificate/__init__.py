"""Proofs of optimality that can be checked without the solver."""
