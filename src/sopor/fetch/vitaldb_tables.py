"""From VitalDB's list of cases and a case's tracks to the tables of a cohort."""

import gzip
import re
from collections.abc import Iterable, Mapping
from io import BytesIO

import numpy as np
import pandas as pd

from sopor.errors import InputError, first_few, warn
from sopor.io.labels.cohort import COLUMNS
from sopor.recording import Recording

LEAST_SQI = 80
_OLDEST_SQI_S = 30
_SAME_TIME_S = 0.1
_PHASES = (
    ("induction", "anestart", "opstart"),
    ("maintenance", "opstart", "opend"),
    ("emergence", "opend", "aneend"),
)
LEADING_COLUMNS = ("caseid", "age", "sex", "height", "weight", "bmi", "asa", "ane_type")

Cases = str | int | Iterable[int] | None


def case_list(data: bytes, url: str) -> pd.DataFrame:
    """The cells as text, indexed by the case's number."""
    try:
        text = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        table = pd.read_csv(BytesIO(text), dtype=str, keep_default_na=False, encoding_errors="replace")
        table.index = pd.Index([int(float(cell)) for cell in table["caseid"]])
    except (ValueError, KeyError, OverflowError) as error:
        raise InputError(
            f"{url} is not VitalDB's list of cases, which has a caseid; check the address"
        ) from error
    return table[~table.index.duplicated()].fillna("")


def case_ranges(cases: Cases) -> list[range] | None:
    """From `1-100,205`, a number or several. None stands for all."""
    if cases is None or (isinstance(cases, str) and cases.strip().casefold() == "all"):
        return None
    if isinstance(cases, str):
        words = re.split(r"[,;\s]+", re.sub(r"\s*[-–]\s*", "-", cases.strip(" ,")))
    else:
        words = list(map(str, cases if isinstance(cases, Iterable) else [cases]))
    ranges = []
    for word in words or [""]:
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", word)
        if not match or not (found := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise InputError(
                f"can't read the cases {word!r}; give numbers and rising ranges, such as 1-100,205"
            )
        ranges.append(found)
    return ranges


def chosen_cases(ranges: list[range] | None, listed: pd.DataFrame) -> list[int]:
    known = sorted(listed.index)
    chosen = known if ranges is None else [case for case in known if any(case in each for each in ranges)]
    has = f"it lists {len(known):,} from {known[0]} to {known[-1]}" if known else "it lists none"
    if not chosen:
        raise InputError(f"VitalDB has none of these cases: {has}; choose among those")
    if short := [each for each in ranges or () if sum(case in each for case in chosen) < len(each)]:
        names = [f"all of {each[0]}-{each[-1]}" if each[1:] else f"case {each[0]}" for each in short]
        warn(f"VitalDB doesn't have {first_few(names)}: {has}")
    return chosen


def bis_labels(recording: Recording) -> pd.DataFrame:
    """`time_s` and `label`: each BIS value within the EEG whose latest SQI is 80 or more."""
    bis, sqi = (recording.references.get(name) for name in ("BIS", "BIS signal quality"))
    if bis is None or sqi is None:
        raise InputError(f"it has no {'BIS' if bis is None else 'SQI'} track")
    latest = np.searchsorted(sqi.time_s, bis.time_s + _SAME_TIME_S, side="right") - 1
    is_sound = (
        (latest >= 0) & (bis.time_s - sqi.time_s[latest] <= _OLDEST_SQI_S) & (sqi.values[latest] >= LEAST_SQI)
    )
    kept = is_sound & np.isfinite(bis.values) & (bis.time_s >= 0) & (bis.time_s <= recording.duration_s)
    if not kept.any():
        raise InputError(f"it has no BIS at an SQI of {LEAST_SQI} or more")
    return pd.DataFrame({"time_s": bis.time_s[kept].round(3), "label": bis.values[kept].round(2)})


def phase_events(row: Mapping[str, str], duration_s: float) -> pd.DataFrame:
    """The stretches between the list's four times, cut to the recording: anesthesia may start before it."""
    events = []
    for label, *columns in _PHASES:
        start, stop = np.clip(
            pd.to_numeric([row.get(name, "") for name in columns], errors="coerce"), 0, duration_s
        )
        if stop - start >= 1:
            events.append((round(start, 3), round(stop - start, 3), label))
    return pd.DataFrame(events, columns=["onset_s", "duration_s", "label"])


def cohort_table(listed: pd.DataFrame, files: Mapping[int, Mapping[str, str]]) -> pd.DataFrame:
    """`files` has each case's cells for `recording`, `labels` and `events`."""
    rows = listed.loc[list(files)]
    subjects = rows.get("subjectid", pd.Series("", rows.index))
    own = pd.DataFrame(list(files.values()), rows.index, columns=["recording", "labels", "events"])
    own.insert(0, "subject", subjects.where(subjects != "", "case " + rows["caseid"]))
    # A column of the server's must not pass for one that names a file.
    meant = {"subjectid", *(name for names in COLUMNS.values() for name in names)}
    others = [
        name
        for name in dict.fromkeys([*LEADING_COLUMNS, *rows])
        if name in rows and name.casefold() not in meant
    ]
    # The oldest are given only as ">89". As 90 they keep their rank, and the column stays one of numbers.
    return pd.concat([own, rows[others].replace({"age": {">89": "90"}})], axis=1).reset_index(drop=True)
