"""The measures of `--measures`: one module each, named as the module with hyphens for underscores.

Each defines `Settings`, a frozen dataclass, and `Tracker`, a subclass of `sopor.tracks.contract.BaseTracker`.
Nothing else needs to know of it.
"""
