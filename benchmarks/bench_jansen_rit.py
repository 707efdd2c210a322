"""The Jansen-Rit filter against filterpy on the same set-up, and the maps on one core and on all."""

import os

import numpy as np

from benchmarks.harness import best_time, show
from benchmarks.jansen_rit_peer import filterpy_filter, run_filterpy
from sopor.dynamics.jansen_rit.filter import JansenRitFilter, JansenRitFilterSettings
from sopor.dynamics.jansen_rit.observability import parameter_error_map
from sopor.dynamics.jansen_rit.tracking import track_jansen_rit
from sopor.physiology.jansen_rit import JansenRit, simulate_jansen_rit


def main() -> None:
    y = simulate_jansen_rit(100, varying={"B": [22, 26], "b": [50, 45]}).y
    model, settings = JansenRit(), JansenRitFilterSettings()
    start = JansenRitFilter(model, settings)
    few = y[:2000]

    def peer():
        return run_filterpy(filterpy_filter(model, settings, start.mean, start.covariance), few)

    def ours():
        return track_jansen_rit(y, sfreq=1000, progress=False)

    np.testing.assert_allclose(ours().B[: few.size], peer()[0][:, 6], rtol=1e-6)
    step_s, peer_step_s = best_time(ours) / y.size, best_time(peer, repeat=3) / few.size
    show("Jansen-Rit filter, one step, through track_jansen_rit", step_s * 1e6, "µs")
    show("Jansen-Rit filter against filterpy, each step", peer_step_s / step_s, "times")

    eeg = 10 * simulate_jansen_rit(600, sfreq=128).y
    whole_s = best_time(lambda: track_jansen_rit(eeg, 128, rescale=True, artifacts="off"), repeat=3)
    show("Jansen-Rit filter with its preprocessing, 128 Hz signal", 600 / whole_s, "× real time")

    def draw_map(jobs):
        grid = {"a": [75, 100, 125, 150], "b": [30, 50, 70, 90]}
        return best_time(lambda: parameter_error_map(grid=grid, jobs=jobs, progress=False), repeat=3)

    show(f"Parameter error map on {os.cpu_count()} cores against one", draw_map(1) / draw_map(None), "times")


if __name__ == "__main__":
    main()
