"""The report of `sopor modes`."""

from pathlib import Path

import numpy as np

from sopor.dynamics.modes.eigenmodes import CLUSTERS, frequency_of
from sopor.io.positions import Positions
from sopor.report.modes import charts
from sopor.report.modes.electrode_layout import electrode_layout
from sopor.report.modes.views import participation_of
from sopor.report.page import Page
from sopor.study.stages.mode_series import TAKES_PART, ModeSeries, stage_windows, typical_window

_HEADERS = {
    "beta": "median β",
    "error_ratio": "error / least squares",
    "n_channels": "channels",
    "mean_abs_imag": "mean |Im λ|",
    "mean_stability": "mean stability",
    "mean_frequency_hz": "mean frequency (Hz)",
    "criticality_least_squares": "criticality, least squares",
    "mean_abs_imag_least_squares": "mean |Im λ|, least squares",
    "stage_a": "stage A",
    "stage_b": "stage B",
    "mean_a": "mean of A",
    "mean_b": "mean of B",
    "ks_statistic": "KS distance",
    "ks_p": "KS p",
    "permutation_p": "permutation p",
    "permutation_p_holm": "with Holm's correction",
}


def write_modes_report(series: ModeSeries, positions: Positions | None, path: Path) -> None:
    page = Page(f"Eigenmodes of {series.name}", subtitle=_subtitle(series), simulated=series.simulated)
    page.tiles(_tiles(series))
    page.notes(series.notes)
    page.table(series.stages.dropna(axis=1, how="all").rename(columns=_HEADERS))

    page.heading("Eigenvalues")
    page.figure(
        charts.unit_circles(series),
        caption="A mode decays slowly near the circle and oscillates faster the further it lies from the "
        "positive real axis. Long stages are drawn from evenly spaced windows. A stage's typical window is "
        "the one with the median of mean |Im λ|.",
    )
    page.figure(
        charts.frequency_and_stability(series),
        caption="A conjugate pair is one point. Bars are the mean and standard deviation of all windows.",
    )
    page.heading("Over time")
    page.figure(
        charts.trends(series),
        caption="A penalty shrinks eigenvalues, so a change that least squares lacks may come from β.",
    )
    _add_channels(page, series, positions)
    if len(series.comparisons):
        page.heading("Between stages")
        page.text(
            "The Kolmogorov-Smirnov (KS) test treats the eigenvalues of a window as independent, which they "
            "are not, so its p can be far too small. Rely on the permutation test, which shuffles whole "
            "windows. Both describe this recording alone, and a slow drift also counts as a difference. "
            f"The table has {len(series.comparisons)} rows, as in comparisons.csv."
        )
        page.table(series.comparisons.drop(columns=["windows_a", "windows_b"]).rename(columns=_HEADERS))

    page.heading("The fit")
    if series.settings.method == "lasso":
        page.figure(
            charts.error_curves(series),
            caption="One-step error on each window's last fifth, of fits to the rest. Below 1, LASSO wins.",
        )
    page.figure(
        charts.state_matrices(series),
        caption="The state matrix of each stage's typical window, with channels counted from 0. White is "
        "zero or left out; the largest tenth of the entries is at full color.",
    )
    page.write(path)


def _subtitle(series: ModeSeries) -> str:
    settings = series.settings
    if settings.sparsity is not None:
        choice = f"{settings.sparsity:.1%} zeros"
    elif settings.method == "threshold":
        choice = "small entries zeroed"
    else:
        choice = "β chosen on held-out samples" if settings.beta is None else f"β = {settings.beta:g} µV²"
    parts = [f"{'LASSO' if settings.method == 'lasso' else 'Least squares'}, {choice}"]
    if settings.notch:
        parts.append(f"notch at {settings.notch:g} Hz")
    if settings.band:
        parts.append("band {:g}-{:g} Hz".format(*settings.band))
    return " · ".join(parts)


def _tiles(series: ModeSeries) -> list[tuple[str, str, str]]:
    table, settings = series.table, series.settings
    fitted = table[table["n_channels"] > 0]
    ratio = (fitted["error"] / fitted["error_least_squares"]).median()
    return [
        (
            "Windows fitted",
            f"{len(fitted):,} of {len(table):,}",
            f"{settings.window / series.sfreq:.3g} s each",
        ),
        ("Channels", str(len(series.ch_names)), f"at {series.sfreq:g} Hz"),
        ("Density", f"{fitted['density'].mean():.0%}", "of the matrix is not zero"),
        ("Held-out error", f"{ratio:.3g} ×", "that of least squares, median"),
        (
            "Criticality",
            f"{fitted['criticality'].mean():.1%}",
            f"of modes have |λ| above {settings.critical:g}",
        ),
    ]


def _add_channels(page: Page, series: ModeSeries, positions: Positions | None) -> None:
    layout, groups = electrode_layout(positions, len(series.ch_names)), stage_windows(series)
    page.heading("Which channels take part")
    page.text(
        "In each window, a cluster is represented by the eigenvector of the eigenvalue nearest its centroid, "
        f"scaled so that its largest entry is 1. Gray channels have no value. {layout.caption}"
    )
    for column, scale, caption in (
        ("magnitude", "mean size", "How much: a channel's mean size in that eigenvector."),
        ("share", "share of windows", f"How often: the windows in which its size is {TAKES_PART} or more."),
    ):
        maps = [
            (f"{stage}, {cluster}", participation_of(series, stage, cluster, column))
            for cluster in CLUSTERS
            for stage in groups
        ]
        page.figure(charts.electrode_maps(maps, series.ch_names, layout, scale=scale), caption=caption)
    maps = []
    for index, cluster in enumerate(CLUSTERS):
        for stage, windows in groups.items():
            window = typical_window(series, windows)
            value = series.arrays["representatives"][window, index]
            mode = (
                "none"
                if np.isnan(value)
                else f"{frequency_of(value, series.sfreq):.1f} Hz, |λ| {abs(value):.2f}"
            )
            maps.append((f"{stage}, {cluster}: {mode}", np.abs(series.arrays["vectors"][window, index])))
    page.figure(
        charts.electrode_maps(maps, series.ch_names, layout, scale="size"),
        caption="The eigenvectors of each stage's typical window. They vary much from window to window.",
    )
