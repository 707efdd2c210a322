"""The figures of docs/validation.md: the index and suppression, in one table by data set."""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import sopor
from benchmarks.harness import data_folder
from validation.shipped_index import write_cohort

Figures = Iterator[tuple[str, str, float]]
"""The data set, what is measured, and its value."""

INDUCTION_STARTS_S = -300
ANESTHESIA = ("ok", "alpha-suppression", "suppression")
UNPLUGGED_S = {"op4": (2541, 2972), "op5": (235, 267), "op6": (2971, 3007)}
"""Model-labelled, from the traces."""
CHANGES = (
    *("resampled to 64 Hz", "resampled to 100 Hz", "resampled to 499.7 Hz"),
    *("low-passed at 30 Hz", "halved", "doubled", "with 50 Hz hum", "with 60 Hz hum"),
)


def trend_of(path: Path, model: str | None = None, **options: object) -> pd.DataFrame:
    return sopor.analyze(path, progress=False, model=model, **options).trend.set_index("time_s")


def _no_state(trends: list[pd.DataFrame]) -> float:
    rows = pd.concat(trends).query("quality == 'ok'").dropna(subset="index")
    return 100 * rows["state"].isna().mean()


def other_devices(data: Path, model: str | None = None) -> Figures:
    """Recordings that trained no index."""
    ops = {path.stem: trend_of(path, model, sfreq=128) for path in sorted(data.glob("operations/*.npy"))}
    asleep = pd.concat(
        ops[name]["index"][np.isin(sopor.io.read_labels(path).at(ops[name].index - 0.5), ANESTHESIA)]
        for path in data.glob("operations/*.labels.csv")
        for name in [path.name.partition(".")[0]]
    ).dropna()
    yield "operations", "labeled anesthesia read 60 or more, %", 100 * (asleep >= 60).mean()
    yield (
        "operations",
        "awake start of op1-3, lowest",
        min(ops[f"op{k}"]["index"][:60].min() for k in (1, 2, 3)),
    )
    off = [ops[name].loc[start + 1 : stop] for name, (start, stop) in UNPLUGGED_S.items()]
    yield "operations", "unplugged seconds called ok, %", 100 * (pd.concat(off)["quality"] == "ok").mean()
    yield (
        "operations",
        "unplugged seconds with an index after the hold",
        sum(each["index"][30:].count() for each in off),
    )
    yield "operations", "no state, % of usable", _no_state(list(ops.values()))

    cases = [trend_of(path, model, sfreq=128) for path in data.glob("emergence/sevoflurane*.npy")]
    yield "emergence", "first 10 min, highest median", max(each["index"][:600].median() for each in cases)
    yield "emergence", "last 10 s, lowest median", min(each["index"].tail(10).median() for each in cases)
    yield "emergence", "no state, % of usable", _no_state(cases)

    paths = sorted(data.glob("awake/*.npy"))
    people = [trend_of(path, model, sfreq=256 if "muse" in path.stem else 250) for path in paths]
    medians = pd.Series([each["index"].median() for each in people])
    yield "awake, Muse and OpenBCI", "people with an index, of 8", medians.count()
    yield "awake, Muse and OpenBCI", "lowest median", medians.min()
    yield "awake, Muse and OpenBCI", "no state, % of usable", _no_state(people)

    sevoflurane = trend_of(data / "induction" / "sevoflurane.npy", model, sfreq=128)
    yield "induction", "sevoflurane, highest from 220 to 420 s", sevoflurane["index"].loc[220:420].max()
    propofol = trend_of(data / "induction" / "propofol-induction.mat", model)
    yield (
        "induction",
        "propofol, median while awake",
        propofol["index"].loc[30 : -70 - INDUCTION_STARTS_S].median(),
    )
    yield "induction", "propofol, highest of the last 10 s", propofol["index"].tail(10).max()
    yield "induction", "no state, % of usable", _no_state([sevoflurane, propofol])
    for name in ("awake", "low-dose", "high-dose"):
        last = trend_of(data / "propofol-64ch" / f"{name}.mat", model, channel=41)["index"].iloc[-1]
        yield "propofol-64ch", f"{name}, last value of a frontal channel", last

    lulled = {name: trend_of(data / "suppression" / f"{name}.npy", model, sfreq=128) for name in "abcd"}
    labels = {name: sopor.io.read_labels(data / "suppression" / f"{name}.labels.csv") for name in lulled}
    lulls = pd.concat(
        t["index"][np.isin(labels[n].at(t.index - 0.5), ANESTHESIA[1:])] for n, t in lulled.items()
    )
    yield "suppression", "labeled lulls read 60 or more, %", 100 * (lulls.dropna() >= 60).mean()
    yield "suppression", "labeled lulls, highest", lulls.max()
    yield (
        "suppression",
        "sedline, median",
        trend_of(data / "suppression" / "sedline.edf", model)["index"].median(),
    )
    yield "suppression", "no state, % of usable", _no_state(list(lulled.values()))


