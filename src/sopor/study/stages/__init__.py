"""The stages of an experiment: which windows belong to each, and how they differ."""
