"""A comparison of groups: its table for the paper, its page, its figure and its methods."""