def changed(samples: np.ndarray, sfreq: float, change: str) -> tuple[np.ndarray, float]:
    time_s = np.arange(len(samples)) / sfreq
    if change.startswith("resampled"):
        rate = float(change.split()[-2])
        return signal.resample(samples, round(len(samples) * rate / sfreq)), rate
    if change.startswith("low-passed"):
        return signal.sosfiltfilt(signal.butter(4, 30, fs=sfreq, output="sos"), samples), sfreq
    if change.endswith("hum"):
        return samples + 50 * np.sin(2 * np.pi * float(change.split()[1]) * time_s), sfreq
    return samples * {"halved": 0.5, "doubled": 2}[change], sfreq


def shifts(recording: sopor.Recording, model: str | None = None) -> dict[str, float]:
    """For each change, the median move of the index outside suppression."""
    samples = pd.Series(recording.pick(recording.default_channel).data[0]).interpolate().to_numpy()
    before = sopor.Monitor(recording.sfreq, model=model).push(samples)
    index = before["index"].where(before["suppression_ratio"] == 0)
    moves = {}
    for change in CHANGES:
        after, rate = changed(samples, recording.sfreq, change)
        moves[change] = (sopor.Monitor(rate, model=model).push(after)["index"] - index).abs().median()
    return moves


def changed_signals(data: Path, model: str | None) -> Figures:
    paths = [*sorted(data.glob("suppression/?.npy")), *sorted(data.glob("emergence/*.npy"))]
    moves = pd.DataFrame(shifts(sopor.read(path, sfreq=128), model) for path in paths)
    for change in CHANGES:
        yield "suppression and emergence", f"median move when {change}, worst recording", moves[change].max()


def suppression_counts(labels_path: Path) -> np.ndarray:
    """Seconds of hits, false alarms and misses, in the stretches labeled `suppression`, `other` or `ok`."""
    result = sopor.analyze(str(labels_path).replace(".labels.csv", ".npy"), 128, progress=False)
    times = np.arange(0, len(result.trend), 0.05)
    labels = sopor.io.read_labels(labels_path).at(times)
    found = np.zeros(len(times), dtype=bool)
    for onset, duration in result.suppression.to_numpy():
        found |= (times >= onset) & (times < onset + duration)
    true, other = labels == "suppression", np.isin(labels, ["other", "ok"])
    return 0.05 * np.array([(found & true).sum(), (found & other).sum(), (~found & true).sum()])


def f1(counts: np.ndarray) -> float:
    return 2 * counts[0] / (2 * counts[0] + counts[1] + counts[2])


def suppression(data: Path) -> Figures:
    paths = [*data.glob("suppression/*.labels.csv"), *data.glob("operations/*.labels.csv")]
    counts = {path.name.partition(".")[0]: suppression_counts(path) for path in paths}
    yield "suppression and operations", "F1 of suppression, pooled", f1(sum(counts.values()))
    yield "operations", "F1 of suppression in low-voltage EEG (op7)", f1(counts["op7"])
    checked = (sopor.analyze(data / "surgery" / f"case{k}.mat", 125, progress=False) for k in (1, 5, 8, 18))
    yield (
        "surgery",
        "episodes in four cases with ground checks only",
        sum(len(r.suppression) for r in checked),
    )


