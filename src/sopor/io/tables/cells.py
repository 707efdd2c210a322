"""What the cells of a table mean: names with units, numbers, missing values, clock times and dates."""

import re
import unicodedata
from datetime import datetime
from typing import TYPE_CHECKING, Literal

import numpy as np

from sopor._types import Floats
from sopor.io.units import microvolts_per

if TYPE_CHECKING:
    import pandas as pd

TimeKind = Literal["elapsed", "clock", "date"]

MISSING = (
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "null",
    "-",
    "--",
    "---",
    "–",
    "—",
    ".",
    "?",
    "#nv",
)
SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
}
QUOTED = re.compile(r"^'(.*)'$")
NUMBER = re.compile(
    r"[+-]?((\d{1,3}([,.' ]\d{3})+|\d+)([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?|[+-]?inf", re.IGNORECASE
)
CLOCK = re.compile(r"(\d+):(\d\d)(?::(\d\d))?([.,]\d+)?\s*([ap]m)?", re.IGNORECASE)
_DATE = re.compile(
    r"(\d{1,4}[-./ ](?:\d\d?|[a-z]{3,9})[-./ ]\d{1,4}|[a-z]{3,9} \d\d?,? \d{4})(?:[T ,]+(\d.*))?",
    re.IGNORECASE,
)
_ZONE = r"\s*(?:Z|UTC|[+-]\d\d:?\d\d)$"
DAY_S = 86_400
EPOCH = datetime(1970, 1, 1)


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def is_value(cell: str) -> bool:
    """True for a number, a clock time or a date."""
    return bool(NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell) or _DATE.fullmatch(cell))


def is_unit(cell: str) -> bool:
    unit = cell.strip("()[] ").replace(" ", "").casefold()
    return unit in SECONDS_IN or microvolts_per(unit) is not None


def split_unit(name: str) -> tuple[str, str]:
    """`EEG (mV)`, `EEG [mV]`, `EEG/mV`, `EEG in mV` and `EEG_mV` all give ("EEG", "mV")."""
    name = unicodedata.normalize("NFKC", name).strip()
    match = re.fullmatch(
        r"(.*?)(?:[\s_]*[(\[]\s*(?:in )?([^()\[\]]+?)\s*[)\]]|(?:\sin\s|[\s_/,.-]+)(\w+))", name
    )
    if match and match[1] and is_unit(match[2] or match[3]):
        return match[1], (match[2] or match[3]).replace(" ", "")
    return name, ""


def split_name(name: str) -> tuple[str, str]:
    """A column's name in lower snake case, without its unit or remarks in brackets, and the unit."""
    bare, unit = split_unit(name)
    bare = re.sub(r"(?<=.)[(\[].*[)\]]$", "", bare)
    return "_".join(re.findall(r"[^\W_]+", bare.casefold())), unit


def parse_numbers(cells: "pd.Series") -> Floats:
    """Numbers with either decimal mark, NaN where a cell is none. A cell with both tells which is which."""
    import pandas as pd

    cells = cells.str.replace(r"(?<=\d)[' ](?=\d{3}(?!\d))", "", regex=True).str.lstrip("'")
    if cells.str.contains(r",\d{3}[.,]", regex=True).any():
        cells = cells.str.replace(r",(?=\d{3}(?!\d))", "", regex=True)
    elif cells.str.contains(r"\.\d{3}[.,]", regex=True).any():
        cells = cells.str.replace(r"\.(?=\d{3}(?!\d))", "", regex=True)
    return pd.to_numeric(cells.str.replace(",", "."), errors="coerce").to_numpy(dtype=float, copy=True)


def doubtful_thousands(cells: "pd.Series") -> "pd.Series":
    """Cells such as `1,250` among ones such as `995` or `99.5`, where the mark may group thousands."""
    marked = cells.str.contains(r"\d[.,]\d", regex=True)
    plain = cells.str.fullmatch(r"[+-]?\d{1,3}")
    grouped = cells.str.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
    # Had the mark been a decimal one, the plain cells would be padded, or these would have no last zero.
    telling = plain.any() and (grouped == marked).all() and cells[grouped].str.endswith("0").any()
    points, commas = (cells[marked].str.contains(mark, regex=False) for mark in ".,")
    if points.any() and commas.any() and not (points & commas).any():
        # Both marks are in use, so one that is always followed by three digits may group thousands.
        for own in (points, commas):
            if grouped[marked][own].all():
                return grouped & own.reindex(cells.index, fill_value=False)
    return grouped & bool(telling)


