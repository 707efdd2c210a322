"""The report of `sopor modes`."""
