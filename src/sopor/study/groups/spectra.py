"""The spectrum of each group in each phase, from the spectra.csv of its recordings."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from sopor._output import note_input
from sopor._output.text import unguarded
from sopor._progress import progress_bar
from sopor._types import Floats
from sopor.errors import first_few
from sopor.statistics.shifts import LEVEL
from sopor.study.groups.design import Design

SPECTRA_COLUMNS = ("phase", "group", "frequency_hz", "n", "power_db", "power_db_low", "power_db_high")
_LEAST_FOR_THIRDS = 30

Spectrum = tuple[Floats, Floats]


def group_spectra(
    folder: Path | None, design: Design, rows: pd.DataFrame, notes: list[str], *, progress: bool
) -> pd.DataFrame:
    """The mean of the subjects' spectra in dB, with Student's 95% interval at each frequency.

    Each subject counts once. Paired groups take the subjects that are in all of them, as the tests do. For a
    correlation, the subjects are split into halves or thirds by the column.
    """
    if folder is None:
        return pd.DataFrame(columns=SPECTRA_COLUMNS)
    if design.kind == "correlation":
        rows = rows.assign(group=_ranges(rows, design.by))
    order = design.groups or list(rows["group"].cat.categories)
    rows = rows[["folder", "channel", "subject", "phase", "group"]]
    rows = rows.assign(spectrum=_read_all(folder, rows, notes, progress)).dropna(subset="spectrum")
    parts = []
    for _, block in design.blocks(rows):
        if design.kind == "paired":
            block = block[block.groupby("subject")["group"].transform("nunique") == len(order)]
        parts += [_mean(members) for group in order if len(members := block[block["group"] == group])]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=SPECTRA_COLUMNS)


def _ranges(rows: pd.DataFrame, name: str) -> pd.Series:
    numbers = rows.groupby("subject")["group"].first()
    n_parts = 3 if len(numbers) >= _LEAST_FOR_THIRDS else 2
    parts = pd.Series(
        np.searchsorted(numbers.quantile(np.arange(1, n_parts) / n_parts), numbers), numbers.index
    )
    names = {part: f"{name} {each.min():.4g} to {each.max():.4g}" for part, each in numbers.groupby(parts)}
    return (
        rows["subject"].map(parts.map(names)).astype(pd.CategoricalDtype(list(dict.fromkeys(names.values()))))
    )


def _read_all(root: Path, rows: pd.DataFrame, notes: list[str], progress: bool) -> pd.Series:
    wanted = defaultdict(list)
    for place, folder, phase, channel in rows[["folder", "phase", "channel"]].itertuples():
        wanted[folder].append((place, (phase.casefold(), channel.casefold())))
    found: dict[int, Spectrum] = {}
    unreadable = []
    with progress_bar("Reading spectra", len(wanted), show=progress) as advance:
        for folder, keys in wanted.items():
            note_input(path := root / folder / "spectra.csv")
            try:
                spectra = _read(path)
            except (OSError, ValueError, LookupError, csv.Error):
                unreadable.append(folder)
            else:
                found |= {place: spectra[key] for place, key in keys if key in spectra}
            advance(1)
    if unreadable:
        notes.append(
            f"spectra.csv is missing or damaged in {first_few(unreadable, 3)}, which the groups' spectra "
            "therefore lack; sopor batch makes it again"
        )
    return pd.Series(found, dtype=object)


def _read(path: Path) -> dict[tuple[str, str], Spectrum]:
    """For thousands of small files, the csv module is several times as fast as pandas."""
    cells = defaultdict(list)
    with path.open(encoding="utf-8-sig", newline="") as file:
        lines = csv.reader(file)
        phase, channel, frequency, power = map(
            next(lines, []).index, ("phase", "channel", "frequency_hz", "power_db")
        )
        for line in filter(None, lines):
            if line[power]:
                cells[line[phase], line[channel]].append((float(line[frequency]), float(line[power])))
    return {
        (_plain(phase), _plain(channel)): tuple(np.array(pairs).T)
        for (phase, channel), pairs in cells.items()
    }


def _plain(cell: str) -> str:
    return unguarded(cell).strip().casefold()


def _mean(members: pd.DataFrame) -> pd.DataFrame:
    """At the frequencies that all have, so that the curve has no step where a slow recording ends."""
    shared = members["spectrum"].iloc[0][0]
    for frequencies, _ in members["spectrum"]:
        if not np.array_equal(frequencies, shared):
            shared = np.intersect1d(shared, frequencies)
    powers = np.array(
        [power[np.searchsorted(frequencies, shared)] for frequencies, power in members["spectrum"]]
    )
    of_subjects = pd.DataFrame(powers).groupby(members["subject"].to_numpy()).mean()
    n, mean = len(of_subjects), of_subjects.mean().to_numpy()
    margin = special.stdtrit(n - 1, 1 - LEVEL / 2) * of_subjects.sem().to_numpy()
    values = (
        members["phase"].iloc[0],
        members["group"].iloc[0],
        shared,
        n,
        mean,
        mean - margin,
        mean + margin,
    )
    return pd.DataFrame(dict(zip(SPECTRA_COLUMNS, values, strict=True)))
