"""The adaptive controller for a depth index."""