def parse_clock(cells: "pd.Series", *, near: datetime | None, minutes_first: bool) -> tuple[Floats, TimeKind]:
    """Clock times as seconds since midnight, or dates as seconds since 1970; NaN where a cell is neither.

    With `minutes_first`, 12:30 is minutes and seconds. A clock runs on past midnight. Day and month are
    read in the order that fits every cell and keeps the dates closest together, then closest to `near`.
    """
    import pandas as pd

    filled = cells[cells != ""]
    if not _DATE.fullmatch(filled.iloc[0]):
        seconds = _clock_seconds(cells, minutes_first)
        known = np.flatnonzero(np.isfinite(seconds))
        steps = np.diff(seconds[known])
        days = (steps < -DAY_S / 2).astype(int) - ((steps > 0.9 * DAY_S) & (steps < DAY_S))
        seconds[known[1:]] += DAY_S * np.cumsum(days)
        return seconds, "clock"
    if re.match(r"\d{4}-\d\d-\d\d", filled.iloc[0]):
        # Zones keep a change to summer time from making a jump; the first one sets the local clock.
        stamps = pd.to_datetime(cells.str.replace(",", "."), format="ISO8601", errors="coerce", utc=True)
        if stamps.notna().sum() == len(filled):
            zone = pd.Timestamp(filled.iloc[0].replace(",", ".")).utcoffset()
            seconds = (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
            return seconds + (zone.total_seconds() if zone else 0.0), "date"
    parts = cells.str.replace(_ZONE, "", regex=True).str.extract(f"^{_DATE.pattern}$", flags=re.IGNORECASE)
    codes, days = pd.factorize(parts[0].fillna(""))
    clock = _clock_seconds(parts[1].fillna("0:00:00"), minutes_first=False)
    # Where nothing else tells, slashes are American and other marks are not.
    orders = (False, True) if "/" in filled.iloc[0] else (True, False)
    readings = [_day_seconds(list(days), day_first)[codes] + clock for day_first in orders]

    def misfit(seconds: Floats) -> tuple[int, float, float]:
        known = seconds[np.isfinite(seconds)]
        if not known.size:
            return 0, 0.0, 0.0
        return (
            -known.size,
            round(np.ptp(known)),
            abs(known[0] - (near - EPOCH).total_seconds()) if near else 0.0,
        )

    return min(readings, key=misfit), "date"


def has_two_readings(cells: "pd.Series") -> bool:
    """True for dates that all fall on a day such as 05-03-2024, which may be in March or in May."""
    filled = cells[cells != ""]
    days = {tuple(re.findall(r"^(\d\d?)[-./ ](\d\d?)[-./ ]\d", cell)) for cell in filled.iloc[[0, -1]]}
    numbers = {int(part) for found in days for pair in found for part in pair}
    return len(days) == 1 and len(numbers) == 2 and max(numbers) <= 12


def _clock_seconds(cells: "pd.Series", minutes_first: bool) -> Floats:
    parts = cells.str.extract(f"^{CLOCK.pattern}$", flags=re.IGNORECASE)
    first, second, third = (parts[column].astype(float).to_numpy() for column in range(3))
    fraction = (
        parts[3].str.replace(",", ".").astype(float).fillna(0).to_numpy() if parts[3].notna().any() else 0.0
    )
    half_day = parts[4].fillna("").astype(str).str.lower().to_numpy()
    hours = np.where(half_day == "", first, first % 12 + 12 * (half_day == "pm"))
    seconds = 3600 * hours + 60 * second + np.nan_to_num(third)
    if minutes_first:
        seconds = np.where(np.isnan(third), 60 * first + second, seconds)
    return np.where((second > 59) | (third > 60), np.nan, seconds + fraction)


def has_minutes_first(cells: "pd.Series", name: str, near: datetime | None) -> bool | None:
    """Whether cells such as 12:30 are minutes and seconds, rather than hours and minutes; None if unclear."""
    short = cells[cells.str.fullmatch(r"\d+:\d\d([.,]\d+)?")]
    if short.empty or re.search(r"h:mm(?!:)|clock", name, re.IGNORECASE):
        return False
    beyond_a_clock = short.str.fullmatch(r".*[.,].*|(2[4-9]|[3-9]\d|\d{3,}):.*").any()
    if beyond_a_clock or re.search(r"(?<!h:)mm:ss|min:s", name, re.IGNORECASE):
        return True
    hours, minutes = map(int, short.iloc[0].split(":"))
    at_the_start = near and hours and abs(60 * (hours - near.hour) + minutes - near.minute) <= 120
    return False if at_the_start else None


def _day_seconds(days: list[str], day_first: bool) -> Floats:
    order = "%d %m" if day_first else "%m %d"
    forms = (
        f"{order} %Y",
        "%Y %m %d",
        f"{order} %y",
        "%d %b %Y",
        "%d %B %Y",
        "%d %b %y",
        "%b %d %Y",
        "%B %d %Y",
    )
    seconds = np.full(len(days), np.nan)
    for index, day in enumerate(days):
        for form in forms:
            try:
                seconds[index] = (datetime.strptime(re.sub(r"\W+", " ", day), form) - EPOCH).total_seconds()
                break
            except ValueError:
                continue
    return seconds