def lead_s(predictions: pd.DataFrame) -> float:
    """How much earlier than BIS the index moves: the median over subjects of the best-fitting shift."""
    leads = np.arange(-40, 41)

    def best(rows: pd.DataFrame) -> int:
        known = rows.dropna(subset=["index", "label"])
        shifted = (np.interp(known["time_s"] - lead, known["time_s"], known["index"]) for lead in leads)
        return leads[np.argmax([np.corrcoef(index, known["label"])[0, 1] for index in shifted])]

    return float(np.median([best(rows) for _, rows in predictions.groupby("subject")]))


def left_out(evaluation: sopor.Evaluation) -> Figures:
    """The shipped index's own cohort, by subject."""
    mean, pooled = evaluation.headline.to_dict("records")
    rows = evaluation.tables["predictions"]
    bis = rows[~rows["labeled_awake"]]
    yield "surgery", "mean absolute error, mean of patients", mean["mean_error"]
    yield "surgery", "  of the best constant", mean["constant_error"]
    yield "surgery", "  of the worst patient", evaluation.tables["subjects"]["mean_error"].max()
    yield "surgery", "r, mean of patients", mean["r"]
    yield "surgery", "Pk, mean of patients", mean["pk"]
    for name in ("bias", "limit_low", "limit_high"):
        yield "surgery", f"Bland-Altman {name}", pooled[name]
    yield "surgery", "bias where BIS is below 30", (bis["index"] - bis["label"])[bis["label"] < 30].mean()
    yield "surgery", "BIS within the interval, %", 100 * pooled["interval_coverage"]
    yield "surgery", "  mean of patients", 100 * mean["interval_coverage"]
    yield "surgery", "mean width of the interval", pooled["interval_width"]
    yield "surgery", "BIS values with an index, %", 100 * pooled["answered"]
    yield "surgery", "BIS of 80 and up read below 60, %", 100 * pooled["awake_missed"]
    yield "surgery", "lead over BIS, s", lead_s(bis)
    yield (
        "surgery",
        "highest in case12's cautery",
        bis.query("subject == 'case12' and 9200 < time_s < 9400")["index"].max(),
    )


def volunteers(evaluation: sopor.Evaluation) -> Figures:
    awake = evaluation.tables["predictions"].query("labeled_awake").dropna(subset="index")
    resting = awake[awake["recording"].str.contains("rest")]
    for name, own in (("at rest", resting), ("doing arithmetic", awake.drop(resting.index))):
        medians = own.groupby("subject")["index"].median()
        yield "awake volunteers", f"{name}: people with a median below 60, of 24", (medians < 60).sum()
        yield "awake volunteers", f"{name}: people with a median of 75 or more", (medians >= 75).sum()
        yield "awake volunteers", f"{name}: lowest median", medians.min()


def _column(*figures: Figures) -> pd.Series:
    return pd.Series({(data_set, what): value for each in figures for data_set, what, value in each})


def main() -> None:
    warnings.simplefilter("ignore", sopor.SoporWarning)
    data = data_folder()
    with tempfile.TemporaryDirectory() as scratch:
        cohort = write_cohort(data, Path(scratch))
        evaluation, earlier = sopor.evaluate(cohort, "index"), sopor.evaluate(cohort, model="index-0.1")
    now = _column(
        left_out(evaluation),
        volunteers(evaluation),
        suppression(data),
        other_devices(data),
        changed_signals(data, None),
    )
    before = _column(
        volunteers(earlier), other_devices(data, "index-0.1"), changed_signals(data, "index-0.1")
    )
    table = pd.DataFrame({"shipped": now, "index-0.1": before.reindex(now.index)})
    print("The index by data set; surgery and the awake volunteers are cross-validated by subject")
    print(table.sort_index(level=0, sort_remaining=False, kind="stable").round(3).to_string(na_rep=""))


if __name__ == "__main__":
    main()
