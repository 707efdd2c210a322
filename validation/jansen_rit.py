"""The figures of docs/jansen-rit.md: planted parameters treated as EEG, surgery/, and the paper's filter.

With the path of a PNG file as its argument, it draws the page's picture instead.
"""

import dataclasses
import itertools
import math
import sys
import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import signal

import sopor
from benchmarks.harness import data_folder, show
from sopor.dynamics.jansen_rit import unscented as column
from sopor.dynamics.jansen_rit.filter import (
    PARAMETERS,
    EegFilter,
    JansenRitEegSettings,
    JansenRitFilterSettings,
)
from sopor.dynamics.jansen_rit.tracking import eeg_epochs, track_jansen_rit
from sopor.io.labels.cohort import read_cohort
from sopor.physiology.jansen_rit import JansenRit, simulate_jansen_rit
from sopor.preprocessing.epochs.cleaning import Epochs
from sopor.tracks.optional.jansen_rit import COLUMNS, DETERMINED_SD, MISFIT, POOR_FIT
from sopor.training.cases import load_cases
from sopor.training.class_labels import label_each_second
from sopor.training.contract import parse_method
from sopor.training.scoring.classifiers import evaluate_classifiers

STANDARD = np.array([22.0, 50.0, 220.0])
LOWEST, HIGHEST = (16, 35, 130), (32, 70, 330)
SFREQ, DURATION_S = 250, 120
MEASURES = ("jansen-rit", "jansen-rit:observation=rescaled-0.1")


def treated_as_eeg(knots, rng, background):
    """The model's output, with parameters that pass through `knots`, behind an amplifier of unknown make.

    It gets 1/f noise whose SD is the share `background` of its own, a first-order high-pass at 0.1 to 1 Hz,
    and a gain that gives 10 to 30 µV. Returns the samples and the parameters of each second.
    """
    varying = dict(zip(PARAMETERS, np.transpose(knots), strict=True))
    run = simulate_jansen_rit(DURATION_S, varying=varying, seed=rng.integers(2**31))
    y = signal.resample_poly(run.y - run.y.mean(), SFREQ, 1000)
    freqs = np.fft.rfftfreq(y.size, 1 / SFREQ).clip(0.5)
    pink = np.fft.irfft(np.fft.rfft(rng.normal(size=y.size)) / np.sqrt(freqs))
    x = y / y.std() + background * pink / pink.std()
    x = signal.lfilter(*signal.butter(1, rng.uniform(0.1, 1), "highpass", fs=SFREQ), x)
    return rng.uniform(10, 30) * x, pd.DataFrame(run.varying).to_numpy()[::1000]


def reported(x, truth, measure):
    """Estimates, SDs and truth of the seconds that `sopor analyze` reports, each (n, 3)."""
    trend = sopor.analyze(x, SFREQ, measures=measure).trend
    theta, sd = (trend[[name + end for name in COLUMNS.values()]].to_numpy() for end in ("", "_sd"))
    return np.array([theta, sd, truth])[:, np.isfinite(theta[:, 0])]


def planted_as_eeg():
    rng = np.random.default_rng(2016)
    print("| Simulated | Filter | Median error | Median SD | Truth within 2 SD | Determined | Worst run |")
    print("|---|---|---|---|---|---|---|")
    for name, n_knots, background in (("steady", 1, 0.1), ("steady, noisy", 1, 0.5), ("drifting", 2, 0.25)):
        runs = [
            treated_as_eeg(rng.uniform(LOWEST, HIGHEST, (n_knots, 3)), rng, background) for _ in range(20)
        ]
        for measure in MEASURES:
            each = [reported(*run, measure) for run in runs]
            theta, sd, truth = np.concatenate(each, axis=1)
            figures = (
                np.median(np.abs(theta / truth - 1), axis=0),
                np.median(sd / theta, axis=0),
                np.mean(np.abs(theta - truth) < 2 * sd, axis=0),
                np.mean(sd <= DETERMINED_SD * theta, axis=0),
                np.min([np.mean(np.abs(t - true) < 2 * s, axis=0) for t, s, true in each], axis=0),
            )
            print(f"| {name} | `{measure}` | " + " | ".join(map(percents, figures)) + " |", flush=True)
        print(
            f"| {name} | the standard values | {percents(np.median(np.abs(STANDARD / truth - 1), axis=0))} |"
        )
        show(f"{name}: seconds that the artifact rule accepts", 100 * len(truth) / 20 / DURATION_S, "%")
    for planted in ((18, 50, 220), (22, 50, 220), (26, 50, 220), (30, 50, 220), (22, 50, 150), (22, 50, 320)):
        run = treated_as_eeg([planted], rng, 0.1)
        for measure in MEASURES:
            theta, sd, _ = np.median(reported(*run, measure), axis=1)
            print(
                planted, measure, *(f"{t:.1f} ± {s:.1f}" for t, s in zip(theta, sd, strict=True)), sep="   "
            )


