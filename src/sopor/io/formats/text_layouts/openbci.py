"""The OpenBCI GUI's text: settings after `%`, then a counter, microvolts, other sensors and arrival times."""

import re

from sopor.io.contents import Contents
from sopor.io.formats.columns import Known, from_table, time_column
from sopor.io.tables.cells import is_value
from sopor.io.tables.layout import Layout
from sopor.io.tables.reading import parse_table

_HEAD_LINES = 80
_BOARD_CHANNELS = (16, 8, 4)
_ACCELEROMETERS = 3


def recognizes(head: bytes) -> bool:
    return bool(re.search(rb'(?m)^[" ]*%OpenBCI', head))


def load(data: bytes, name: str, sfreq: float | None) -> Contents:
    lines = [line.decode() for line in data.split(b"\n", _HEAD_LINES)[:_HEAD_LINES]]
    title = next(at for at, line in enumerate(lines) if "%OpenBCI" in line)
    first = next(at for at in range(title, len(lines)) if lines[at].strip('\t,;" ')[:1] not in ("", "%"))
    settings = "\n".join(lines[:first])
    separator = next((each for each in "\t;" if each in lines[first]), ",")
    rows = [[cell.strip('" ') for cell in line.rstrip(separator + " ").split(separator)] for line in lines]
    names = None if is_value(rows[first][0]) else rows[first]
    first += names is not None
    # The GUI may begin with a row of zeros, which has no real time either.
    while len(rows[first]) > 1 and all(re.fullmatch(r"0([.,]0*)?", cell) for cell in rows[first][:2]):
        first += 1
    width = len(names) if names else max(map(len, rows[first:]))
    decimal = "," if separator != "," and "," in lines[first] else "."
    table = parse_table(data, name, Layout(separator, width, names, first, decimal, False), samples=True)

    clocks = [column for column in range(len(table.names)) if table.is_clock(column)]
    clock = clocks[-1] if clocks else time_column(table)
    if stated := re.search(r"Number of channels = (\d+)", settings):
        count = int(stated[1])
    else:
        count = next((n for n in _BOARD_CHANNELS if width > n + _ACCELEROMETERS), width)
    rate = re.search(r"Sample Rate = ([\d.]+)", settings)
    known = Known(
        "OpenBCI",
        float(rate[1]) if rate else None,
        clock or None,
        signals=range(1, 1 + count),
        unit="uV",
        counter=0,
        events=table.find("marker_channel", "marker"),
    )
    return from_table(table, sfreq, known)
