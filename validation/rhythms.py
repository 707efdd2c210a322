"""The figures of docs/rhythms.md: planted rhythms, backgrounds without one, and real recordings."""

import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.signal import periodogram, welch

from benchmarks.harness import data_folder, show
from benchmarks.rhythm_signals import BACKGROUNDS, background, rhythm
from sopor.dynamics.modes.state_matrix import ModeSettings
from sopor.io.reading import read
from sopor.modes import track_modes
from sopor.recording import Recording
from sopor.study.stages.maps import stage_map

BAND = (7, 16)
# Rates and numbers of channels.
SETUPS = ((128, 4), (250, 19), (500, 32), (250, 64))
PROPOFOL = [data_folder() / "propofol-64ch" / f"{name}.mat" for name in ("awake", "low-dose", "high-dose")]


def track(source, band=BAND, **options):
    """The rhythm doesn't depend on the state matrix, so that is fitted the quickest way."""
    return track_modes(source, settings=ModeSettings(rhythm=band, method="threshold"), **options)


def plain_answers(samples, sfreq, band=BAND):
    """The baseline: in every 2 s, the band's highest bin and each channel's amplitude in the band."""
    n = round(2 * sfreq)
    pieces = samples[:, : samples.shape[1] // n * n].reshape(len(samples), -1, n).swapaxes(0, 1)
    hertz, power = periodogram(pieces, sfreq, "hann")
    inside = (hertz >= band[0]) & (hertz <= band[1])
    return hertz[inside][power[..., inside].mean(axis=1).argmax(axis=1)], np.sqrt(
        power[..., inside].sum(axis=2)
    )


def spectral_peak(samples, sfreq):
    hertz, power = welch(samples, sfreq, nperseg=round(2 * sfreq))
    inside = (hertz >= BAND[0]) & (hertz <= BAND[1])
    return hertz[inside][power.mean(axis=0)[inside].argmax()]


def right_channels(maps, channels):
    largest = np.sort(np.argsort(-np.nan_to_num(maps), axis=1)[:, : len(channels)], axis=1)
    return np.isfinite(maps).any(axis=1) & (largest == np.sort(channels)).all(axis=1)


def planted(rng) -> None:
    print("An in-phase rhythm on 4 channels (2 of 4), 30 s for each background and setup, simulated")
    for size, damping in ((10, 0), (5, 0), (20, 1), (20, 3), (20, 6), (10, 3)):
        scores = defaultdict(list)
        for kind in BACKGROUNDS:
            for sfreq, n_channels in SETUPS if not damping else SETUPS[:2]:
                samples, hertz = background(kind, n_channels, 30, sfreq, rng), rng.uniform(8, 14)
                channels = rng.choice(n_channels, min(4, n_channels // 2), replace=False)
                samples[channels] += size * rhythm(hertz, damping, 30, sfreq, rng)
                result = track(Recording(samples, sfreq))
                table, maps, stage = result.table, result.arrays["rhythm_maps"], result.stages.iloc[0]
                plain_hz, plain_maps = plain_answers(samples, sfreq)
                for name, value in {
                    "found": table.rhythm_hz.notna().mean(),
                    "within 0.5 Hz": np.mean(abs(table.rhythm_hz - hertz) <= 0.5),
                    "right channels": right_channels(maps, channels).mean(),
                    "stage within 0.5 Hz": abs(stage.rhythm_hz - hertz) <= 0.5,
                    "damping": stage.rhythm_damping,
                    "amplitude": np.sqrt(np.nanmean(maps[:, channels] ** 2)),
                    "baseline within 0.5 Hz": np.mean(abs(plain_hz - hertz) <= 0.5),
                    "baseline right channels": right_channels(plain_maps, channels).mean(),
                }.items():
                    scores[name].append(float(value))
        table = pd.DataFrame(scores)
        print(f"{size} µV, damping {damping}/s:", table.mean().round(3).to_dict())
        print("  at worst:", table[["within 0.5 Hz", "right channels"]].min().round(2).to_dict())


def false_alarms(rng) -> None:
    print("Share of windows with a rhythm where there is none, 120 s for each setup, simulated")
    stages, shares = [], []
    for kind in BACKGROUNDS:
        results = [track(Recording(background(kind, n, 120, sfreq, rng), sfreq)) for sfreq, n in SETUPS]
        stages += [result.stages.rhythm_hz.notna().any() for result in results]
        shares.append(np.mean([result.table.rhythm_hz.notna().mean() for result in results]))
        show(kind, shares[-1], "")
    show("all", np.mean(shares), "")
    show(f"of the {len(stages)} recordings, those given a frequency", sum(stages), "")


def propofol() -> None:
    result = track(PROPOFOL)
    stages = result.stages.set_index("stage").filter(like="rhythm")
    for path in PROPOFOL:
        samples = read(path).get_data()
        peak, (plain_hz, plain_maps) = spectral_peak(samples, 250), plain_answers(samples, 250)
        hertz = result.table.rhythm_hz[result.table.stage == path.stem]
        for name, value in {
            "spectral peak": peak,
            "windows within 1 Hz": np.mean(abs(hertz - peak) <= 1),
            "baseline within 1 Hz": np.mean(abs(plain_hz - peak) <= 1),
            "baseline repeatability": stage_map(plain_maps).repeatability,
            "baseline repeatability at 3-6 Hz": stage_map(
                plain_answers(samples, 250, (3, 6))[1]
            ).repeatability,
        }.items():
            stages.loc[path.stem, name] = value
    stages["frequency at 3-6 Hz"] = track(PROPOFOL, (3, 6)).stages.set_index("stage").rhythm_hz
    print(stages.T.round(2).to_string())
    tests = result.comparisons[result.comparisons.measure.str.startswith("rhythm")]
    print(tests.filter(regex="stage|measure|mean|holm").round(4).to_string(index=False))


def awake(paths) -> None:
    print(f"{len(paths)} awake recordings, four frontal channels, against the peak of each one's spectrum")
    rows = []
    for path in paths:
        recording = read(path)
        recording = Recording(recording.get_data(), recording.sfreq)
        stage = track(recording).stages.iloc[0]
        rows.append((stage.rhythm_share, stage.rhythm_hz, spectral_peak(recording.data, recording.sfreq)))
    share, hertz, peak = np.transpose(rows)
    show("median share of windows with a rhythm", np.median(share), "")
    show("recordings given a frequency", np.isfinite(hertz).sum(), "")
    show("  within 1 Hz of the peak", np.sum(abs(hertz - peak) <= 1), "")
    show("  for which a constant 10 Hz is", np.sum(np.isfinite(hertz) & (abs(10 - peak) <= 1)), "")
    print(
        "  the others, as (found, peak):",
        np.round([*zip(hertz, peak, strict=True)], 1)[~(abs(hertz - peak) <= 1)].tolist(),
    )


def main() -> None:
    with warnings.catch_warnings():
        # Several inputs are degenerate or lack a rhythm on purpose.
        warnings.filterwarnings("ignore", ".*(rank|count from 0|no rhythm|went flat)")
        planted(np.random.default_rng(100))
        false_alarms(np.random.default_rng(101))
        if PROPOFOL[0].exists():
            propofol()
            awake(sorted(data_folder().glob("awake/s*.edf")))
        else:
            print("No real recordings found; point SOPOR_DATA at them")


if __name__ == "__main__":
    main()
