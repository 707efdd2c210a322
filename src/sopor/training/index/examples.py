"""Labeled seconds as the networks see them: as they were recorded, and varied."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from sopor._types import Bools, Floats, Ints
from sopor.depth.index.recent import RecentEpochs
from sopor.measures.index_scale import AWAKE_FROM, SUPPRESSED_PERCENT
from sopor.preprocessing.conditioning import RATE
from sopor.tracks.index_input import describe_epochs, epoch_spectra
from sopor.training.cases import BLOCK_S, Case
from sopor.training.index.labels import index_labels
from sopor.training.index.patients import varied

_LEAD_S = 10  # the networks aim this far ahead, to make up for the smoothing after them
_AWAKE_LABEL = 90.0
_MOST_RECORDED, _MOST_EXCERPTS = 200_000, 5000  # in a cohort, which bounds time and memory
_EXCERPT_S, _EXCERPT_EVERY_S, _MOST_EXCERPTS_A_CASE = 96, 12, 160


@dataclass(frozen=True, eq=False)
class Examples:
    means: np.ndarray
    rhythms: np.ndarray
    labels: Floats
    at_rest: Bools
    """From a stretch labeled awake, which says nothing of the depth."""
    varied: Bools
    subject: Ints


def gather_examples(cases: Sequence[Case], subjects: Sequence[str], *, vary: bool, seed: int) -> Examples:
    """Outside suppression, where the ratio and not the networks sets the index."""
    rng = np.random.default_rng(seed)
    targets = [_targets(case) for case in cases]
    labeled_s = np.array([np.isfinite(labels).sum() for labels, _ in targets])
    step = max(2, int(labeled_s.sum()) // _MOST_RECORDED)
    n_excerpts = np.minimum(labeled_s / _EXCERPT_EVERY_S, _MOST_EXCERPTS_A_CASE) * vary
    n_excerpts = np.ceil(n_excerpts * min(_MOST_EXCERPTS / max(n_excerpts.sum(), 1), 1)).astype(int)
    parts = []
    for case, (labels, at_rest), count in zip(cases, targets, n_excerpts, strict=True):
        subject, recent = subjects.index(case.subject), RecentEpochs()
        for start in range(0, len(labels), BLOCK_S):
            block = slice(start, start + BLOCK_S)
            seen = recent.push(case.index_input[block])
            parts.append(_examples(*seen, labels[block], at_rest[block], False, subject, step))
        rows = np.flatnonzero(np.isfinite(labels + case.index_input[:, 0]))
        chances = np.where(labels[rows] >= AWAKE_FROM, 5.0, 1.0)
        for row in (
            rng.choice(rows, count, p=chances / chances.sum()) if rows.size and len(labels) > 20 else ()
        ):
            parts.append(_varied_excerpt(case, labels, at_rest, row, subject, rng))
    return Examples(
        *(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Examples))
    )


def _targets(case: Case) -> tuple[Floats, Bools]:
    """For each row, the label to aim at or NaN, and whether it is a stretch labeled awake."""
    labels, at_rest = np.full(len(case.trend), np.nan), np.zeros(len(case.trend), dtype=bool)
    rows, values = index_labels(case)
    awake = np.isnan(values)
    for shift in range(-2, 3):
        at = rows + shift - np.where(awake, 2, _LEAD_S)
        labels[at[at >= 0]], at_rest[at[at >= 0]] = (
            np.where(awake, _AWAKE_LABEL, values)[at >= 0],
            awake[at >= 0],
        )
    return np.where(case.trend["suppression_ratio"] < SUPPRESSED_PERCENT, labels, np.nan), at_rest


def _varied_excerpt(
    case: Case, labels: Floats, at_rest: Bools, row: int, subject: int, rng: np.random.Generator
) -> Examples:
    """Its first rows have little past, like those at the start of a recording."""
    start = max(min(row - 70, len(labels) - _EXCERPT_S), 0)
    rows = slice(start + 1, start + _EXCERPT_S)
    recorded = np.nan_to_num(case.signal[start : rows.stop].astype(np.float64)).ravel()
    signal, highest = varied(recorded, labels[row], at_rest[row], rng)
    seconds = signal.reshape(-1, RATE)
    epochs = describe_epochs(seconds, epoch_spectra(seconds))
    epochs[np.isnan(case.index_input[rows, 0])] = np.nan
    alike = np.where(np.abs(labels[rows] - labels[row]) < 15, np.minimum(labels[rows], highest), np.nan)
    return _examples(*RecentEpochs().push(epochs), alike, at_rest[rows], True, subject, 3)


def _examples(
    means: Floats, rhythms: Floats, labels: Floats, at_rest: Bools, is_varied: bool, subject: int, step: int
) -> Examples:
    kept = np.flatnonzero(np.isfinite(labels + rhythms[:, 0]))[::step]
    seen = means[kept].astype(np.float32), rhythms[kept].astype(np.float32)
    return Examples(
        *seen, labels[kept], at_rest[kept], np.full(kept.size, is_varied), np.full(kept.size, subject)
    )
