"""Orientation tuning of neurons (Shi, Li and Wan 2013)."""
