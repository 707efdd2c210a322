"""The overview of a batch."""
