"""phases.csv and spectra.csv."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sopor._types import Bools, Floats
from sopor.measures import aperiodic, coupling, windowed
from sopor.measures.band_figures import Band, band_figures, band_mean, decibels, span_of
from sopor.measures.spectra import spectral_edge
from sopor.preprocessing.conditioning import RATE
from sopor.study.phases import spectral
from sopor.study.phases.channel import AnalyzedChannel
from sopor.study.phases.columns import TEXT, phase_columns
from sopor.study.phases.finding import Phase

LEAST_USABLE_S = 10
LEAST_COHERENCE_S = 30

_USUAL_TOP_HZ = 47.0
_CARRIED_SHARE = 0.87  # of half the lower rate, the resampler is flat
_EVERY_HALF_HZ = slice(2, None, 2)


@dataclass(frozen=True)
class PhaseSettings:
    """The recording's rate, and the bands. A usual band that the rate can't carry keeps its empty columns."""

    sfreq: float
    bands: Mapping[str, Band]

    @property
    def carried(self) -> dict[str, Band]:
        return {name: band for name, band in self.bands.items() if band[1] <= self.sfreq / 2}

    @property
    def top_hz(self) -> float:
        return min(max(_USUAL_TOP_HZ, math.ceil(2 * span_of(self.carried)[1]) / 2), self.sfreq / 2)

    @property
    def needs_own_rate(self) -> bool:
        """True where the engine's resampling would lower the top of the spectrum."""
        return self.top_hz > _CARRIED_SHARE * min(self.sfreq, RATE) / 2

    @property
    def aperiodic_hz(self) -> Band:
        return aperiodic.RANGE_HZ[0], aperiodic.highest_hz(self.sfreq)

    def described(self, source: str) -> dict[str, Any]:
        """All that shapes the tables, as summary.json stores it."""
        return {
            "source": source,
            "bands": dict(self.bands),
            "total_hz": span_of(self.carried),
            "least_usable_s": LEAST_USABLE_S,
            "spectrum": {
                "window_s": windowed.WINDOW_S,
                "hop_s": windowed.HOP_S,
                "time_bandwidth": windowed.TIME_BANDWIDTH,
                "tapers": windowed.N_TAPERS,
                "sfreq": self.sfreq if self.needs_own_rate else RATE,
            },
            "aperiodic_hz": self.aperiodic_hz,
            "coupling": {
                "slow_hz": coupling.SLOW_HZ,
                "alpha_hz": coupling.ALPHA_HZ,
                "bins": coupling.N_BINS,
                "surrogates": coupling.N_SURROGATES,
                "least_s": coupling.LEAST_S,
            },
        }


@dataclass
class _Row:
    """A phase of a channel while it is filled in. `counted` has no second if the row stays empty."""

    cells: dict[str, Any]
    notes: list[str]
    counted: Bools
    power_db: Floats | None = None
    coherence: Floats | None = None


