"""The report of `sopor modes`."""

from pathlib import Path

import numpy as np

from sopor.dynamics.modes.eigenmodes import CLUSTERS, frequency_of
from sopor.io.positions import Positions
from sopor.report.modes import charts, views
from sopor.report.modes.electrode_layout import Layout, electrode_layout
from sopor.report.modes.heads import electrode_maps
from sopor.report.page import Page
from sopor.study.stages.findings import SIGNIFICANT, findings
from sopor.study.stages.maps import REPEATS
from sopor.study.stages.mode_series import (
    TAKES_PART,
    ModeSeries,
    cluster_maps,
    rhythm_span,
    stage_windows,
    typical_window,
)

_HEADERS = {
    "beta": "median β",
    "error_ratio": "error / least squares",
    "n_channels": "channels",
    "mean_abs_imag": "mean |Im λ|",
    "mean_stability": "mean stability",
    "mean_frequency_hz": "mean frequency (Hz)",
    "criticality_least_squares": "criticality, least squares",
    "mean_abs_imag_least_squares": "mean |Im λ|, least squares",
    "slow_repeatability": "slow map's r",
    "fast_repeatability": "fast map's r",
    "stage_a": "stage A",
    "stage_b": "stage B",
    "mean_a": "mean of A",
    "mean_b": "mean of B",
    "ks_statistic": "KS distance",
    "ks_p": "KS p",
    "permutation_p": "permutation p",
    "permutation_p_holm": "with Holm's correction",
}
_RHYTHM_HEADERS = {
    "rhythm_windows": "stretches",
    "rhythm_share": "share with a peak",
    "rhythm_hz": "frequency (Hz)",
    "rhythm_damping": "damping (1/s)",
    "rhythm_power": "power (µV²)",
    "rhythm_front": "place, from back (−1) to front (1)",
    "rhythm_repeatability": "map's r",
}
_REPEATING = (
    f"r is the mean correlation of each window's map with the next. A map whose r is below {REPEATS}, or "
    "within chance, is left gray, as are channels without a value."
)


def write_modes_report(series: ModeSeries, positions: Positions | None, path: Path) -> None:
    page = Page(f"Eigenmodes of {series.name}", subtitle=_subtitle(series), simulated=series.simulated)
    layout = electrode_layout(positions, series.head, len(series.ch_names))
    _add_findings(page, series)
    page.notes(series.notes)
    if series.settings.rhythm:
        _add_rhythm(page, series, layout, series.settings.rhythm)

    page.heading("The state matrix")
    page.text(
        "It predicts each sample from the one before. So it can't hold a rhythm that is in phase across "
        "channels, as most of the scalp's are, and its frequencies are not those of the spectrum's peaks."
        + ("" if series.settings.rhythm else " To follow one, such as alpha, add --rhythm 7 16.")
    )
    page.tiles(_tiles(series))
    stages = series.stages.drop(columns=list(_RHYTHM_HEADERS), errors="ignore")
    page.table(stages.dropna(axis=1, how="all").rename(columns=_HEADERS))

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
    _add_channels(page, series, layout)
    if len(series.comparisons):
        page.heading("All tests between stages")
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


def _add_findings(page: Page, series: ModeSeries) -> None:
    if told := findings(series.comparisons, list(stage_windows(series))):
        page.heading("What differs between stages")
        for finding in told:
            page.text(f"From {finding.first} to {finding.second}: {finding.text}.")
        page.text(
            f"These are means, of measures whose permutation p is below {SIGNIFICANT} after Holm's "
            "correction. They describe this recording alone. All tests are further down."
            + " A place runs from −1 at the back of the head to 1 at the front."
            * ("rhythm_front" in series.stages)
        )


def _add_rhythm(page: Page, series: ModeSeries, layout: Layout, band: tuple[float, float]) -> None:
    page.heading("The rhythm at {:g}-{:g} Hz".format(*band))
    panels = views.rhythm_panels(series)
    page.figure(
        electrode_maps(panels, series.ch_names, layout, scale=views.RHYTHM_SCALE, columns=len(panels)),
        caption=f"The rhythm's mean amplitude in each channel. {_REPEATING} {layout.caption}",
    )
    page.table(series.stages.filter(["stage", *_RHYTHM_HEADERS]).rename(columns=_RHYTHM_HEADERS))
    span_s = rhythm_span(series) * series.settings.window / series.sfreq
    if series.table["rhythm_hz"].notna().any():
        page.figure(
            charts.rhythm_trends(series),
            caption=f"Each point is fitted to the last {span_s:.3g} s. A window without a peak above its "
            "background has none. The table gives medians. Damping is low for a steady rhythm and high for "
            "one that waxes and wanes.",
        )


def _add_channels(page: Page, series: ModeSeries, layout: Layout) -> None:
    groups, judged = stage_windows(series), cluster_maps(series)
    page.heading("Which channels take part in the eigenmodes")
    page.text(
        "In each window, a cluster is represented by the eigenvector of the eigenvalue nearest its centroid, "
        f"scaled so that its largest entry is 1. {_REPEATING} {layout.caption}"
    )
    much, often, typical = [], [], []
    for index, cluster in enumerate(CLUSTERS):
        for stage, windows in groups.items():
            title, verdict, window = (
                f"{stage}, {cluster}",
                judged[stage, cluster],
                typical_window(series, windows),
            )
            much.append(views.map_panel(title, verdict, verdict.mean))
            often.append(
                views.map_panel(title, verdict, views.participation_of(series, stage, cluster, "share"))
            )
            if verdict.repeats and np.isfinite(value := series.arrays["representatives"][window, index]):
                title += f": {frequency_of(value, series.sfreq):.1f} Hz, |λ| {abs(value):.2f}"
            typical.append(views.map_panel(title, verdict, np.abs(series.arrays["vectors"][window, index])))
    figures = [
        (much, "mean size", "How much: a channel's mean size in that eigenvector."),
        (often, "share of windows", f"How often: the windows in which its size is {TAKES_PART} or more."),
        (typical, "size", "The eigenvectors of each stage's typical window."),
    ]
    if not any(each.repeats for each in judged.values()):
        figures = [(much, "", "No map repeats, so none is drawn. participation.csv has their values.")]
    for maps, scale, caption in figures:
        chart = electrode_maps(maps, series.ch_names, layout, scale=scale, columns=max(len(groups), 2))
        page.figure(chart, caption=caption)
