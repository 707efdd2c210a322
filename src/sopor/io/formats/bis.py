"""Exports of the BIS monitor: raw EEG (.r2a, .r4a), its scale (.h_a), its start (.t_a) and trends (.spa)."""

import math
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import partial
from itertools import accumulate
from pathlib import Path

import numpy as np

from sopor._masks import true_runs
from sopor._types import Floats
from sopor.errors import InputError, warn
from sopor.io.contents import Blanked, Calibrated, Channel, Contents, parsing, stretches_where
from sopor.io.folders import companion
from sopor.io.formats.matrix import Matrix, mapped
from sopor.io.limits import check_extent, span_text
from sopor.io.tables.cells import EPOCH
from sopor.io.tables.text import table_bytes
from sopor.io.tables.timing import since_start
from sopor.io.timeline import gaps_note
from sopor.recording import Reference, SampleSource

# The values that other readers agree on, for an export that lacks its header.
_SFREQ, _UV_PER_COUNT, _ZERO_COUNT = 128, 0.05, -3234.0
_RATE_AT, _GAINS_AT, _ZEROS_AT = 186, 702, 766
_FEWEST_LOST = 8
_CLOCK = "%m/%d/%Y %H:%M:%S"
_TRENDS = {
    "DB13U01": ("BIS", "index", ""),
    "SR12": ("BIS suppression ratio", "suppression", "%"),
    "SEF08": ("BIS spectral edge", "other", "Hz"),
    "EMGLOW01": ("BIS EMG", "other", "dB"),
    "SQI10": ("BIS signal quality", "other", "%"),
}
_QUIET_UV, _QUIET_S, _RATIO_LAG_S = 5.0, 2, 30


def load(path: Path, sfreq: float | None) -> Contents:
    n_channels = int(path.suffix[2])
    contents = Contents("BIS export", [], rate_origin="format")
    rate, gains, zeros = _calibration(path, n_channels, contents.notes)
    n_times, spare = divmod(path.stat().st_size, 2 * n_channels)
    check_extent(path.name, duration_s=n_times / rate)
    if n_times <= n_channels:
        raise ValueError("no samples")
    if spare:
        contents.notes.append(f"{path.name} is cut within a sample, after {span_text(n_times / rate)}")
    _add_trends(path, contents, n_times / rate)
    shape = (n_times, n_channels)
    counts = Matrix(partial(mapped, path, "<i2", shape), shape, path)
    # The monitor writes zeros for the packets that it lost.
    lost = [
        (*each, None)
        for each in stretches_where(counts, lambda block: np.count_nonzero(block, axis=0) == 0, _FEWEST_LOST)
    ]
    if lost:
        contents.notes.append(
            gaps_note(path.name, len(lost), sum(high - low for low, high, _ in lost) / rate)
        )
    samples = Blanked(
        Calibrated(counts, gains.tolist(), (-zeros * gains).tolist(), missing=-32768), lost, n_times
    )
    checks = _ground_checks(samples, rate, contents.references.get(_TRENDS["SR12"][0]))
    if checks:
        contents.notes.append(
            f"{len(checks)} flat stretches of {path.name} that the monitor didn't count as suppression, "
            "such as its ground checks, are taken as gaps"
        )
    source = Blanked(samples, checks, n_times)
    contents.channels = [Channel(f"EEG{row + 1}", source, row, rate, "uV") for row in range(n_channels)]
    return contents


def read_trends(path: Path, start: datetime | None) -> dict[str, Reference]:
    """The trends of a .spa file, from `start` or else from the start of the raw EEG that lies beside it."""
    stamps, columns = _read_spa(path)
    return _references(since_start(stamps, start or _raw_start(path), path.name), columns)


def first_row_time(path: Path) -> datetime:
    with parsing(path, "a BIS trend file"):
        return EPOCH + timedelta(seconds=float(_read_spa(path)[0][0]))


def _calibration(path: Path, n_channels: int, notes: list[str]) -> tuple[int, Floats, Floats]:
    """The rate, and for each channel the microvolts of a count and the count of 0 µV."""
    if file := companion(path, ".h_a"):
        header = file.read_bytes().ljust(_ZEROS_AT + 4 * n_channels, b"\xff")
        rate = int.from_bytes(header[_RATE_AT : _RATE_AT + 2], "little")
        gains, zeros = (np.frombuffer(header, "<f4", n_channels, at) for at in (_GAINS_AT, _ZEROS_AT))
        if rate in (128, 256) and np.all((gains > 1e-4) & (gains < 10) & (np.abs(zeros) <= 2**15)):
            # Going by the digits undoes the rounding to 32 bits.
            return rate, gains.astype(str).astype(float), zeros.astype(float)
        notes.append(
            f"{file.name} is damaged, so the usual {_SFREQ} Hz and {_UV_PER_COUNT} µV a count are taken"
        )
    return _SFREQ, np.full(n_channels, _UV_PER_COUNT), np.full(n_channels, _ZERO_COUNT)


