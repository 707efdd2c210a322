"""The columns of phases.csv."""

from collections.abc import Iterable

from sopor.depth.index.rules import STATES

DESCRIPTIVE = (
    *("phase", "channel", "source", "onset_s", "stretches", "usable_s", "spectrum_s"),
    *("coherence_with", "coupling_p", "note"),
)
"""Those that describe a row or qualify another cell, and are no measures to compare."""
TEXT = ("phase", "channel", "source", "coherence_with", "note")

STATE_COLUMNS = {state: f"{state.replace(' ', '_')}_s" for state in STATES}


def phase_columns(bands: Iterable[str], measured: Iterable[str], *, paired: bool) -> list[str]:
    """All of them in order. `measured` are the trend's optional columns."""
    bands = list(bands)
    return [
        *("phase", "channel", "source", "onset_s", "duration_s", "stretches", "usable_s", "usable_share"),
        *("index_median", "index_mean", "index_min", "index_max"),
        *("index_below_40_s", "index_above_60_s", "in_target_share", *STATE_COLUMNS.values()),
        *("suppression_s", "suppression_share", "suppression_episodes", "suppression_ratio_max"),
        *("spectrum_s", "total_db", *(f"{band}_{kind}" for kind in ("db", "relative") for band in bands)),
        *("alpha_delta_ratio", "alpha_peak_hz", "spectral_edge_hz", "aperiodic_offset", "aperiodic_exponent"),
        *("coupling_index", "coupling_phase_deg", "coupling_p"),
        *(f"{band}_slope_db_min" for band in bands),
        *(["coherence_with", *(f"{band}_coherence" for band in bands)] if paired else []),
        *(f"{column}_{kind}" for column in measured for kind in ("mean", "median")),
        "note",
    ]
