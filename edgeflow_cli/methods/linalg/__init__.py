"""Sparse linear algebra on a network's Laplacian."""
