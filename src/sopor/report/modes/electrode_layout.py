"""Where to draw each channel: at its known position or on a grid, and the head around them."""

import math
from dataclasses import dataclass

import numpy as np

from sopor._types import Floats
from sopor.io.positions import Positions
from sopor.study.stages.head import Head, drawn_xy

_AROUND = np.linspace(0, 2 * np.pi, 73)
_CIRCLE = np.column_stack([np.cos(_AROUND), np.sin(_AROUND)])
_NOSE = np.array([[-0.16, 0.987], [0, 1.17], [0.16, 0.987]])
_EAR = _CIRCLE[np.r_[54:72, :19]] * [0.08, 0.17] + [0.985, 0]
_LIFT = np.full((1, 2), np.nan)
_OUTLINE = np.vstack([_CIRCLE, _LIFT, _NOSE, _LIFT, _EAR, _LIFT, _EAR * [-1, 1]])
_FRONT = {"front": (0, 1.29)}
_SIDES = {"L": (-1.18, 0), "R": (1.18, 0)}


@dataclass(frozen=True, eq=False)
class Layout:
    """`xy` has y up, and is NaN for a channel without a place. `image` hangs from (0, 0), a unit a pixel.

    `spacing` is the usual distance between neighbors as a share of the longer range, which sizes the marks.
    `outline` is the head's, with NaN where the pen lifts, and `labels` says which way it faces.
    """

    xy: Floats
    image: np.ndarray | None
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    spacing: float
    caption: str
    outline: Floats
    labels: dict[str, Floats]


def electrode_layout(positions: Positions | None, head: Head | None, n_channels: int) -> Layout:
    if positions is None:
        row, column = np.divmod(np.arange(n_channels), math.ceil(math.sqrt(n_channels)))
        xy, image = np.column_stack([column, -row]).astype(float), None
        caption = "No positions are known, so the channels lie on a grid, row by row, which is no head."
    else:
        xy, image = drawn_xy(positions), positions.image
        unplaced = int(np.isnan(xy).any(axis=1).sum())
        caption = (
            f"Not drawn for lack of a position: {unplaced} of {n_channels} channels." if unplaced else ""
        )
        if head is None and image is None:
            caption += " Nothing tells which way these positions face, so no head is drawn; --facing does."
    outline, labels = np.empty((0, 2)), {}
    if head is not None:
        words = _FRONT | _SIDES if head.sided else _FRONT
        labels = {word: np.array(place) @ head.axes + head.center for word, place in words.items()}
        outline = _OUTLINE @ head.axes + head.center if image is None else outline
    placed = xy[np.isfinite(xy).all(axis=1)]
    distances = np.linalg.norm(placed[:, None] - placed, axis=-1)
    nearest = np.median(np.where(distances > 0, distances, np.inf).min(axis=1))
    if image is None:
        margin = 0.7 * nearest if np.isfinite(nearest) else 1.0
        low, high = placed.min(axis=0) - margin, placed.max(axis=0) + margin
    else:
        low, high = np.array([0, -image.shape[0]]), np.array([image.shape[1], 0])
    if head is not None:
        reach = np.array([[-1.3, 0], [1.3, 0], [0, -1.05], [0, 1.42]]) @ head.axes + head.center
        low, high = np.minimum(low, reach.min(axis=0)), np.maximum(high, reach.max(axis=0))
    spacing = float(np.clip(nearest / np.max(high - low), 0.03, 0.11))
    return Layout(xy, image, (low[0], high[0]), (low[1], high[1]), spacing, caption.strip(), outline, labels)
