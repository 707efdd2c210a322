"""Downloading open data sets. Nothing else in sopor reaches beyond the machines that the user names."""
