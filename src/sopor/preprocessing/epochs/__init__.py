"""The papers' own cleaning of epochs and windows. The index doesn't use it."""
