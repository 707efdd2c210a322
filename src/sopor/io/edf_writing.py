"""Saving a recording as EDF+ or BDF+."""

import os
from fractions import Fraction
from pathlib import Path

import edfio
import numpy as np

from sopor._masks import true_runs
from sopor._output import one_line, staged_file
from sopor._types import Bools
from sopor.errors import InputError, warn
from sopor.io.contents import GAP_LABEL
from sopor.io.formats.edf import SIMULATED_MARK
from sopor.recording import Recording

_LONGEST_RECORD_S = 60
_LABEL_LENGTH = 16
_COARSE_UV = 0.25
_LARGEST_UV = 9_999_999


def write_edf(path: str | os.PathLike[str], recording: Recording) -> None:
    """Write EDF+ (16 bits), or BDF+ (24 bits) if the name ends in .bdf.

    Annotations, gaps, the length and the simulated mark come back from `sopor.read`. Other programs see a
    gap as a flat line under the annotation BAD_ACQ_SKIP. Channel names are cut to 16 ASCII characters.
    No date or person is written.

    Args:
        path: The file to write.
        recording: The channels to write, in microvolts.
    """
    path = Path(path)
    if not recording.n_times:
        raise InputError(f"{recording.name} has no samples to write")
    is_bdf = path.suffix.lower() == ".bdf"
    rate = Fraction(recording.sfreq).limit_denominator(_LONGEST_RECORD_S)
    padding = -recording.n_times % rate.numerator
    labels = _labels(recording.ch_names)
    signals, gaps = [], []
    for row, label in enumerate(labels):
        samples = recording.pick(row).get_data()[0]
        missing = ~np.isfinite(samples)
        known = samples[~missing] if not missing.all() else np.zeros(1)
        low, high = np.floor(known.min()), np.floor(known.max()) + 1
        if max(-low, high) > _LARGEST_UV:
            raise InputError(
                f"{label} reaches {max(-low, high):g} µV, too much for an EDF header; check its unit"
            )
        if not is_bdf and (step := (high - low) / 2**16) > _COARSE_UV:
            warn(f"{path.name} keeps {label} in steps of {step:.2g} µV; name it .bdf for finer ones")
        filled = np.pad(np.where(missing, np.median(known), samples), (0, padding), mode="edge")
        signal = edfio.BdfSignal if is_bdf else edfio.EdfSignal
        signals.append(
            signal(filled, float(rate), label=label, physical_dimension="uV", physical_range=(low, high))
        )
        gaps.append(_stretches(missing))

    shared = set.intersection(*gaps)
    fillers = [(stretch, GAP_LABEL) for stretch in shared]
    fillers += [
        (stretch, f"{GAP_LABEL}:{label}")
        for label, own in zip(labels, gaps, strict=True)
        for stretch in own - shared
    ]
    fillers += [((recording.n_times, recording.n_times + padding), GAP_LABEL)] if padding else []
    annotations = [
        edfio.EdfAnnotation(float(low / rate), float((high - low) / rate), text)
        for (low, high), text in fillers
    ]
    annotations += [
        edfio.EdfAnnotation(float(each.onset_s), float(each.duration_s) or None, one_line(each.label))
        for each in recording.annotations
    ]
    file = (edfio.Bdf if is_bdf else edfio.Edf)(
        signals,  # type: ignore[arg-type]
        recording=edfio.Recording(equipment_code=SIMULATED_MARK if recording.simulated else "X"),
        data_record_duration=rate.denominator,
        annotations=annotations,
    )
    with staged_file(path) as staged:
        file.write(staged)


def _labels(names: list[str]) -> list[str]:
    labels: list[str] = []
    for number, name in enumerate(names):
        label = "".join(c if c.isascii() and c.isprintable() else "_" for c in name)[:_LABEL_LENGTH].strip()
        labels.append(f"{label[:10]} #{number}".strip() if label in labels or not label else label)
    return labels


def _stretches(missing: Bools) -> set[tuple[int, int]]:
    return {(low, high) for low, high in true_runs(missing).tolist()}
