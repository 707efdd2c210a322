"""Comparing the subjects of a batch: its tables, the design of the comparison, the tests and the spectra."""
