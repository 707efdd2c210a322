"""LabChart's export: all channels and blocks end to end in `data`, or in older versions a matrix a block."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from sopor.io.contents import Calibrated, Channel, Contents, Run, Spliced
from sopor.io.formats.blocks import join_blocks
from sopor.io.formats.matrix import Matrix
from sopor.io.formats.variables import Struct, numbers, texts
from sopor.io.tables.cells import DAY_S
from sopor.recording import Annotation, SampleSource

_DAYS_BEFORE_YEAR_1 = 367


def load(variables: Struct, path: Path) -> Contents | None:
    data = variables.get("data")
    if isinstance(data, Matrix) and variables.keys() >= {"datastart", "dataend", "samplerate"}:
        days = numbers(variables.get("blocktimes")).ravel().tolist()
        blocks = [_block(variables, data, n) for n in range(numbers(variables["datastart"]).shape[1])]
        onsets = [day * DAY_S for day in days] if len(days) == len(blocks) else [None] * len(blocks)
        for block, day in zip(blocks, days, strict=False):
            if day > _DAYS_BEFORE_YEAR_1:
                block.start = datetime.min + timedelta(seconds=round((day - _DAYS_BEFORE_YEAR_1) * DAY_S, 3))
        return join_blocks(list(zip(onsets, blocks, strict=True)), path.name)
    suffixes = [key[4:] for key in variables if re.fullmatch(r"data_block\d+", key)]
    if suffixes and all(f"ticktimes{suffix}" in variables for suffix in suffixes):
        suffixes.sort(key=lambda suffix: (len(suffix), suffix))
        return join_blocks([(None, _old_block(variables, suffix)) for suffix in suffixes], path.name)
    return None


def _block(variables: Struct, data: Matrix, block: int) -> Contents:
    def column(name: str) -> list[float]:
        values = numbers(variables.get(name))
        return values[:, block].tolist() if values.size else []

    contents = Contents("LabChart", [])
    titles, units, unit_rows = (
        texts(variables.get("titles")),
        texts(variables.get("unittext")),
        column("unittextmap"),
    )
    scales, offsets = column("scaleunits"), column("scaleoffset")
    spans = zip(column("datastart"), column("dataend"), column("samplerate"), strict=True)
    for row, (first, last, sfreq) in enumerate(spans):
        # A channel that was off during a block starts at -1.
        if first < 1:
            continue
        if last > data.shape[1]:
            raise ValueError("a channel reaches past the data")
        source: SampleSource = Spliced([Run(data, int(first) - 1, int(last - first) + 1, 0)])
        if scales:
            source = Calibrated(source, [scales[row]], [scales[row] * offsets[row] if offsets else 0.0])
        unit = units[int(unit_rows[row]) - 1] if unit_rows and unit_rows[row] >= 1 else ""
        contents.channels.append(Channel(titles[row] if titles else str(row), source, 0, sfreq, unit))
    comments = texts(variables.get("comtext"))
    for _, own_block, tick, _, row in numbers(variables.get("com")).reshape(-1, 5).tolist():
        if own_block == block + 1:
            onset_s = tick / numbers(variables["tickrate"]).flat[block]
            contents.annotations.append(Annotation(float(onset_s), 0.0, comments[int(row) - 1]))
    return contents


def _old_block(variables: Struct, suffix: str) -> Contents:
    data, ticks = variables[f"data{suffix}"], numbers(variables[f"ticktimes{suffix}"]).ravel()
    if not isinstance(data, Matrix):
        return Contents("LabChart", [])
    sfreq = round(float((len(ticks) - 1) / np.ptp(ticks)), 6)
    titles, units = (
        texts(variables.get(name + suffix)) or [""] * data.shape[0] for name in ("titles", "units")
    )
    comments = zip(
        numbers(variables.get(f"comtick{suffix}")).flat,
        texts(variables.get(f"comtext{suffix}")),
        strict=False,
    )
    return Contents(
        "LabChart",
        [Channel(titles[row] or str(row), data, row, sfreq, units[row]) for row in range(data.shape[0])],
        annotations=[Annotation(float(tick - 1) / sfreq, 0.0, label) for tick, label in comments],
    )
