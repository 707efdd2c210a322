"""The figures of docs/phases.md: automatic phases, band power, coupling and suppression."""

import warnings

import numpy as np
import pandas as pd
from scipy import signal

import sopor
from benchmarks.harness import data_folder, show
from sopor.io import read_cohort, read_labels
from sopor.measures import band_power, slow_alpha_coupling
from sopor.study.phases.finding import phases_from_index
from sopor.tracks.core import BANDS


def maintenance(phases, n_seconds):
    found = [phase.seconds(n_seconds) for phase in phases if phase.name == "maintenance"]
    return found[0] if found else np.zeros(n_seconds, dtype=bool)


def automatic_phases() -> None:
    """The same rule on the monitor's BIS is the yardstick, as these cases have no event times."""
    wrongly, caught, edges = [], [], []
    for entry in read_cohort(data_folder() / "surgery" / "bis.csv"):
        trend = sopor.analyze(entry.recording, entry.sfreq, scale=entry.scale, progress=False).trend
        bis = read_labels(entry.labels).at(trend["time_s"], within_s=2.5)
        found, truth = (
            maintenance(phases_from_index(each), len(trend)) for each in (trend["index"].to_numpy(), bis)
        )
        wrongly.append(np.mean(found[~truth]))
        caught.append(np.mean(found[truth]))
        edges.append(np.abs(np.flatnonzero(found)[[0, -1]] - np.flatnonzero(truth)[[0, -1]]))
    print(
        f"Maintenance from the index against maintenance from BIS, {len(edges)} cases that trained the index"
    )
    for name, apart_s in zip(("start", "end"), np.transpose(edges), strict=True):
        show(f"its {name}: median difference (largest {apart_s.max()} s)", np.median(apart_s), "s")
    show("share of BIS's maintenance that is found, mean (the whole case: 100)", 100 * np.mean(caught), "%")
    show(
        "share of the other time that is taken for it, mean (the whole case: 100)",
        100 * np.mean(wrongly),
        "%",
    )


def clean_stretches(trend, length_s):
    """The starts of stretches in maintenance that are usable throughout, with a second to spare."""
    good = maintenance(phases_from_index(trend["index"].to_numpy()), len(trend)) & (trend["quality"] == "ok")
    starts = range(0, len(trend) - length_s - 1, length_s)
    return [start for start in starts if good[start : start + length_s + 1].all()]


def spectra_and_coupling(cases) -> None:
    differences, stretches = [], []
    for recording, result in cases:
        starts = clean_stretches(result.trend, 120)
        own = [recording.crop(start, start + 120).data[0] for start in starts]
        stretches += [own] if own else []
        for start, x in zip(starts, own, strict=True):
            ours, (freqs, psd) = result.summary(start, start + 120), signal.welch(x, 128, nperseg=512)
            differences.append(
                {
                    name: ours[f"{name}_db"] - 10 * np.log10(band_power(freqs, psd, *b))
                    for name, b in BANDS.items()
                }
            )
    print(f"Band power of {len(differences)} stretches of 2 min, less SciPy's Welch of the raw samples (dB)")
    print(pd.DataFrame(differences).quantile([0.025, 0.5, 0.975]).round(2).to_string())

    slow = signal.butter(6, 4, fs=128, output="sos")
    real, swapped = [], []
    for own, other in zip(stretches, [*stretches[1:], stretches[0]], strict=True):
        for k, x in enumerate(own):
            y = other[k % len(other)]
            real.append(slow_alpha_coupling(x, 128, seed=k).p)
            mixed = signal.sosfiltfilt(slow, x) + y - signal.sosfiltfilt(slow, y)
            swapped.append(slow_alpha_coupling(mixed, 128, seed=k).p)
    print(f"Coupling with p ≤ 0.05 in those stretches, of {len(stretches)} operations")
    show("as recorded", 100 * np.mean(np.less_equal(real, 0.05)), "%")
    show("with the alpha of another operation (5 is right)", 100 * np.mean(np.less_equal(swapped, 0.05)), "%")


def detectors(paths, cases) -> None:
    rows = []
    for path, (_, result) in zip(paths, cases, strict=True):
        if not path.with_suffix(".labels.csv").exists():
            continue
        trend, (onsets, durations) = result.trend, result.suppression.to_numpy().T
        middles = trend["time_s"].to_numpy() - 0.5
        own = np.searchsorted(onsets, middles) > np.searchsorted(onsets + durations, middles)
        found = {
            "sopor": own,
            "classic-suppression": trend["classic_suppressed"],
            "westover": trend["westover_suppressed"],
        }
        label = read_labels(path.with_suffix(".labels.csv")).at(middles - 0.22)  # the detectors' lag
        table = pd.DataFrame(found | {"never": 0}).astype(float).assign(label=label).dropna()
        rows.append(table.replace({"label": {"ok": "other"}}).query("label in ('suppression', 'other')"))
    table = pd.concat(rows)
    counts = table["label"].value_counts().to_dict()
    print(f"Percent of labeled time called suppressed, {len(rows)} operations, seconds: {counts}")
    print((100 * table.groupby("label").mean()).round(1).to_string())


def main() -> None:
    warnings.simplefilter("ignore", sopor.SoporWarning)
    automatic_phases()
    paths = [
        path
        for name in ("operations", "suppression", "emergence")
        for path in sorted(data_folder().glob(f"{name}/*.npy"))
    ]
    recordings = [sopor.read(path, sfreq=128) for path in paths]
    cases = [
        (each, sopor.analyze(each, measures="classic-suppression,westover", progress=False))
        for each in recordings
    ]
    spectra_and_coupling(cases)
    detectors(paths, cases)


if __name__ == "__main__":
    main()
