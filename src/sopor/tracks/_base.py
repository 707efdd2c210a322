"""Where measures written against version 0.1 find their contract, `sopor.tracks.contract`."""

from sopor.tracks.contract import BaseTracker, Measure, Panel, Stream

__all__ = ["BaseTracker", "Measure", "Panel", "Stream"]
