"""BrainFlow's files, which have no header: a counter, microvolts, other sensors, Unix time and a marker."""

import re

from sopor.io.contents import Contents
from sopor.io.formats.columns import Known, from_table
from sopor.io.tables.reading import parse_table

_UNIX_TIME = re.compile(rb"[12]\d{9}\.\d+")
_COUNT = re.compile(rb"\d{1,3}(\.0+)?")
# By the number of columns: how many carry EEG on the Ganglion, the Cyton, and the Cyton with Daisy.
_BOARDS = {15: 4, 24: 8, 32: 16}


def recognizes(head: bytes) -> bool:
    rows = [re.split(rb"[\t,]", line.strip()) for line in head.split(b"\n", 3)[:3]]
    return all(len(row) > 3 and _COUNT.fullmatch(row[0]) and _UNIX_TIME.fullmatch(row[-2]) for row in rows)


def load(data: bytes, name: str, sfreq: float | None) -> Contents:
    table = parse_table(data, name, samples=True)
    width = len(table.names)
    signals = range(1, 1 + _BOARDS.get(width, width - 3))
    return from_table(table, sfreq, Known("BrainFlow", None, width - 2, signals, "uV", 0, width - 1))
