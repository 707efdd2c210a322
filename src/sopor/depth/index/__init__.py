"""The 0-100 depth index."""
