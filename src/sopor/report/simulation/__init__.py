"""The report of `sopor simulate`."""
