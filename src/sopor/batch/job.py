"""What a worker does for one recording."""

import itertools
import uuid
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sopor._output.ownership import digest, digests_in
from sopor.analysis import analyze
from sopor.batch.records import input_files, marks_of
from sopor.depth.model import Model
from sopor.errors import InputError
from sopor.io.folders import existing_path
from sopor.io.labels.cohort import CohortEntry
from sopor.tracks.contract import Measure

OUTLINE_POINTS = 100


@dataclass(frozen=True)
class Job:
    """Workers write only into `stage`, so one that outlives its run can't touch a later run's results."""

    entry: CohortEntry
    stage: Path


@dataclass(frozen=True)
class Product:
    """A result that waits in `folder`. The other fields are those of its `Record`."""

    folder: Path
    inputs: dict[str, str]
    outputs: dict[str, str]
    marks: dict[str, str]
    outline: list[int | None]


@dataclass(frozen=True)
class Analysis:
    """The options that all recordings share."""

    model: Model
    measures: tuple[Measure, ...]
    report: bool
    parquet: bool
    bands: dict[str, tuple[float, float]]
    signal: bool

    def __call__(self, job: Job) -> Product:
        entry = job.entry
        for path in (entry.recording, *entry.tables().values()):
            existing_path(path)
        try:
            files = input_files(entry)
            marks = marks_of(files)
            inputs = {key: digest(path) for key, path in files.items()}
        except OSError as error:
            raise InputError(f"can't open {error.filename}: {error.strerror}; check the file") from error
        result = analyze(
            entry.recording,
            entry.sfreq,
            channel=entry.channel,
            unit=entry.unit,
            scale=entry.scale,
            model=self.model,
            measures=self.measures,
            reference=entry.labels,
            events=entry.events,
            exclude=entry.exclude,
            bands=self.bands,
            signal=self.signal and self.report,
            progress=False,
        )
        # Dask may run a job twice, so each attempt has a folder of its own.
        folder = job.stage / uuid.uuid4().hex
        folder.mkdir()
        result.save(folder, report=self.report, parquet=self.parquet)
        outputs = dict(digests_in(folder))
        index = result.trend["index"]
        shown = index if result.summary()["index"]["applies"] else index * np.nan
        return Product(folder, inputs, outputs, marks, outline(shown))


def outline(index: pd.Series) -> list[int | None]:
    """The mean index in each hundredth of a recording; None where most of it has none."""
    edges = np.arange(OUTLINE_POINTS + 1) * len(index) // OUTLINE_POINTS
    values = index.to_numpy(float)
    parts = (values[start : max(stop, start + 1)] for start, stop in itertools.pairwise(edges))
    return [round(np.nanmean(part)) if np.isnan(part).mean() <= 0.5 else None for part in parts]
