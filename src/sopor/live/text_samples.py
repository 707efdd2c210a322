"""Samples as lines of text: a line an instant, a column a channel."""

import contextlib
import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError
from sopor.io.tables.cells import is_missing, is_value, split_name, split_unit
from sopor.io.timeline import TIME_NAMES, looks_like_times
from sopor.recording import BRAIN_SIGNAL

FIRST_LINES = 48
"""How many lines settle the columns."""

_FORM = "send a line for each instant, with a number for each channel"
_RATE_TOLERANCE = 0.05


class TextSamples:
    """The columns that the first lines show. A header is optional, and a column of times is left out."""

    def __init__(self, first_lines: Sequence[str], sfreq: float) -> None:
        self.notes: list[str] = []
        self.n_lines_before = next(
            (k for k, line in enumerate(first_lines) if _starts_samples(line)), len(first_lines)
        )
        lines = [line for line in first_lines[self.n_lines_before :] if line.strip()]
        if not lines:
            raise InputError(f"standard input doesn't begin with numbers; {_FORM}")
        self._separator = next((s for s in ";\t," if sum(s in line for line in lines) > len(lines) / 2), None)
        self._width = Counter(len(self._cells(line)) for line in lines).most_common(1)[0][0]
        headers = (self._cells(line.lstrip("# ")) for line in reversed(first_lines[: self.n_lines_before]))
        # A header may name last columns that the lines leave off. Words between spaces may be a title.
        fits = (c for c in headers if len(c) == self._width or (self._separator and len(c) > self._width))
        names = next(fits, [""] * self._width)
        if self._width == 1 and self.n_lines_before:
            names = [first_lines[self.n_lines_before - 1].strip('#" ')]

        self._kept = list(range(self._width))
        values = np.array([self._numbers(self._cells(line)) for line in lines])
        for column in range(self._width if self._width > 1 else 0):
            named = split_name(names[column])[0] in TIME_NAMES
            may_count = column < 2 and not BRAIN_SIGNAL.search(names[column].casefold())
            if named or (may_count and _counts_up(values[:, column])):
                self._kept.remove(column)
                self.notes += _time_notes(values[:, column], sfreq)
        self.channels = [split_unit(names[column]) for column in self._kept]
        """The name and the unit of each, which may be empty."""

    def parse(self, lines: Sequence[str]) -> Floats:
        """Shaped (n, n_channels). What can't be read is a gap, so that later samples keep their times."""
        rows = []
        for line in lines:
            cells = self._cells(line)
            if line.startswith("#") or (not line.strip() and self._width > 1):
                continue
            numbers = self._numbers(cells)
            rows.append([numbers[column] for column in self._kept])
            if len(cells) != self._width or not all(_is_sample(cells[column]) for column in self._kept):
                self._note_unreadable(line)
        return np.array(rows, dtype=np.float64).reshape(-1, len(self._kept))

    def _cells(self, line: str) -> list[str]:
        return [cell.strip('" \t') for cell in line.split(self._separator)] or [""]

    def _numbers(self, cells: Sequence[str]) -> list[float]:
        return [_number(cell) for cell in cells] if len(cells) == self._width else [math.nan] * self._width

    def _note_unreadable(self, line: str) -> None:
        opening = "standard input has lines that can't be read, which become gaps"
        if not any(note.startswith(opening) for note in self.notes):
            self.notes.append(f"{opening}, first {line[:40]!r}; send {self._width} number(s) on each line")


def _number(cell: str) -> float:
    # Where a comma is left in a cell, it isn't the separator.
    with contextlib.suppress(ValueError):
        return float(cell.replace(",", "."))
    return math.nan


def _is_sample(cell: str) -> bool:
    return not math.isnan(_number(cell)) or is_missing(cell)


def _starts_samples(line: str) -> bool:
    cells = [cell for cell in re.split(r'[;,\s"]+', line) if cell]
    return bool(cells) and all(is_value(cell) or is_missing(cell) for cell in cells)


def _counts_up(values: Floats) -> bool:
    """Times rise evenly. EEG at a high rate may rise for as long, but not so."""
    if not looks_like_times(values):
        return bool(np.isnan(values).all())
    return bool(
        np.nanmax(np.abs(values - np.linspace(values[0], values[-1], len(values)))) < 0.1 * np.ptp(values)
    )


def _time_notes(times: Floats, sfreq: float) -> list[str]:
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    if step > 0 and step != 1:
        # The times may be in seconds, milliseconds or microseconds.
        rate = 1000.0 ** round(math.log(step * sfreq, 1000)) / step
        if abs(rate / sfreq - 1) > _RATE_TOLERANCE:
            return [f"the times on standard input suggest about {rate:.3g} Hz, not {sfreq:g}; check --sfreq"]
    return []
