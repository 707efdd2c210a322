"""The adaptive controller for a suppression ratio."""
