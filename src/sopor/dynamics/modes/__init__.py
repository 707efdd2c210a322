"""Sparse state matrices and their eigenmodes (Sathyanarayanan 2021)."""
