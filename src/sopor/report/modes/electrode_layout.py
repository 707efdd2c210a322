"""Where to draw each channel: at its known position, or on a grid."""

import math
from dataclasses import dataclass

import numpy as np

from sopor._types import Floats
from sopor.io.positions import Positions


@dataclass(frozen=True, eq=False)
class Layout:
    """`xy` has y up, and is NaN for a channel without a place. `image` fills the two ranges.

    `spacing` is the usual distance between neighbors as a share of the longer range, which sizes the marks.
    """

    xy: Floats
    image: np.ndarray | None
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    spacing: float
    caption: str


def electrode_layout(positions: Positions | None, n_channels: int) -> Layout:
    if positions is None:
        row, column = np.divmod(np.arange(n_channels), math.ceil(math.sqrt(n_channels)))
        xy, image = np.column_stack([column, -row]).astype(float), None
        caption = "No positions are known, so the channels lie on a grid, row by row."
    else:
        xy, image = positions.xy, positions.image
        unplaced = int(np.isnan(xy).any(axis=1).sum())
        caption = (
            f"Not drawn for lack of a position: {unplaced} of {n_channels} channels." if unplaced else ""
        )
    placed = xy[np.isfinite(xy).all(axis=1)]
    distances = np.linalg.norm(placed[:, None] - placed, axis=-1)
    nearest = np.median(np.where(distances > 0, distances, np.inf).min(axis=1))
    if image is None:
        margin = 0.7 * nearest if np.isfinite(nearest) else 1.0
        low, high = placed.min(axis=0) - margin, placed.max(axis=0) + margin
    else:
        xy = xy * [1, -1]
        low, high = np.array([0, -image.shape[0]]), np.array([image.shape[1], 0])
    spacing = float(np.clip(nearest / np.max(high - low), 0.03, 0.11))
    return Layout(xy, image, (low[0], high[0]), (low[1], high[1]), spacing, caption)
