"""Where the electrodes lie, for drawing maps."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError, warn
from sopor.io.contents import parsing
from sopor.io.folders import existing_path, format_of
from sopor.io.formats.matlab_files import is_hdf5, load_version_5
from sopor.io.tables.reading import read_table

_NAME_COLUMNS = ("name", "channel", "label", "electrode", "ch_name")


@dataclass(frozen=True, eq=False)
class Positions:
    """`xy` is (n_channels, 2), NaN where unknown.

    With an `image` (rows, columns, RGB) they are its pixels, and y runs down; without one, y runs up.
    """

    xy: Floats
    image: np.ndarray | None = None


def read_positions(path: str | os.PathLike[str], ch_names: Sequence[str]) -> Positions:
    """Read where the electrodes lie.

    Args:
        path: A table of `name`, `x` and `y` in any unit, or a Neurotycho map. A table without names has a
            row for each channel, in order.
        ch_names: The channels to look up.

    Returns:
        Their positions, shaped (n_channels, 2), with NaN and a warning for those that the file lacks.
    """
    path = existing_path(path)
    positions = _from_matlab(path, ch_names) if path.suffix.lower() == ".mat" else _from_table(path, ch_names)
    if positions is None or np.isnan(positions.xy).all():
        raise InputError(
            f"{path.name} has no position for any of the channels {', '.join(ch_names[:4])}, ...; "
            "give a table of name, x and y that names them so"
        )
    if unknown := [name for name, xy in zip(ch_names, positions.xy, strict=True) if np.isnan(xy).any()]:
        warn(f"{path.name} has no position for {len(unknown)} channels, such as {unknown[0]!r}")
    return positions


def find_positions(path: str | os.PathLike[str] | None, ch_names: Sequence[str]) -> Positions | None:
    """The positions that come with the recording at `path`, else those of the 10-20 names, else None."""
    found = None
    if path is not None:
        path = existing_path(path)
        module = format_of(path).module
        if module == "neurotycho":
            folders = [folder for folder in (path, *path.parents[:3]) if folder.is_dir()]
            maps = next(filter(None, (list(folder.glob("*Map.mat")) for folder in folders)), [])
            # Among several monkeys' maps, the folder's name tells which is meant.
            maps = maps if len(maps) == 1 else [each for each in maps if each.stem[:-3] in str(path)]
            return _from_matlab(maps[0], ch_names) if len(maps) == 1 else None
        if module == "matlab":
            found = _from_matlab(path, ch_names)
        elif module == "mne_raw":
            from sopor.io.formats.mne_raw import electrode_points

            found = _from_above(electrode_points(path), ch_names)
    return found if found and _mostly_known(found) else _from_names(ch_names)


def _mostly_known(positions: Positions) -> bool:
    return bool(np.isfinite(positions.xy).mean() > 0.5)


def _key(name: str) -> str:
    """`EEG Fp1-Ref` and `EEG L1(Fp1)` are both fp1, and `ch07` is 7."""
    name = re.sub(r"^(eeg|ecog)[\s_]+|-(ref|le|avg|[am][12])$|\.+$", "", name.strip().casefold())
    return re.sub(r"^ch(annel)?[\s_]*0*(?=\d)", "", re.sub(r".*\((\w+)\)", r"\1", name))


def _lookup(points: dict[str, Floats], ch_names: Sequence[str]) -> Floats:
    loose = {_key(name): point for name, point in points.items()}
    unknown = np.full(2, np.nan)
    return np.array([points.get(name, loose.get(_key(name), unknown)) for name in ch_names], dtype=float)


def _from_table(path: Path, ch_names: Sequence[str]) -> Positions:
    table = read_table(path, expected=(*_NAME_COLUMNS, "x", "y"))
    names = table.find(*_NAME_COLUMNS) if table.has_header else 0 if len(table.names) > 2 else None
    first = 0 if names is None else 1
    xy = np.column_stack(
        [table.numbers(table.require(axis, position=first + n)) for n, axis in enumerate("xy")]
    )
    if names is None:
        if len(xy) != len(ch_names):
            raise InputError(
                f"{table.name} has {len(xy)} rows for {len(ch_names)} channels; add a column 'name'"
            )
        return Positions(xy)
    labels = table.text(names)
    if repeated := [label for row, label in enumerate(labels) if label and label in labels[:row]]:
        raise InputError(f"{table.name} lists {repeated[0]!r} twice; keep one row for each channel")
    return Positions(_lookup(dict(zip(labels, xy, strict=True)), ch_names))


def _from_matlab(path: Path, ch_names: Sequence[str]) -> Positions | None:
    """Neurotycho's pixels X and Y on the image I, or a grid whose cells hold channel numbers from 0."""
    with parsing(path, "a MATLAB file"):
        variables = {} if is_hdf5(path) else load_version_5(path)
        if {"X", "Y", "I"} <= set(variables):
            pixels = np.column_stack([variables["X"].ravel(), variables["Y"].ravel()]).astype(float)
            # Channels that bear plain numbers are counted from 0, and Neurotycho's from 1.
            points = {f"ECoG_ch{row + 1}": xy for row, xy in enumerate(pixels)}
            names = [f"ECoG_ch{int(name) + 1}" if name.isdecimal() else name for name in ch_names]
            return Positions(_lookup(points, names), variables["I"])
        if (grid := variables.get("egrid_0indexed")) is not None:
            cells = np.argwhere(np.isfinite(grid))
            points = {f"{grid[row, column]:.0f}": np.array([column, -row]) for row, column in cells}
            return Positions(_lookup(points, ch_names))
    return None


def _from_names(ch_names: Sequence[str]) -> Positions | None:
    if not any(re.fullmatch(r"fp[12z]|[fcpo]z|o[12]", _key(name)) for name in ch_names):
        return None
    import mne

    # MNE 1.13 renamed the montage.
    name = next(
        each for each in ("colin27_1005", "standard_1005") if each in mne.channels.get_builtin_montages()
    )
    found = _from_above(mne.channels.make_standard_montage(name).get_positions()["ch_pos"], ch_names)
    return found if found and _mostly_known(found) else None


def _from_above(points: dict[str, Floats], ch_names: Sequence[str]) -> Positions | None:
    """Points on a head as on a scalp map: the distance from the center is the angle from the vertex."""
    points = {name: point for name, point in points.items() if np.isfinite(point).all() and point.any()}
    if len(points) < 3:
        return None
    x, y, z = np.array(list(points.values())).T
    radius, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    flat = np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])
    return Positions(_lookup(dict(zip(points, flat, strict=True)), ch_names))
