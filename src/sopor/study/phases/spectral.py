"""The figures of phases that need the signal. It is read in pieces, so memory stays bounded."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sopor._masks import true_runs
from sopor._types import Bools, Floats, Ints
from sopor.measures import windowed
from sopor.measures.band_figures import Band, decibels
from sopor.measures.coupling import BLOCK_S, Coupling, Modulogram
from sopor.measures.spectra import band_power
from sopor.measures.windowed import HOP_S, STEP_HZ, WINDOW_S
from sopor.preprocessing.seconds import samples_before
from sopor.study.phases.kept_signal import KeptSignal

LEAST_SLOPE_S = 30
_PIECE_SAMPLES = 2**15


@dataclass(frozen=True, eq=False)
class PhaseSpectrum:
    """The mean density of a phase's windows, the seconds that they cover, and each band's dB a minute."""

    psd: Floats
    covered_s: int
    slopes: dict[str, float]


def frequencies(top_hz: float) -> Floats:
    """One grid for every rate. At a rate that is no multiple of 0.25 Hz it is off by up to 0.2%."""
    return np.arange(math.floor(top_hz / STEP_HZ + 1e-9) + 1, dtype=np.float64) * STEP_HZ


def phase_spectra(
    signal: KeptSignal, counted: Sequence[Bools], freqs: Floats, bands: Mapping[str, Band]
) -> list[PhaseSpectrum]:
    """For each mask of the seconds that count. All share one grid of windows, each of them computed once."""
    starts_s, members = _windows_within(counted)
    sums, band_db = np.zeros((len(counted), freqs.size)), np.empty((len(bands), starts_s.size))
    for part, (transformed,) in _transformed([signal], starts_s, freqs.size):
        psd = windowed.density(transformed)
        members[:, part] &= np.isfinite(psd[:, 0])
        band_db[:, part] = decibels([band_power(freqs, psd, *band) for band in bands.values()])
        for row in np.flatnonzero(members[:, part].any(axis=1)):
            sums[row] += psd[members[row, part]].sum(axis=0)
    found = []
    for total, own in zip(sums, members, strict=True):
        covered_s = _covered_s(starts_s[own])
        slopes = _slopes(starts_s[own] / 60, band_db[:, own]) if covered_s >= LEAST_SLOPE_S else ()
        found.append(
            PhaseSpectrum(total / max(own.sum(), 1), covered_s, dict(zip(bands, slopes, strict=False)))
        )
    return found


def phase_coherences(
    signals: Sequence[KeptSignal], counted: Sequence[Bools], freqs: Floats
) -> list[tuple[Floats, int]]:
    """For each mask, the coherence of two signals and the seconds that it rests on."""
    starts_s, members = _windows_within(counted)
    sums = np.zeros((len(counted), 4, freqs.size))
    for part, pair in _transformed(signals, starts_s, freqs.size):
        cross = windowed.cross_densities(*pair)
        members[:, part] &= np.isfinite(cross[:, 2, 0])
        for row in np.flatnonzero(members[:, part].any(axis=1)):
            sums[row] += cross[members[row, part]].sum(axis=0)
    return [
        (each, _covered_s(starts_s[own]))
        for each, own in zip(windowed.coherence_of(sums), members, strict=True)
    ]


def phase_coupling(signal: KeptSignal, counted: Bools) -> Coupling:
    modulogram = Modulogram(signal.sfreq)
    for start_s, stop_s in true_runs(counted):
        edges_s = np.linspace(start_s, stop_s, math.ceil((stop_s - start_s) / BLOCK_S) + 1)
        for start, stop in itertools.pairwise(samples_before(edges_s, signal.sfreq)):
            modulogram.add_with_gaps(signal.read(start, stop))
    return modulogram.result()


def _windows_within(counted: Sequence[Bools]) -> tuple[Ints, Bools]:
    """The start of each window that lies wholly in some mask, and for each mask which do."""
    padded = np.pad(np.array(counted), ((0, 0), (0, WINDOW_S)))
    members = sliding_window_view(padded, WINDOW_S, axis=1)[:, ::HOP_S].min(axis=-1)
    wanted = np.flatnonzero(members.any(axis=0))
    return HOP_S * wanted, members[:, wanted]


def _transformed(
    signals: Sequence[KeptSignal], starts_s: Ints, n_freqs: int
) -> Iterator[tuple[slice, list[np.ndarray]]]:
    sfreq = signals[0].sfreq
    starts, width = samples_before(starts_s, sfreq), round(WINDOW_S * sfreq)
    cuts = np.flatnonzero(np.diff(starts // _PIECE_SAMPLES, prepend=-1, append=-1))
    for first, stop in itertools.pairwise(cuts):
        own = starts[first:stop]
        pieces = (sliding_window_view(each.read(own[0], own[-1] + width), width) for each in signals)
        yield slice(first, stop), [windowed.transforms(x[own - own[0]], sfreq)[..., :n_freqs] for x in pieces]


def _covered_s(starts_s: Ints) -> int:
    return int(np.minimum(np.diff(starts_s, prepend=-WINDOW_S), WINDOW_S).sum())


def _slopes(minutes: Floats, values: Floats) -> list[float]:
    centered = minutes - minutes.mean()
    return ((values * centered).sum(axis=1) / (centered**2).sum()).tolist()