def percents(shares):
    return ", ".join(f"{share:.0%}" for share in shares)


def planted_drift():
    """Eight simulations of 100 s, one for each way of starting 20% above or below the truth."""
    errors, covered = [], []
    for seed, factors in enumerate(itertools.product((0.8, 1.2), repeat=3)):
        knots = STANDARD * np.random.default_rng(seed).uniform(0.8, 1.2, (4, 3))
        run = simulate_jansen_rit(100, varying=dict(zip(PARAMETERS, knots.T, strict=True)), seed=seed)
        start = JansenRit(**dict(zip(PARAMETERS, knots[0] * factors, strict=True)))
        table = track_jansen_rit(run.y, model=start).table()
        truth = pd.DataFrame(run.varying).to_numpy()
        miss = np.abs(table[list(PARAMETERS)].to_numpy() - truth)
        errors.append(np.median(miss / truth, axis=0))
        covered.append((miss < 2 * table[[f"{name}_sd" for name in PARAMETERS]].to_numpy()).mean(axis=0))
    for k, name in enumerate(PARAMETERS):
        show(
            f"Simulated drift: median error of {name}, mean of 8 runs", 100 * np.mean(errors, axis=0)[k], "%"
        )
        show("  in the worst run", 100 * np.max(errors, axis=0)[k], "%")
        show("  truth within 2 SD", 100 * np.mean(covered, axis=0)[k], "% of time")


