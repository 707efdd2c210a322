"""The figures of docs/jansen-rit.md: planted parameters, the choice of settings for EEG, and surgery/."""

import dataclasses
import itertools
import math

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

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

STANDARD = np.array([22.0, 50.0, 220.0])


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
    for k, (name, target) in enumerate(zip(PARAMETERS, (5, 5, 10), strict=True)):
        show(
            f"Simulated drift: median error of {name}, mean of 8 runs", 100 * np.mean(errors, axis=0)[k], "%"
        )
        show("  in the worst run", 100 * np.max(errors, axis=0)[k], "%", at_most=target)
        show("  truth within 2 SD", 100 * np.mean(covered, axis=0)[k], "% of time")


def cost_of_rescaling():
    """The model's own output, treated as EEG, which loses its mean."""
    for name, course in (("B", [20, 26]), ("b", [58, 44])):
        run = simulate_jansen_rit(120, varying={name: course})
        for how, options in (("as it is", {}), ("rescaled", {"rescale": True, "artifacts": "off"})):
            values = getattr(track_jansen_rit(run.y, **options), name)
            change = np.nanmean(values[-10_000:]) - np.nanmean(values[2_000:12_000])
            show(f"Simulated {name} from {course[0]} to {course[1]}: change found, {how}", change, "")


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


def case_row(entry):
    recording = entry.read()
    track = track_jansen_rit(recording.data[0], recording.sfreq, rescale="causal", progress=False)
    table = track.table().set_index("time_s")[np.isfinite(track.y)]
    labels, summary = entry.read_labels(recording), track.summary()
    row = {"finite": np.isfinite(table.to_numpy()).all(), "tracked": summary["tracked"]}
    for name in PARAMETERS:
        row[f"{name} held"] = summary["on_bounds"][name]
        row[f"{name} low"], row[f"{name} high"] = table[name].quantile([0.01, 0.99])
    for state, bands in (("awake", [3]), ("sedated", [2]), ("anesthetized", [0, 1])):
        times = labels.time_s[np.isin(labels.values, bands)]
        medians = pd.concat([table.loc[time - 30 : time] for time in times]).median()
        row |= {f"{name} {state}": medians[name] for name in PARAMETERS}
    return row


def surgery(entries):
    cases = pd.DataFrame(Parallel(2, prefer="threads")(delayed(case_row)(entry) for entry in entries))
    show("surgery/: cases with every estimate finite", cases["finite"].sum(), "cases", at_least=len(cases))
    show("  seconds accepted, median case", 100 * cases["tracked"].median(), "%")
    for name in PARAMETERS:
        show(f"{name}: on a bound, worst case", 100 * cases[f"{name} held"].max(), "% of time", at_most=1)
        show("  lowest 1st percentile of a case", cases[f"{name} low"].min(), "")
        show("  highest 99th percentile of a case", cases[f"{name} high"].max(), "")
        show("  awake, median case", cases[f"{name} awake"].median(), "")
        for state in ("sedated", "anesthetized"):
            show(f"  {state}, median case", cases[f"{name} {state}"].median(), "")
            rises = (cases[f"{name} {state}"] > cases[f"{name} awake"]).sum()
            show(f"  rises from awake to {state}", rises, f"of {len(cases)} cases")


def main():
    planted_drift()
    cost_of_rescaling()
    entries = read_cohort(data_folder() / "surgery" / "bands.csv")
    choice_of_settings(entries)
    surgery(entries)


if __name__ == "__main__":
    main()
