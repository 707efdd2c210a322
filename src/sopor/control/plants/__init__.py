"""Simulated patients: what answers a concentration with a measurement."""
