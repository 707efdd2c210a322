"""When each row of a labels table holds, on the clock of the recording that it describes."""

from datetime import date, datetime

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError, warn
from sopor.io.limits import check_extent
from sopor.io.tables.cells import DAY_S, EPOCH
from sopor.io.tables.table import Table
from sopor.io.timeline import TIME_NAMES
from sopor.recording import Recording

ONSET_NAMES = ("onset", "start", "start_time", "begin", "from")
_DURATION_NAMES = ("duration", "length")
_END_NAMES = ("end", "end_time", "stop", "offset", "to")
TIMING_NAMES = (*TIME_NAMES, *ONSET_NAMES, *_DURATION_NAMES, *_END_NAMES)
EVENT_NAMES = ("event", "events", "marker", "markers", "trigger", "comment", "comments", "note", "notes")
LABEL_NAMES = (
    "label",
    "labels",
    "score",
    "state",
    "stage",
    "class",
    "value",
    "bis",
    "description",
    "annotation",
    "trial_type",
    "phase",
    *EVENT_NAMES,
)
EXPECTED_NAMES = (*TIMING_NAMES, *LABEL_NAMES)
UNIX_TIME_S = 1e8
_SPREADSHEET_DAYS = (25_569, 73_000)  # from 1970 to 2099, as a spreadsheet numbers them


def timing(
    table: Table, start: datetime | None, *, need_values: bool = True
) -> tuple[Floats, Floats | None, list[int]]:
    """Each row's time and duration, and the columns that are left, of which `need_values` asks for one."""
    if table.has_header:
        onset = table.require("time_s", *ONSET_NAMES, *TIME_NAMES)
        length, end = table.find(*_DURATION_NAMES), table.find(*_END_NAMES)
    elif len(table.names) in (2, 3):
        onset, length, end = 0, 1 if len(table.names) == 3 or not need_values else None, None
    else:
        raise InputError(f"{table.name} has no header; add time_s,label or onset_s,duration_s,label")
    time_s = _seconds(table, onset, start)
    duration_s = None
    if length is not None:
        duration_s = np.nan_to_num(table.times(length).seconds)
    elif end is not None:
        duration_s = np.nan_to_num(
            table.times(end, near=start).seconds - table.times(onset, near=start).seconds
        )
        duration_s[duration_s < -DAY_S / 2] += DAY_S * table.is_clock(end)
    if duration_s is not None and duration_s.min() < 0:
        raise InputError(
            f"{table.name}, line {table.line(int(duration_s.argmin()))}: "
            "the stretch ends before it begins; mend it"
        )
    if duration_s is not None and not table.has_header and _look_like_ends(time_s, duration_s):
        raise InputError(
            f"the second column of {table.name} may be ends or durations; "
            "add the header onset_s,end_s,label or onset_s,duration_s,label"
        )
    taken = {onset, length, end, table.find("date")}
    others = [c for c, name in enumerate(table.names) if c not in taken and (name or not table.has_header)]
    if need_values and not others:
        raise InputError(f"{table.name} has times but no column 'label'; add one")
    return time_s, duration_s, others


def since_start(stamps_s: Floats, start: datetime | None, name: str) -> Floats:
    """Seconds since 1970 by the local clock, as seconds from the recording's first sample."""
    if start is None:
        warn(f"{name} is timed by the clock and the recording is not; its first row is taken as second 0")
        return stamps_s - np.nanmin(stamps_s)
    seconds = stamps_s - (start - EPOCH).total_seconds()
    if start.day <= 12:
        # A recording's date such as 05-03-2024 may have been read the wrong way round.
        swapped = stamps_s - (start.replace(month=start.day, day=start.month) - EPOCH).total_seconds()
        if abs(np.nanmin(swapped)) < DAY_S and abs(np.nanmin(seconds)) > 20 * DAY_S:
            return swapped
    # A recording with no date, or an anonymized one, still has its time of day.
    dateless = start.date() in (EPOCH.date(), date(1985, 1, 1))
    return seconds - DAY_S * round(np.nanmin(seconds) / DAY_S) if dateless else seconds


def doubts_of_minutes(name: str, last_s: float, recording: Recording) -> list[str]:
    """A note if a file's times end so early that they may be minutes, which would end at a sixtieth."""
    if not 0 < last_s <= recording.duration_s / 50:
        return []
    return [
        f"the times in {name} end at {last_s:.6g} s, and {recording.name} lasts "
        f"{recording.duration_s:.6g} s; if they are minutes, name the column time_min "
        "(or onset_min and duration_min)"
    ]


def _look_like_ends(time_s: Floats, second: Floats) -> bool:
    return len(time_s) > 1 and bool(np.all(second > time_s) and np.all(np.diff(second) > 0))


def _seconds(table: Table, column: int, start: datetime | None) -> Floats:
    times = table.times(column, near=start)
    seconds = np.where(np.isfinite(times.seconds), times.seconds, np.nan)
    untimed = np.isnan(seconds)
    if untimed.all():
        raise InputError(f"{table.name} has no times; fill its time column")
    if untimed.any():
        line = table.line(int(untimed.argmax()))
        warn(f"{table.name}, line {line}: rows without a time are not used ({untimed.sum()} in all)")
    first = np.nanmin(seconds)
    in_days = _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1] and 0 < np.nanmax(seconds) - first < 3
    if in_days and not times.has_unit:
        seconds = since_start(np.round((seconds - _SPREADSHEET_DAYS[0]) * DAY_S, 3), start, table.name)
    elif times.kind == "date" or first > UNIX_TIME_S:
        seconds = since_start(seconds, start, table.name)
    elif times.kind == "clock":
        seconds = _from_clock(seconds, first, start, table.name)
    check_extent(table.name, duration_s=np.nanmax(seconds) - np.nanmin(seconds))
    return seconds


def _from_clock(seconds: Floats, first: float, start: datetime | None, name: str) -> Floats:
    """Times such as 00:05:30 count from the first sample, and those such as 14:05:30 are times of day."""
    if start is None:
        return seconds if first < 3600 else since_start(seconds, None, name)
    start_s = (start - EPOCH).total_seconds() % DAY_S
    after_start = (first - start_s + DAY_S / 4) % DAY_S - DAY_S / 4
    if abs(after_start) < first:
        return seconds - first + after_start
    if first >= 3600 or first < after_start < 3600:
        warn(
            f"the times in {name} are taken to count from the first sample; "
            "if they are times of day, add the date"
        )
    return seconds
