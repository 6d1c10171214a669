"""Sparse symmetric systems: ordering, Cholesky factor and selected inverse."""
