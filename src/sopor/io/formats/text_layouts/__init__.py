"""Text that recorders export. Each module has `recognizes(head)` and `load(data, name, sfreq)`."""
