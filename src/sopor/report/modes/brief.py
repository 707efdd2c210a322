"""The stages at a glance, for the terminal and for a notebook."""

from collections.abc import Iterator

import pandas as pd

from sopor.study.stages.findings import SIGNIFICANT
from sopor.study.stages.maps import REPEATS
from sopor.study.stages.mode_series import ModeSeries

_MATRIX_COLUMNS = {
    **{name: name for name in ("stage", "windows", "density", "error_ratio", "criticality", "mean_abs_imag")},
    "slow_repeatability": "slow_r",
    "fast_repeatability": "fast_r",
}
_RHYTHM_COLUMNS = {
    "stage": "stage",
    "rhythm_share": "found_in",
    "rhythm_hz": "hz",
    "rhythm_damping": "damping",
    "rhythm_power": "power",
    "rhythm_front": "front",
    "rhythm_repeatability": "map_r",
}


def brief_tables(series: ModeSeries) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each with its title."""
    n_channels = len(series.ch_names)
    title = (
        f"{len(series.table)} windows of {series.settings.window / series.sfreq:.3g} s, "
        f"{n_channels} channel{'s' * (n_channels > 1)}{' (simulated)' * series.simulated}"
    )
    yield title, series.stages[list(_MATRIX_COLUMNS)].rename(columns=_MATRIX_COLUMNS)
    if band := series.settings.rhythm:
        rhythms = series.stages.filter(list(_RHYTHM_COLUMNS)).rename(columns=_RHYTHM_COLUMNS)
        yield "The rhythm at {:g}-{:g} Hz".format(*band), rhythms


def brief_remarks(series: ModeSeries) -> Iterator[str]:
    """How to read the tables, and what differs between each two stages."""
    yield f"r is how a map correlates with the next window's; below {REPEATS} it is no finding."
    for (first, second), tests in series.comparisons.groupby(["stage_a", "stage_b"], sort=False):
        p = tests.set_index("measure")["permutation_p_holm"].sort_values(kind="stable")
        differing = [f"{measure} (p = {value:.2g})" for measure, value in p[p < SIGNIFICANT].items()]
        found = ", ".join(differing) or f"the smallest p is {p.min():.2g}"
        count = f"{len(differing) or 'none'} of {len(p)} measures differ after Holm's correction"
        yield f"{first} against {second}: {count}; {found}"