def _add_trends(path: Path, contents: Contents, duration_s: float) -> None:
    try:
        contents.start = _raw_start(path)
        if not (spa := companion(path, ".spa")):
            return
        with parsing(spa, "a BIS trend file"):
            stamps, columns = _read_spa(spa)
    except InputError as error:
        contents.notes.append(f"the monitor's trends are left out: {error}")
        return
    if contents.start is None:
        contents.start = EPOCH + timedelta(seconds=float(stamps[0]))
        contents.notes.append(
            f"{path.name} has no .t_a file, so it is taken to start with the first row of {spa.name}"
        )
    time_s = since_start(stamps, contents.start, spa.name)
    contents.references = _references(time_s, columns)
    if abs(time_s[-1] - duration_s) > 60:
        contents.notes.append(
            f"{path.name} ends at {duration_s:.0f} s and {spa.name} at {time_s[-1]:.0f} s; "
            "one of them is cut, or the EEG has lost samples and drifts from the trends"
        )


def _raw_start(path: Path) -> datetime | None:
    file = companion(path, ".t_a")
    if file is None:
        return None
    with parsing(file, "a start time such as 05/30/2022 19:06:37"):
        return datetime.strptime(table_bytes(file)[0].decode().strip(), _CLOCK)


def _read_spa(path: Path) -> tuple[Floats, dict[tuple[str, bool], Floats]]:
    """Each row's clock time, and the columns that have values, by name and if of the right side."""
    lines = table_bytes(path)[0].decode().split("\n")
    blocks, names = ([cell.strip() for cell in line.split("|")] for line in lines[:2])
    if names[0] != "Time":
        raise ValueError("no header")
    rows = [line.split("|") for line in lines[2:] if line[:1].isdigit()]
    whole = [row for row in rows if len(row) >= len(names)]
    if not whole:
        raise InputError(f"{path.name} has a header but no rows; export the case again")
    if len(whole) < len(rows):
        warn(f"{path.name} has {len(rows) - len(whole)} cut rows, so as many seconds of its trends are lost")
    stamps = np.array([(datetime.strptime(row[0].strip(), _CLOCK) - EPOCH).total_seconds() for row in whole])
    check_extent(path.name, duration_s=np.ptp(stamps))
    # Ch12, the two channels combined, is what the monitor shows. A bilateral sensor has Ch 1 and Ch 3.
    stated = [title.replace(" ", "") for title in blocks]
    titles: Iterable[str] = accumulate(stated, lambda last, title: title or last)
    places = list(enumerate(zip(titles, names, strict=False)))
    columns: dict[tuple[str, bool], Floats] = {}
    for column, (title, name) in sorted(places, key=lambda place: place[1][0] != "Ch12"):
        key = name, title in ("Ch3", "Ch4", "Ch34")
        if name in _TRENDS and key not in columns:
            values = np.array([float(row[column].strip() or math.nan) for row in whole])
            # Every code for a missing value is negative, and no real value is.
            if (values >= 0).any():
                columns[key] = np.where(values >= 0, values, np.nan)
    if not columns:
        raise InputError(f"{path.name} holds no BIS values; export the case again")
    return stamps, columns


def _references(time_s: Floats, columns: dict[tuple[str, bool], Floats]) -> dict[str, Reference]:
    """The left side keeps the plain names, and so does the right one if it is alone."""
    order = np.argsort(time_s, kind="stable")
    return {
        name + " right" * (right and ("DB13U01", False) in columns): Reference(
            time_s[order], columns[key, right][order], kind, unit
        )
        for key, (name, kind, unit) in _TRENDS.items()
        for right in (False, True)
        if (key, right) in columns
    }


def _ground_checks(samples: SampleSource, sfreq: int, ratio: Reference | None) -> list[tuple[int, int, None]]:
    """Stretches flat enough to be suppression, after which the monitor's suppression ratio stays 0.

    The monitor knows when it is checking its ground electrode, and the files don't mark that openly.
    """
    n_seconds = samples.shape[1] // sfreq
    if ratio is None or not n_seconds:
        return []
    spans = []
    for first in range(0, n_seconds, 3600):
        hour = samples.read([0], first * sfreq, min(first + 3600, n_seconds) * sfreq)
        spans.append(np.ptp(hour.reshape(-1, sfreq), axis=1))
    checks = []
    for low, high in true_runs(np.concatenate(spans) < _QUIET_UV).tolist():
        later = ratio.values[slice(*np.searchsorted(ratio.time_s, [low, high + _RATIO_LAG_S]))]
        if high - low >= _QUIET_S and (later == 0).any() and not (later > 0).any():
            # A second on either side takes in the parts of seconds that were flat too.
            checks.append(((low - 1) * sfreq, (high + 1) * sfreq, None))
    return checks
