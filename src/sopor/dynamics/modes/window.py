"""One window's whole step: leave out unusable channels, fit the state matrix, its modes and a rhythm."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sopor._types import Bools, Floats
from sopor.dynamics.modes.eigenmodes import CLUSTERS, Complexes, Eigenmodes, find_eigenmodes, frequency_of
from sopor.dynamics.modes.rhythm.fit import fit_rhythm
from sopor.dynamics.modes.rhythm.stretch import Stretch
from sopor.dynamics.modes.sparse_var import RANK_CUTOFF, TOLERANCE
from sopor.dynamics.modes.state_matrix import ModeSettings, StateFit, fit_state_matrix
from sopor.errors import first_few
from sopor.measures.correlation import channel_correlation
from sopor.preprocessing.epochs.window_cutter import Window

COLUMNS = (
    "time_s",
    "beta",
    "density",
    "error",
    "error_least_squares",
    "criticality",
    "mean_abs_imag",
    "mean_stability",
    "max_stability",
    "mean_frequency_hz",
    "slow_share",
    "slow_frequency_hz",
    "slow_stability",
    "fast_frequency_hz",
    "fast_stability",
    "criticality_least_squares",
    "mean_abs_imag_least_squares",
    "n_channels",
    "rank",
    "duality_gap",
    "quality",
)
RHYTHM_COLUMNS = ("rhythm_hz", "rhythm_damping", "rhythm_power", "rhythm_p")

_PROBLEMS = {
    "gap": "{channels} had missing samples (NaN) and left the fit {where}",
    "flat": "{channels} went flat and left the fit {where}",
    "duplicate": "{channels} duplicated another channel and left the fit {where}",
    "single-channel": "a single channel was usable {where}; it has one real eigenvalue and no oscillation",
    "few-samples": (
        "there were fewer samples to fit than channels {where}, so least squares is not determined and only "
        "sparse fits are sound; a longer window avoids this"
    ),
    "rank-deficient": (
        "the channels were rank-deficient {where}, as a common reference or interpolation makes them; "
        "other matrices fit as well, and some eigenvalues near 0 only reflect this"
    ),
    "not-converged": "the LASSO did not converge {where} (see duality_gap); use a larger beta",
    "off-target": (
        "the share of zeros missed the target sparsity {where} (see density); the data don't support a "
        "denser matrix"
    ),
}


@dataclass(frozen=True, eq=False)
class WindowModes:
    """One window's result. Every window of a stream has the same shapes, with NaN where nothing is known.

    Attributes:
        row: Its line of modes.csv.
        problems: For each word of the row's `quality`, the channels that it concerns, if any.
        used: Marks the channels in the state matrix, shaped (n_channels,).
        matrix: Predicts x[k+1] ≈ matrix @ x[k], shaped (n_channels, n_channels).
        betas: The penalties that were tried, in µV².
        errors: The held-out error at each of them, in µV².
        eigenvalues: As in `Eigenmodes`, shaped (n_channels,).
        cluster: As in `Eigenmodes`, with −1 for a mode that is missing.
        centroids: As in `Eigenmodes`, shaped (2,).
        representatives: As in `Eigenmodes`, shaped (2,).
        vectors: As in `Eigenmodes`, shaped (2, n_channels).
        rhythm_map: The rhythm's root mean square in each channel, in µV; all NaN if the window has none.
            None unless the settings ask for a rhythm.
    """

    row: dict[str, Any]
    problems: dict[str, list[int]]
    used: Bools
    matrix: Floats
    betas: Floats
    errors: Floats
    eigenvalues: Complexes
    cluster: NDArray[np.int8]
    centroids: Complexes
    representatives: Complexes
    vectors: Complexes
    rhythm_map: Floats | None = None


def fit_window(window: Window, stretch: Stretch | None, sfreq: float, settings: ModeSettings) -> WindowModes:
    """`stretch` is what the rhythm is fitted to, if one is asked for and there are enough samples."""
    used = ~(window.gap | window.flat)
    duplicate = np.zeros_like(used)
    duplicate[used] = _duplicates(window.samples[used])
    used &= ~duplicate
    left_out = {"gap": window.gap, "flat": window.flat, "duplicate": duplicate}
    result = _blank(used, settings)
    result.problems.update(
        {name: np.flatnonzero(rows).tolist() for name, rows in left_out.items() if rows.any()}
    )
    if used.any():
        fit = fit_state_matrix(window.samples[used], settings)
        modes = find_eigenmodes(fit.matrix, sfreq=sfreq)
        result.row.update(_measures(fit, modes, sfreq, settings.critical))
        result.problems.update({name: [] for name in _fit_problems(fit, settings)})
        n = len(fit.matrix)
        result.matrix[np.ix_(used, used)] = fit.matrix
        result.betas[:], result.errors[:] = fit.betas, fit.errors
        result.eigenvalues[:n], result.cluster[:n] = modes.eigenvalues, modes.cluster
        result.centroids[:], result.representatives[:] = modes.centroids, modes.representatives
        result.vectors[:, used] = modes.vectors
    if stretch and settings.rhythm and result.rhythm_map is not None:
        rhythm = fit_rhythm(stretch.samples, sfreq, settings.rhythm)
        figures = rhythm.hz, rhythm.damping, float(np.mean(rhythm.amplitudes**2)), rhythm.p
        result.row.update(zip(RHYTHM_COLUMNS, figures, strict=True))
        result.rhythm_map[stretch.used] = rhythm.amplitudes
    words = [*result.problems, *(["settling"] if window.settling else [])]
    result.row.update(time_s=window.time_s, n_channels=int(used.sum()), quality=" ".join(words) or "ok")
    return result


def describe_problem(problem: str, ch_names: Sequence[str], where: str) -> str:
    """The warning for a key of `WindowModes.problems`; `where` reads like "in 3 of 40 windows"."""
    channels = f"channel{'s' if len(ch_names) > 1 else ''} {first_few(ch_names, 6)}"
    return _PROBLEMS[problem].format(channels=channels, where=where)


def _blank(used: Bools, settings: ModeSettings) -> WindowModes:
    n, unknown = used.size, complex(np.nan, np.nan)
    n_betas = 0 if settings.method == "threshold" else len(settings.betas or ()) or settings.n_betas
    return WindowModes(
        row=dict.fromkeys(COLUMNS + (RHYTHM_COLUMNS if settings.rhythm else ()), np.nan),
        problems={},
        used=used,
        matrix=np.full((n, n), np.nan),
        betas=np.full(n_betas, np.nan),
        errors=np.full(n_betas, np.nan),
        eigenvalues=np.full(n, unknown),
        cluster=np.full(n, -1, dtype=np.int8),
        centroids=np.full(2, unknown),
        representatives=np.full(2, unknown),
        vectors=np.full((2, n), unknown),
        rhythm_map=np.full(n, np.nan) if settings.rhythm else None,
    )


def _duplicates(samples: Floats) -> Bools:
    """Channels that repeat an earlier one, but for gain and offset."""
    return np.tril(np.abs(channel_correlation(samples)) > 1 - RANK_CUTOFF**2, k=-1).sum(axis=1) > 0


def _fit_problems(fit: StateFit, settings: ModeSettings) -> list[str]:
    n = len(fit.matrix)
    few = settings.window - settings.n_held_out <= n
    miss = 0 if settings.sparsity is None else abs(np.mean(fit.matrix == 0) - settings.sparsity)
    found = {
        "single-channel": n == 1,
        "few-samples": few,
        "rank-deficient": fit.rank < n and not few,
        "not-converged": fit.duality_gap > TOLERANCE,
        "off-target": miss > 0.02 + 1 / n**2,
    }
    return [name for name, present in found.items() if present]


def _measures(fit: StateFit, modes: Eigenmodes, sfreq: float, critical: float) -> dict[str, float]:
    dense = np.linalg.eigvals(fit.least_squares)
    measures = {
        "beta": fit.beta,
        "density": np.mean(fit.matrix != 0),
        "error": fit.error,
        "error_least_squares": fit.error_least_squares,
        "mean_stability": modes.stability.mean(),
        "max_stability": modes.stability.max(),
        "mean_frequency_hz": modes.frequency.mean(),
        "slow_share": np.mean(modes.cluster == 0),
        "rank": fit.rank,
        "duality_gap": fit.duality_gap,
    }
    for suffix, eigenvalues in (("", modes.eigenvalues), ("_least_squares", dense)):
        measures[f"criticality{suffix}"] = np.mean(np.abs(eigenvalues) > critical)
        measures[f"mean_abs_imag{suffix}"] = np.abs(eigenvalues.imag).mean()
    for name, centroid in zip(CLUSTERS, modes.centroids, strict=True):
        measures[f"{name}_frequency_hz"] = frequency_of(centroid, sfreq)
        measures[f"{name}_stability"] = abs(centroid)
    return {name: float(value) for name, value in measures.items()}
