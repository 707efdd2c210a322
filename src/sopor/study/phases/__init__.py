"""A case by phase: which phases it has, and the figures and the spectrum of each."""
