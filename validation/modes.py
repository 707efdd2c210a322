"""The figures of docs/modes.md: the solver, a planted system, the tests' false alarms, and propofol."""

import warnings

import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.optimize import linear_sum_assignment

from benchmarks import var_signals as signals
from benchmarks.harness import data_folder, show
from sopor.dynamics.modes.sparse_var import sparse_var_path
from sopor.dynamics.modes.state_matrix import ModeSettings
from sopor.dynamics.modes.stream import ModeStream
from sopor.modes import track_modes
from sopor.study.stages.comparison import compare_stages

PROPOFOL = [data_folder() / "propofol-64ch" / f"{name}.mat" for name in ("awake", "low-dose", "high-dose")]


def solver() -> None:
    print("Objective against scikit-learn at tol 1e-9: worst relative difference, 10 betas, every 16th row")
    windows = {
        "128 correlated channels, simulated": signals.correlated_window(128, 500),
        "64 channels mixed at condition 1e8, simulated": signals.ill_conditioned_window(64, 500, 1e8),
        "128 channels of 60 samples, simulated": signals.correlated_window(128, 60),
    }
    if PROPOFOL[0].exists():
        windows["64 channels of awake EEG, rank 61"] = loadmat(PROPOFOL[0])["y"][:500].T
    rows = slice(0, None, 16)
    for name, window in windows.items():
        betas = signals.falling_betas(window, 10, 1e-4)
        ours = signals.objectives(window, betas, sparse_var_path(window, betas)[:, rows], rows)
        peer = signals.objectives(window, betas, signals.sklearn_path(window, betas, rows, tol=1e-9), rows)
        show(name, np.abs(ours / peer - 1).max(), "")


def planted() -> None:
    print("Means over 20 simulated sparse systems of 64 channels, one window each")
    scores = []
    for seed in range(20):
        truth = signals.planted_matrix(64, seed=seed)
        samples, fresh = np.split(signals.run_system(truth, 5500, seed=seed), [500], axis=1)
        for method, settings in (("chosen beta", ModeSettings()), ("least squares", ModeSettings(beta=0))):
            (window,) = ModeStream(250, 64, settings=settings).push(samples)
            distances = np.abs(window.eigenvalues[:, None] - np.linalg.eigvals(truth))
            error, least = (np.mean((fresh[:, 1:] - m @ fresh[:, :-1]) ** 2) for m in (window.matrix, truth))
            score = {
                "true entries found": np.mean(window.matrix[truth != 0] != 0),
                "true zeros left zero": np.mean(window.matrix[truth == 0] == 0),
                "support exactly right above 0.15": np.array_equal(np.abs(window.matrix) > 0.15, truth != 0),
                "distance to the true eigenvalue": distances[linear_sum_assignment(distances)].mean(),
                "error on 5,000 fresh samples, over the true matrix's": error / least,
            }
            scores.append({"method": method, **score})
    for method, means in pd.DataFrame(scores).groupby("method").mean().iterrows():
        for name, value in means.items():
            show(f"{method}: {name}", value, "")


def false_alarms() -> None:
    print("Share of p ≤ 0.05 for stability, in 400 random splits of 30 windows into two false stages")
    rng = np.random.default_rng(0)
    sources = {
        "32 correlated channels, simulated": {"source": signals.correlated_window(32, 15_000), "sfreq": 250}
    }
    if PROPOFOL[0].exists():
        settings = ModeSettings(window=250)
        sources["awake EEG"] = {"source": PROPOFOL[0], "settings": settings}
    for name, options in sources.items():
        eigenvalues = track_modes(**options).arrays["eigenvalues"]
        measure = {"stability": np.where(eigenvalues.imag >= 0, np.abs(eigenvalues), np.nan)}
        tests = pd.concat(
            compare_stages(measure, rng.permutation(["a", "b"] * 15), n_permutations=199, seed=seed)
            for seed in range(400)
        )
        show(f"{name}: Kolmogorov-Smirnov", np.mean(tests.ks_p <= 0.05), "")
        show(f"{name}: window permutation", np.mean(tests.permutation_p <= 0.05), "")


def propofol() -> None:
    if not PROPOFOL[0].exists():
        print("propofol-64ch not found; point SOPOR_DATA at the recordings")
        return
    result = track_modes(PROPOFOL)
    print(result.stages.round(3).to_string(index=False))
    print(
        result.comparisons.drop(columns=["windows_a", "windows_b"]).to_string(
            index=False, float_format="{:.3g}".format
        )
    )
    print(result.table.groupby("stage", sort=False)["rank"].median().to_string())
    wins = result.table.error < result.table.error_least_squares
    show("windows in which the chosen beta beats least squares", wins.mean(), "")
    print("The channels that most often take part in the slow mode")
    slow = result.participation.query("cluster == 'slow'").sort_values(
        "share", ascending=False, kind="stable"
    )
    print(slow.groupby("stage").head(3).sort_index().round(2).to_string(index=False))
    for title, settings in (
        ("At beta 1000", ModeSettings(beta=1000)),
        ("At 80% zeros", ModeSettings(sparsity=0.8)),
        ("Thresholded", ModeSettings(method="threshold")),
    ):
        print(title)
        print(track_modes(PROPOFOL, settings=settings).stages.round(3).to_string(index=False))


def main() -> None:
    with warnings.catch_warnings():
        # Several inputs are degenerate on purpose.
        warnings.filterwarnings("ignore", ".*(rank|too few|count from 0)")
        solver()
        planted()
        false_alarms()
        propofol()


if __name__ == "__main__":
    main()
