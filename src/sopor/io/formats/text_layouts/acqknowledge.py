"""AcqKnowledge's text export: the interval, then two lines for each channel with its name and its unit."""

import re
from dataclasses import replace

from sopor.io.contents import Contents
from sopor.io.formats.columns import Known, from_table
from sopor.io.tables.cells import SECONDS_IN
from sopor.io.tables.layout import Layout
from sopor.io.tables.reading import parse_table

_HEAD = re.compile(rb"(?m)^([\d.,]+(?:[eE][+-]?\d+)?) (\S+)/sample.*\n(\d+) channels?.*\n")


def recognizes(head: bytes) -> bool:
    return bool(_HEAD.search(head))


def load(data: bytes, name: str, sfreq: float | None) -> Contents:
    head = next(_HEAD.finditer(data))
    count, n_lines = int(head[3]), data.count(b"\n", 0, head.end())
    lines = [line.decode() for line in data.split(b"\n", n_lines + 2 * count + 3)[n_lines:-1]]
    titles, units = ([line.strip("\t,; ") for line in lines[at : 2 * count : 2]] for at in (0, 1))
    rest = lines[2 * count :]
    # A row of CH1, CH2, ... may follow, and then one with the number of samples of each.
    skipped = 0
    if "CH" in rest[0]:
        skipped = 1 + bool(re.fullmatch(r"[\t,; ]*(\d\d+( samples)?[\t,; ]*)+", rest[1]))
    row = rest[skipped]
    separator = next((each for each in "\t;," if each in (rest[0] if skipped else row)), "\t")
    n_before = len(row.rstrip(separator + " ").split(separator)) - count
    names = [*["time"] * n_before, *map(str, range(count))]
    decimal = "," if separator != "," and "," in row else "."
    layout = Layout(separator, len(names), names, n_lines + 2 * count + skipped, decimal, False)
    step_s = float(head[1].replace(b",", b".")) * SECONDS_IN[head[2].decode().casefold()]
    table = parse_table(data, name, layout, samples=True).without(range(n_before))
    contents = from_table(table, sfreq, Known("AcqKnowledge text", round(1 / step_s, 6)))
    contents.channels = [
        replace(each, name=titles[int(each.name)], unit=units[int(each.name)]) for each in contents.channels
    ]
    return contents
