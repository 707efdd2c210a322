"""The modes of all windows, and what they say about each stage."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sopor._types import Floats, Ints
from sopor.dynamics.modes.eigenmodes import CLUSTERS, Complexes, frequency_of
from sopor.dynamics.modes.rhythm.stretch import windows_in_stretch
from sopor.dynamics.modes.state_matrix import ModeSettings
from sopor.study.stages.comparison import compare_stages
from sopor.study.stages.head import Head
from sopor.study.stages.maps import StageMap, stage_map
from sopor.study.stages.rhythms import StageRhythm, stage_rhythms

TAKES_PART = 0.5
"""A channel takes part in a mode where its entry is at least this share of the eigenvector's largest."""

# With fewer in each of two stages, no permutation test can reach p = 0.05.
_FEWEST_WINDOWS = 4
_STAGE_MEANS = (
    "n_channels",
    "density",
    "criticality",
    "mean_abs_imag",
    "mean_stability",
    "mean_frequency_hz",
    "criticality_least_squares",
    "mean_abs_imag_least_squares",
)


@dataclass(frozen=True, eq=False, repr=False)
class ModeSeries:
    """`table` is modes.csv. `arrays` holds the arrays of each window's `WindowModes`, stacked."""

    table: pd.DataFrame
    arrays: dict[str, np.ndarray]
    ch_names: list[str]
    sfreq: float
    settings: ModeSettings
    name: str
    simulated: bool
    notes: list[str]
    head: Head | None

    @cached_property
    def stages(self) -> pd.DataFrame:
        """A row a stage: its windows, their median beta and error relative to least squares, and means.

        `slow_repeatability` and `fast_repeatability` say how well the clusters' maps repeat. With a rhythm,
        the columns `rhythm_…` give how often it was found, its medians, and how well its map repeats.
        """
        rows, maps, rhythms = [], cluster_maps(self), rhythms_of(self)
        for stage, windows in stage_windows(self).items():
            part = self.table.iloc[windows]
            medians = {
                "beta": part["beta"].median() if self.settings.method == "lasso" else np.nan,
                "error_ratio": (part["error"] / part["error_least_squares"]).median(),
            }
            rows.append({"stage": stage, "windows": len(part), **medians, **part[list(_STAGE_MEANS)].mean()})
            rows[-1] |= {f"{name}_repeatability": maps[stage, name].repeatability for name in CLUSTERS}
            rows[-1] |= rhythms[stage].figures() if rhythms else {}
        return pd.DataFrame(rows)

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Tests between each pair of stages; see `sopor.study.compare_stages`.

        A rhythm's measures are corrected among themselves, so that the others don't depend on them.
        """
        measures = {name: self.table[name].to_numpy() for name in ("mean_abs_imag", "criticality", "density")}
        for prefix, cluster in (("", None), ("slow_", 0), ("fast_", 1)):
            eigenvalues = folded_eigenvalues(self, cluster)
            measures[f"{prefix}frequency"] = frequency_of(eigenvalues, self.sfreq)
            measures[f"{prefix}stability"] = np.abs(eigenvalues)
        tests = compare_stages(measures, self.table["stage"])
        if not (rhythms := rhythms_of(self)) or tests.empty:
            return tests
        of_rhythms = pd.concat(each.measures for each in rhythms.values()).reindex(self.table.index)
        more = compare_stages({str(name): of_rhythms[name] for name in of_rhythms}, self.table["stage"])
        return pd.concat([tests, more], ignore_index=True) if len(more) else tests

    @cached_property
    def participation(self) -> pd.DataFrame:
        """For each stage, cluster and channel: how much and how often it takes part.

        `magnitude` is the channel's mean size in the cluster's representative eigenvector, whose largest
        entry is 1. `share` is the part of the `windows` in which that size is 0.5 or more. `repeatability`
        is the mean correlation of successive windows' maps, and only a map that `repeats` is a finding.
        """
        parts, maps = [], cluster_maps(self)
        for stage, windows in stage_windows(self).items():
            for index, cluster in enumerate(CLUSTERS):
                sizes = pd.DataFrame(np.abs(self.arrays["vectors"][windows, index]))
                columns = {
                    "stage": stage,
                    "cluster": cluster,
                    "channel": self.ch_names,
                    "windows": sizes.count(),
                    "magnitude": sizes.mean(),
                    "share": (sizes >= TAKES_PART).sum() / sizes.count(),
                    "repeatability": maps[stage, cluster].repeatability,
                    "repeats": maps[stage, cluster].repeats,
                }
                parts.append(pd.DataFrame(columns))
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def rhythm_channels(self) -> pd.DataFrame:
        """For each stage and channel, the rhythm's mean `amplitude_uv`; no rows if none was asked for.

        It is NaN in a stage without a rhythm. `repeatability` and `repeats` are as in `participation`.
        """
        rows = [
            (stage, *channel, each.map.repeatability, each.map.repeats)
            for stage, each in rhythms_of(self).items()
            for channel in zip(self.ch_names, each.map.windows, each.map.mean, strict=True)
        ]
        return pd.DataFrame(
            rows, columns=["stage", "channel", "windows", "amplitude_uv", "repeatability", "repeats"]
        )


def cluster_maps(series: ModeSeries) -> dict[tuple[str, str], StageMap]:
    """For each stage and cluster, the sizes of the representative eigenvectors."""
    return {
        (stage, cluster): stage_map(np.abs(series.arrays["vectors"][windows, index]))
        for stage, windows in stage_windows(series).items()
        for index, cluster in enumerate(CLUSTERS)
    }


def rhythms_of(series: ModeSeries) -> dict[str, StageRhythm]:
    """Each stage's, or nothing if no rhythm was asked for."""
    if series.settings.rhythm is None:
        return {}
    maps, stages = series.arrays["rhythm_maps"], stage_windows(series)
    return stage_rhythms(series.table, maps, stages, span=rhythm_span(series), head=series.head)


