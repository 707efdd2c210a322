"""Where the head lies among the electrodes' positions, and which way it faces."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sopor._settings import check_choice
from sopor._types import Floats
from sopor.errors import InputError
from sopor.io.positions import Positions, find_positions

FACINGS = {"up": (0, 1), "down": (0, -1), "left": (-1, 0), "right": (1, 0)}
# On a map of angles from the vertex, the 10-20 system's outer ring lies just within this.
_RADIUS = 1.85
_MOST_MISFIT = 0.25


@dataclass(frozen=True, eq=False)
class Head:
    """A unit circle with its nose at (0, 1), drawn at `points @ axes + center` among the electrodes.

    `sided` is true if (1, 0) is known to be the right ear. `forward` is each channel's place from −1 at the
    back to 1 at the front, or NaN.
    """

    center: Floats
    axes: Floats
    sided: bool
    forward: Floats


def drawn_xy(positions: Positions) -> Floats:
    """With y running up, also on an image."""
    return positions.xy if positions.image is None else positions.xy * [1, -1]


def find_head(
    positions: Positions | None, ch_names: Sequence[str], *, facing: str | None, users_own: bool
) -> Head | None:
    """By `facing`, else by 10-20 names. Failing both, a recording's own scalp map has its front up.

    Nothing tells the front of the user's own table or of a brain image, so they get no head.
    """
    if facing is not None:
        check_choice("facing", facing, FACINGS)
        if positions is None:
            raise InputError("facing has no effect where no positions are known; give them with --positions")
    if positions is None:
        return None
    xy = drawn_xy(positions)
    if facing is None and (named := _by_names(xy, ch_names)):
        return named
    if facing is None and (users_own or positions.image is not None):
        return None
    center = (np.nanmin(xy, axis=0) + np.nanmax(xy, axis=0)) / 2
    radius = 1.1 * np.nanmax(np.linalg.norm(xy - center, axis=1)) or 1
    x, y = FACINGS[facing or "up"]
    return _head(xy, center, radius * np.array([[y, -x], [x, y]]), sided=False)


def _by_names(xy: Floats, ch_names: Sequence[str]) -> Head | None:
    """The standard head, turned, mirrored and scaled as the named channels are."""
    if (standard := find_positions(None, ch_names)) is None:
        return None
    unit = standard.xy / max(_RADIUS, 1.08 * np.nanmax(np.linalg.norm(standard.xy, axis=1)))
    known = np.isfinite(unit + xy).all(axis=1)
    if known.any() and np.allclose(xy[known], standard.xy[known]):
        radius = np.linalg.norm(xy[known]) / np.linalg.norm(unit[known])
        return _head(xy, np.zeros(2), radius * np.eye(2), sided=True)
    design = np.column_stack([unit, np.ones(len(unit))])[known]
    if len(design) < 4 or np.linalg.matrix_rank(design, tol=0.1) < 3:
        return None
    fit = np.linalg.lstsq(design, xy[known])[0]
    misfit = np.linalg.norm(design @ fit - xy[known])
    if misfit >= _MOST_MISFIT * np.linalg.norm(xy[known] - xy[known].mean(axis=0)):
        return None
    return _head(xy, fit[2], fit[:2], sided=True) if np.linalg.cond(fit[:2]) < 10 else None


def _head(xy: Floats, center: Floats, axes: Floats, *, sided: bool) -> Head:
    return Head(center, axes, sided, ((xy - center) @ np.linalg.inv(axes))[:, 1])
