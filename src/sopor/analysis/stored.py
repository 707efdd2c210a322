"""The files of a result's folder, and reading them back."""

import dataclasses
import json
import os
import re
import zipfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sopor._output import check_stamp, json_ready, read_json, stamp
from sopor._output.text import read_csv
from sopor.errors import InputError, import_extra
from sopor.measures.spectrogram import Overview
from sopor.recording import Annotation, Reference
from sopor.report.case.choice import FIGURE_FORMATS
from sopor.report.case.signal import SIGNAL_FILE
from sopor.tracks.contract import Panel

FORMAT_VERSION = 1
CHART_VERSION = 1
REPORT, PARQUET, CHART, METHODS = "report.html", "trend.parquet", "chart.npz", "methods.txt"
RESULT_FILES = (
    *("trend.csv", "suppression.csv", "stretches.csv", "phases.csv", "spectra.csv", "summary.json"),
    *(METHODS, REPORT, CHART, SIGNAL_FILE, PARQUET, *(f"figure.{suffix}" for suffix in FIGURE_FORMATS)),
)
"""All that a result's folder may hold."""


@dataclass(frozen=True, eq=False)
class Chart:
    """What a figure shows besides the tables, as chart.npz."""

    references: Mapping[str, Reference] = field(default_factory=dict)
    annotations: Sequence[Annotation] = ()
    panels: Sequence[Panel] = ()
    spectrograms: Mapping[str, Overview] = field(default_factory=dict)

    def write(self, path: Path) -> None:
        about = stamp("chart", CHART_VERSION) | {
            "references": [[name, each.kind, each.unit] for name, each in self.references.items()],
            "annotations": list(map(dataclasses.astuple, self.annotations)),
            "panels": [[each.title, each.columns, each.unit] for each in self.panels],
            "spectrograms": [[name, each.freqs, each.step_s] for name, each in self.spectrograms.items()],
        }
        arrays: dict[str, Any] = {"about": np.frombuffer(json.dumps(json_ready(about)).encode(), np.uint8)}
        for k, reference in enumerate(self.references.values()):
            arrays[f"reference_{k}"] = np.array([reference.time_s, reference.values], dtype=np.float64)
        for k, overview in enumerate(self.spectrograms.values()):
            arrays[f"spectrogram_{k}"] = overview.db.astype(np.float16)
        np.savez(path, **arrays)

    @classmethod
    def read(cls, path: Path) -> "Chart":
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                about = check_stamp(json.loads(arrays["about"].tobytes()), path, "chart", CHART_VERSION)
                references = {
                    name: Reference(arrays[f"reference_{k}"][0], arrays[f"reference_{k}"][1], kind, unit)
                    for k, (name, kind, unit) in enumerate(about["references"])
                }
                spectrograms = {
                    name: Overview(np.array(freqs), step_s, arrays[f"spectrogram_{k}"].astype(np.float64))
                    for k, (name, freqs, step_s) in enumerate(about["spectrograms"])
                }
            panels = [Panel(title, tuple(columns), unit) for title, columns, unit in about["panels"]]
            return cls(references, [Annotation(*each) for each in about["annotations"]], panels, spectrograms)
        except InputError:
            raise
        except (OSError, EOFError, ValueError, LookupError, TypeError, zipfile.BadZipFile) as error:
            raise InputError(f"{path} is damaged; remove it, or analyze the recording again") from error


def check_parquet() -> None:
    import_extra("pyarrow", extra="parquet", purpose="Parquet output")


def load_summary(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Open the summary.json of a case, written by this or any earlier version.

    Args:
        path: The file.

    Returns:
        What `Result.summary()` gave when it was written.
    """
    return read_json(path, "summary", FORMAT_VERSION)


def read_stored(path: Path, needed: Collection[str], text: Collection[str] = ()) -> pd.DataFrame:
    """A table that sopor wrote. The `text` columns stay text, with "" for an empty cell; `needed` others are
    numbers."""
    problem = f"{path} is not as sopor wrote it; restore it, or analyze the recording again"
    try:
        table = read_csv(path, texts=text)
        table[list(needed)].astype({name: str if name in text else float for name in needed})
    except OSError as error:
        raise InputError(f"can't open {path}: {error.strerror}; give the whole folder of a result") from error
    except (ValueError, KeyError) as error:
        raise InputError(problem) from error
    return table


def read_trend(path: Path) -> pd.DataFrame:
    """trend.csv with the types that `analyze` gives: text as objects, and None in an empty cell."""
    numbers, words = ("time_s", "index", "suppression_ratio", "index_age_s"), ("state", "quality")
    classes = ("predicted", "predicted_single")
    trend = read_stored(path, (*numbers, *words), (*words, *classes))
    if trend.empty:
        raise InputError(f"{path} has no rows; restore it, or analyze the recording again")
    for name in trend.columns:
        if trend[name].dtype.kind not in "biuf":
            values = trend[name].astype(object).fillna("").tolist()
            if name in classes and all(re.fullmatch(r"0|-?[1-9]\d*|", text) for text in values):
                values = [text and int(text) for text in values]
            trend[name] = pd.Series([None if each == "" else each for each in values], dtype=object)
    return trend