def rhythm_span(series: ModeSeries) -> int:
    """How many windows a rhythm is fitted to."""
    window, band = series.settings.window, series.settings.rhythm
    return windows_in_stretch(window, series.sfreq, band) if band else 1


def stage_windows(series: ModeSeries) -> dict[str, Ints]:
    """The fitted windows of each stage, in order of appearance. Without stages, all are one group."""
    fitted = series.table[series.table["n_channels"] > 0]
    groups = {str(stage): part.index.to_numpy() for stage, part in fitted.groupby("stage", sort=False)}
    return groups or {"all": fitted.index.to_numpy()}


def typical_window(series: ModeSeries, windows: Ints) -> int:
    """The window whose mean |Im λ| is the median of the group's."""
    order = np.argsort(series.table["mean_abs_imag"].to_numpy()[windows], kind="stable")
    return int(windows[order[windows.size // 2]])


def folded_eigenvalues(series: ModeSeries, cluster: int | None = None) -> Complexes:
    """(n_windows, n_channels), with NaN for the second of each conjugate pair and outside the cluster."""
    eigenvalues = series.arrays["eigenvalues"]
    kept = (eigenvalues.imag >= 0) & (cluster is None or series.arrays["cluster"] == cluster)
    return np.where(kept, eigenvalues, np.nan)


def elapsed_s(series: ModeSeries) -> Floats:
    """The end of each window, with several recordings laid end to end."""
    return np.arange(1, len(series.table) + 1, dtype=np.float64) * (series.settings.window / series.sfreq)


def stage_notes(table: pd.DataFrame) -> list[str]:
    """What weakens the comparison of these stages."""
    fitted = table["n_channels"].where(table["n_channels"] > 0).groupby(table["stage"], sort=False)
    notes = [
        f"stage {stage!r} has {count} usable windows, too few to compare it with another"
        for stage, count in fitted.count().items()
        if count < _FEWEST_WINDOWS and fitted.ngroups > 1
    ]
    typical = fitted.mean().dropna()
    if typical.size and typical.min() < 0.9 * typical.max():
        notes.append(
            f"stage {typical.idxmin()!r} has {typical.min():.0f} usable channels and "
            f"{typical.idxmax()!r} has {typical.max():.0f}, which alone can make their modes differ; "
            "choose common ones with --channel"
        )
    return notes
