"""Which stage each window belongs to, from annotations."""

import math
import re
from collections.abc import Collection, Sequence

import numpy as np

from sopor._types import Floats
from sopor.recording import Annotation

Stretch = tuple[float, float, str]

# Markers that readers and recorders add, and those that close a stage.
_STARTS_NO_STAGE = re.compile(
    r"session\d+|new segment.*|(edge )?boundary|recording (starts|ends)|(.*[-_ ])?end", re.IGNORECASE
)


def window_stages(
    annotations: Sequence[Annotation],
    starts_s: Floats,
    length_s: float,
    *,
    sfreq: float,
    only: Collection[str] = (),
) -> np.ndarray:
    """Each window's label, or None for one that is not wholly inside a stage.

    A stretch is a stage, and of two that overlap the shorter counts. A marker outside all stretches starts
    a stage that lasts until the next annotation. A stretch whose label starts with "bad", as MNE marks
    artifacts, takes the windows that it touches out of their stage. With `only`, other labels are no stages.
    """
    # Onsets are rounded to samples, and some formats give a marker the length of one.
    slack = 0.5 / sfreq
    labels = {each.label for each in annotations}
    bad_labels = {label for label in labels if label.lower().startswith("bad") and label not in only}
    bad = [each for each in annotations if each.label in bad_labels]
    good = [each for each in annotations if each.label not in bad_labels and each.label.strip()]
    stretches = _merged([_stretch(each) for each in good if each.duration_s > 3 * slack], slack)
    stretches = [each for each in stretches if not only or each[2] in only]
    onsets = np.array([*sorted(each.onset_s for each in good), math.inf])
    held = [
        (each.onset_s, onsets[np.searchsorted(onsets, each.onset_s, side="right")], each.label)
        for each in good
        if each.duration_s <= 3 * slack
        and (each.label in only if only else not _STARTS_NO_STAGE.fullmatch(each.label))
        and not any(start <= each.onset_s < end for start, end, _ in stretches)
    ]
    longest_first = sorted(stretches, key=lambda each: each[0] - each[1])
    stages = np.full(starts_s.size, None, dtype=object)
    for start, end, label in [*_merged(held, slack), *longest_first]:
        if end - start >= length_s - 2 * slack:
            stages[(starts_s + length_s > start + slack) & (starts_s < end - slack)] = None
            stages[(starts_s >= start - slack) & (starts_s + length_s <= end + slack)] = label
    for start, end, _ in map(_stretch, bad):
        stages[(starts_s + length_s > start + slack) & (starts_s < end - slack)] = None
    return stages


def _stretch(annotation: Annotation) -> Stretch:
    return annotation.onset_s, annotation.onset_s + annotation.duration_s, annotation.label


def _merged(stretches: list[Stretch], slack: float) -> list[Stretch]:
    """Join the stretches of one label that touch, such as scored epochs."""
    merged: list[Stretch] = []
    for start, end, label in sorted(stretches, key=lambda each: (each[2], each[0])):
        if merged and merged[-1][2] == label and start <= merged[-1][1] + slack:
            start, earlier_end, _ = merged.pop()
            end = max(end, earlier_end)
        merged.append((start, end, label))
    return merged