def sample_of(entry):
    """The first 50 accepted seconds of a case and 50 from its middle. No label is read."""
    recording = entry.read()
    epochs = eeg_epochs(recording.data[0], recording.sfreq, "80hz")
    accepted = np.flatnonzero(epochs.accepted)
    chosen = np.concatenate([accepted[:50], accepted[accepted.size // 2 :][:50]])
    # The second after each chosen one stays as a rejected epoch, so that the filter knows of the seams.
    kept = np.union1d(chosen, chosen + 1)
    return Epochs(epochs.samples[kept], np.where(np.isin(kept, chosen), None, "left out"))


def fit_of(settings, samples):
    """The negative log-likelihood of the innovations for each step, and the percent of steps on a bound."""
    scores = []
    for epochs in samples:
        for _, _, rows in EegFilter(JansenRit(), settings).push(epochs):
            error, variance = rows[:, column.INNOVATION], rows[:, column.INNOVATION_VARIANCE]
            held = (rows[:, column.THETA] <= settings.low) | (rows[:, column.THETA] >= settings.high)
            scores.append(
                [np.mean(error**2 / variance + np.log(variance)) / 2, 100 * held.any(axis=1).mean()]
            )
    return np.mean(scores, axis=0)


def choice_of_settings(entries):
    samples = [sample_of(entry) for entry in entries[::2]]
    candidates = [
        dataclasses.replace(
            JansenRitEegSettings(),
            drift=tuple(spread * STANDARD * math.sqrt(2 / relax_s)),
            state_noise=(0, 0, 0, 0, 0, noise),
            start_sd=spread,
            relax_s=relax_s,
        )
        for noise, relax_s, spread in itertools.product((0, 2000, 4000), (1, 5, 25), (0.05, 0.1, 0.2))
    ]
    scored = [JansenRitEegSettings(), JansenRitFilterSettings(), *candidates]
    ours, free, *others = Parallel(-1, prefer="threads")(delayed(fit_of)(each, samples) for each in scored)
    for name, (loss, held) in (("EEG settings", ours), ("Settings for the model's output", free)):
        show(f"{name} on EEG: negative log-likelihood", loss, "a step")
        show("  steps on a bound", held, "%")
    best = min(loss for loss, held in others if held == 0)
    show(f"Best of the {len(candidates)} candidates that touch no bound", best, "a step")


def surgery(entries):
    trainer = parse_method("jansen-rit:observation=amplifier")
    cases = load_cases(entries, [trainer.measures()])[0][trainer.measures()]
    seconds = pd.concat(
        case.trend.assign(subject=case.subject, band=label_each_second(case)) for case in cases
    ).dropna(subset=MISFIT)
    show("surgery/: median misfit", seconds[MISFIT].median(), "")
    show(f"  seconds with a misfit over {POOR_FIT:g}", 100 * (seconds[MISFIT] > POOR_FIT).mean(), "%")
    state = seconds["band"].map({3: "awake", 2: "sedated", 1: "anesthetized", 0: "anesthetized"})
    for name, estimate in COLUMNS.items():
        share = seconds[f"{estimate}_sd"] / seconds[estimate]
        show(f"{name}: median SD", 100 * share.median(), "% of it")
        show("  determined", 100 * (share <= DETERMINED_SD).mean(), "% of time")
        medians = seconds.groupby(["subject", state.to_numpy()])[estimate].median().unstack()
        for each in ("awake", "sedated", "anesthetized"):
            show(f"  {each}, median case", medians[each].median(), "")
        rises = (medians["anesthetized"] > medians["awake"]).sum()
        show("  rises from awake to anesthetized", rises, f"of {len(cases)} cases")
    print(evaluate_classifiers([(trainer, cases)]).headline.iloc[0].to_string())


def picture(entries, path):
    """docs/images/jansen-rit-drift.png: a planted course, and the first operation's first 12 minutes."""
    from matplotlib import pyplot

    x, truth = treated_as_eeg([(18, 58, 260), (30, 46, 200)], np.random.default_rng(0), 0.25)
    recording = entries[0].read()
    signals = {
        "Simulated, with planted parameters": (x, SFREQ),
        "An operation (Li Ma 2017, CC BY 4.0)": (recording.data[0, : 720 * 125], recording.sfreq),
    }
    figure, grid = pyplot.subplots(3, 2, sharex="col", sharey="row", figsize=(10, 6), layout="constrained")
    for panels, (title, (samples, sfreq)) in zip(grid.T, signals.items(), strict=True):
        ours, papers = (
            sopor.analyze(samples, sfreq, measures=name).trend.dropna(subset="jr_input") for name in MEASURES
        )
        for axes, name in zip(panels, COLUMNS.values(), strict=True):
            time_s, value, sd = ours["time_s"], ours[name], ours[f"{name}_sd"]
            axes.plot(time_s, value, label="estimate")
            axes.fill_between(time_s, value - 2 * sd, value + 2 * sd, alpha=0.2, linewidth=0, label="± 2 SD")
            axes.plot(papers["time_s"], papers[name], color="0.4", linewidth=0.7, label="the paper's filter")
        panels[0].set_title(title)
        panels[-1].set_xlabel("Time (s)")
    for axes, course, label, top in zip(
        grid[:, 0], truth.T, ("B (mV)", "b (1/s)", "mu (1/s)"), (50, 110, 500), strict=True
    ):
        axes.plot(course, color="C3", label="truth")
        axes.set(ylabel=label, ylim=(0, top))
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=90)


def main(image=None):
    entries = read_cohort(data_folder() / "surgery" / "bands.csv")
    with warnings.catch_warnings(action="ignore", category=sopor.SoporWarning):
        if image:
            picture(entries, image)
            return
        planted_as_eeg()
        surgery(entries)
    planted_drift()
    choice_of_settings(entries)


if __name__ == "__main__":
    main(*sys.argv[1:2])