def phase_tables(
    channels: Sequence[AnalyzedChannel], phases: Sequence[Phase], settings: PhaseSettings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The phases' figures and their spectra, in the order of the phases and then of the channels."""
    freqs = spectral.frequencies(settings.top_hz)
    rows = [[_from_trend(channel, phase) for phase in phases] for channel in channels]
    for channel, own in zip(channels, rows, strict=True):
        _add_from_signal(own, channel, freqs, settings)
    # Each further channel is paired with the first, and the first with the second.
    for other in range(1, len(channels)):
        pair = [channels[0], channels[other]]
        _add_coherence(rows[0], rows[other], pair, freqs, settings, mutual=other == 1)
    ordered = [row for same_phase in zip(*rows, strict=True) for row in same_phase]
    paired = len(channels) > 1
    columns = phase_columns(settings.bands, channels[0].measured, paired=paired)
    return _figures_table(ordered, columns), _spectra_table(ordered, freqs, paired=paired)


def _from_trend(channel: AnalyzedChannel, phase: Phase) -> _Row:
    inside = phase.seconds(len(channel.trend))
    usable_s = int((inside & channel.usable).sum())
    cells = {
        "phase": phase.name,
        "channel": channel.name,
        "source": phase.source,
        "onset_s": round(phase.stretches[0][0], 3) if phase.stretches else math.nan,
        "duration_s": round(phase.duration_s, 3),
        "stretches": len(phase.stretches),
        "usable_s": usable_s,
        "usable_share": usable_s / max(inside.sum(), 1),
    }
    if usable_s < LEAST_USABLE_S:
        cause = channel.chief_cause(inside)
        why = f"{usable_s} s are usable and {LEAST_USABLE_S} are needed"
        why += f" (most of the rest: {cause})" if cause else " (it is too short)"
        return _Row(cells, [why if phase.stretches else "it lies outside the recording"], inside & False)
    cells |= channel.trend_figures(inside, phase.stretches)
    notes = []
    if "index_median" not in cells:
        notes.append(
            "there is no index here" if channel.index_applies else "the index is not made for this signal"
        )
    return _Row(cells, notes, inside & channel.clean)


def _add_from_signal(
    rows: list[_Row], channel: AnalyzedChannel, freqs: Floats, settings: PhaseSettings
) -> None:
    rows = [row for row in rows if row.cells["usable_s"] >= LEAST_USABLE_S]
    if channel.signal is None or not rows:
        for row in rows:
            row.notes.append(
                "spectral figures need the signal, which is not saved; analyze the recording again"
            )
        return
    bands = settings.carried
    spectra = spectral.phase_spectra(
        channel.wide or channel.signal, [row.counted for row in rows], freqs, bands
    )
    for row, spectrum in zip(rows, spectra, strict=True):
        row.cells["spectrum_s"] = spectrum.covered_s
        # The grid of windows may miss a second at each end of a phase.
        if spectrum.covered_s < LEAST_USABLE_S - windowed.WINDOW_S:
            row.notes.append(f"the usable seconds are too scattered for windows of {windowed.WINDOW_S} s")
            continue
        psd, (fmin, fmax) = spectrum.psd, settings.aperiodic_hz
        row.power_db = decibels(psd)
        line = aperiodic.aperiodic_fit(freqs[_EVERY_HALF_HZ], psd[_EVERY_HALF_HZ], fmin=fmin, fmax=fmax)
        coupled = spectral.phase_coupling(channel.signal, row.counted)
        row.cells |= {
            **band_figures(freqs, psd, bands),
            "spectral_edge_hz": spectral_edge(freqs, psd),
            **dict(zip(("aperiodic_offset", "aperiodic_exponent"), line, strict=True)),
            **dict(zip(("coupling_index", "coupling_phase_deg", "coupling_p"), coupled, strict=True)),
            **{f"{name}_slope_db_min": slope for name, slope in spectrum.slopes.items()},
        }
        lacks = {
            f"the rate is too low for {', '.join(b for b in settings.bands if b not in bands)}": (
                len(bands) < len(settings.bands)
            ),
            "no alpha peak": math.isnan(row.cells["alpha_peak_hz"]),
            f"slopes need {spectral.LEAST_SLOPE_S} s": not spectrum.slopes,
            f"coupling needs {coupling.LEAST_S} s": math.isnan(coupled.modulation_index),
        }
        row.notes += [note for note, holds in lacks.items() if holds]


def _add_coherence(
    first: list[_Row],
    second: list[_Row],
    pair: list[AnalyzedChannel],
    freqs: Floats,
    settings: PhaseSettings,
    *,
    mutual: bool,
) -> None:
    signals = [signal for channel in pair if (signal := channel.wide or channel.signal)]
    if len(signals) < 2:
        return
    both = [one.counted & other.counted for one, other in zip(first, second, strict=True)]
    found = spectral.phase_coherences(signals, both, freqs)
    for one, other, (values, covered_s) in zip(first, second, found, strict=True):
        for row, partner in [(other, one), (one, other)][: 1 + mutual]:
            row.cells["coherence_with"] = partner.cells["channel"]
            if covered_s >= LEAST_COHERENCE_S:
                row.coherence = values
                for name, band in settings.carried.items():
                    row.cells[f"{name}_coherence"] = band_mean(freqs, values, band)
            elif row.power_db is not None:
                row.notes.append(f"coherence needs {LEAST_COHERENCE_S} s that are usable in both channels")


def _figures_table(rows: Sequence[_Row], columns: Sequence[str]) -> pd.DataFrame:
    cells = [row.cells | {"note": "; ".join(row.notes)} for row in rows]
    table: dict[str, Any] = {}
    for name in columns:
        values: list[Any] = [each.get(name, "" if name in TEXT else math.nan) for each in cells]
        table[name] = values if name in TEXT or name.endswith(("_s", "stretches")) else _rounded(values)
    return pd.DataFrame(table)


def _spectra_table(rows: Sequence[_Row], freqs: Floats, *, paired: bool) -> pd.DataFrame:
    shown = [row for row in rows if row.power_db is not None]
    grid = freqs[_EVERY_HALF_HZ]
    table = {name: np.repeat([row.cells[name] for row in shown], grid.size).astype(str) for name in TEXT[:2]}
    table["frequency_hz"] = np.tile(grid, len(shown))
    for name, digits in (("power_db", 3), ("coherence", 4))[: 1 + paired]:
        values = [freqs * np.nan if (own := getattr(row, name)) is None else own for row in shown]
        table[name] = np.reshape(values, (-1, freqs.size))[:, _EVERY_HALF_HZ].ravel().round(digits)
    return pd.DataFrame(table)


def _rounded(values: Sequence[float]) -> list[float]:
    """Six significant digits, so that the table read back from CSV equals the one in memory."""
    return [float(f"{value:.6g}") for value in values]
