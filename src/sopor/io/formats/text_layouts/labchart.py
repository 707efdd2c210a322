"""LabChart's text export: lines of `Key=` above each block, and comments at the ends of rows."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise

from sopor.errors import InputError
from sopor.io.contents import Contents
from sopor.io.formats.blocks import join_blocks
from sopor.io.formats.columns import Known, from_table
from sopor.io.tables.cells import DAY_S, SECONDS_IN, is_missing, is_value
from sopor.io.tables.layout import Layout
from sopor.io.tables.reading import parse_table

_BLOCK = re.compile(rb'(?m)^"?Interval="?([\t;,])')
_SETTING = re.compile(r"\w+=")
_AMOUNT = re.compile(r"[+±-]?([\d.,]+(?:e[+-]?\d+)?)?\s*(.*)", re.IGNORECASE)
_EXCEL_EPOCH = datetime(1899, 12, 30)
_HEAD_LINES = 60


def recognizes(head: bytes) -> bool:
    return bool(_BLOCK.search(head)) and bool(re.search(rb'(?m)^"?(ChannelTitle|Range|TimeFormat)=', head))


def load(data: bytes, name: str, sfreq: float | None) -> Contents:
    found = list(_BLOCK.finditer(data))
    blocks, n_lines = [], data.count(b"\n", 0, found[0].start())
    for low, high in pairwise([*(each.start() for each in found), len(data)]):
        blocks.append(_block(data[low:high].rstrip(b"\n"), n_lines, found[0][1].decode(), name))
        n_lines += data.count(b"\n", low, high)
    return join_blocks(blocks, name)


def _block(data: bytes, lines_before: int, separator: str, name: str) -> tuple[float | None, Contents]:
    lines = [line.decode() for line in data.split(b"\n", _HEAD_LINES)[:_HEAD_LINES]]
    rows = [[cell.strip('" ') for cell in line.rstrip(separator).split(separator)] for line in lines]
    first = next((at for at, row in enumerate(rows) if any(row) and not _SETTING.match(row[0])), len(rows))
    settings = {row[0].rstrip("="): row[1:] for row in rows[:first]}
    body = [[cell for cell in row if not cell.startswith("#")] for row in rows[first:] if any(row)]
    if not body:
        return None, Contents("LabChart text", [])
    width = max(map(len, body))
    titles = settings.get("ChannelTitle") or [""] * len(settings.get("Range", ()))
    # The date and the time may stand before the channels.
    n_before = width - len(titles)
    if (
        not titles
        or not 0 <= n_before <= 2
        or not all(is_value(c) or is_missing(c) for c in body[0][n_before:])
    ):
        raise InputError(
            f"the rows of {name} don't fit its ChannelTitle line; export it again with its header"
        )
    comma = separator != "," and any(re.search(r"\d,\d", cell) for row in body for cell in row)
    names = [*["time"] * n_before, *(title or str(n) for n, title in enumerate(titles)), "comment"]
    # A row may have several comments, each in a cell of its own.
    data = re.sub(rb"#.*", lambda match: match[0].replace(separator.encode(), b" ").replace(b'"', b"'"), data)
    layout = Layout(separator, len(names), names, first, "," if comma else ".", False)
    table = parse_table(data, name, layout, samples=True, lines_before=lines_before)
    step, unit = _amount(settings["Interval"][0])
    rate = round(1 / (step * SECONDS_IN[unit.casefold() or "s"]), 6)
    contents = from_table(
        table.without(range(n_before)), None, Known("LabChart text", rate, events=len(titles))
    )
    units = dict(zip(names[n_before:], _units(settings, len(titles)), strict=False))
    contents.channels = [replace(each, unit=units.get(each.name) or each.unit) for each in contents.channels]
    contents.annotations = [
        replace(each, label=text.strip())
        for each in contents.annotations
        for text in re.split(r"#(?:\*|\d+)\s", each.label)
        if text.strip()
    ]
    if not settings.get("ExcelDateTime"):
        return None, contents
    onset_s = _block_start_s(settings["ExcelDateTime"])
    if n_before and settings.get("TimeFormat") == ["StartOfBlock"] and ":" not in body[0][n_before - 1]:
        # An exported selection may begin anywhere in its block.
        onset_s += float(body[0][n_before - 1].replace(",", "."))
    contents.start = _EXCEL_EPOCH + timedelta(seconds=round(onset_s, 3))
    return onset_s, contents


def _block_start_s(cells: list[str]) -> float:
    """The number of days has no doubt of day and month, and the text beside it has the exact time of day."""
    seconds = _amount(cells[0])[0] * DAY_S
    if clock := re.search(r":(\d\d):(\d\d(?:[.,]\d+)?)", " ".join(cells[1:])):
        within_hour = 60 * int(clock[1]) + float(clock[2].replace(",", "."))
        return 3600 * round((seconds - within_hour) / 3600) + within_hour
    return seconds


def _units(settings: dict[str, list[str]], count: int) -> list[str]:
    """A channel is in the unit of its range, unless it was converted to one that has a name."""
    ranges, named = ([*settings.get(key, ()), *[""] * count][:count] for key in ("Range", "UnitName"))
    return [
        own if own not in ("", "*") else _amount(span)[1] for span, own in zip(ranges, named, strict=True)
    ]


def _amount(text: str) -> tuple[float, str]:
    number, unit = _AMOUNT.findall(text)[0]
    return float(number.replace(",", ".") or "nan"), unit
