"""The sparse VAR against scikit-learn at equal accuracy, and a window's whole step against real time."""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.harness import best_time, show
from benchmarks.rhythm_signals import background, rhythm
from benchmarks.var_signals import correlated_window, falling_betas, objectives, sklearn_path
from sopor.dynamics.modes.sparse_var import sparse_var_path
from sopor.dynamics.modes.state_matrix import ModeSettings
from sopor.dynamics.modes.stream import ModeStream
from sopor.modes import track_modes

ROWS = slice(3, None, 9)


def race(window, title):
    betas = falling_betas(window, 10, 1e-4)
    with threadpool_limits(1):
        ours = best_time(lambda: sparse_var_path(window, betas))
        reached = objectives(window, betas, sparse_var_path(window, betas)[:, ROWS], ROWS)
        # The peer gets the loosest tolerance that brings the objective within 1e-4 at every beta.
        for tol in 10 ** np.arange(-2, -9, -0.5):
            peer = objectives(window, betas, sklearn_path(window, betas, ROWS, tol=tol), ROWS)
            if np.max(peer.sum(axis=1) / reached.sum(axis=1) - 1) <= 1e-4:
                break
        theirs = best_time(lambda: sklearn_path(window, betas, tol=tol), repeat=1, warm=False)
    show(title, 1000 * ours, "ms")
    show(f"  lasso_path with a shared Gram matrix, tol {tol:.0e}", theirs, "s")
    show("  faster by", theirs / ours, "times")
    show("  our objective above the peer's, at worst", np.max(reached / peer - 1), "")


def main() -> None:
    window = correlated_window(128, 500)
    race(window, "sparse_var_path, 128 correlated channels × 500 × 10 betas, one core")
    race(
        correlated_window(128, 500, noise=0.2), "the same with 20% sensor noise, not 5%, which eases the peer"
    )

    stream = ModeStream(1000, 128)
    step = best_time(lambda: stream.push(window))
    show("a window's whole step: 20 betas, choice, refit and eigenmodes", step, "s")

    samples = correlated_window(128, 20_000)
    one, every = (
        best_time(lambda n=n: track_modes(samples, sfreq=1000, jobs=n), repeat=2) for n in (1, None)
    )
    show("track_modes, 128 channels at 1000 Hz, all cores", 20 / every, "× real time")
    show("  faster than one core by", one / every, "times")

    rng = np.random.default_rng(0)
    samples = background("spread over neighbors", 64, 60, 250, rng)
    samples[:4] += 10 * rhythm(10, 2, 60, 250, rng)
    for title, band in (("without", None), ("with", (7, 16))):
        work = partial(track_modes, samples, sfreq=250, settings=ModeSettings(rhythm=band), jobs=1)
        speed = 60 / best_time(work, repeat=2)
        show(f"track_modes {title} a rhythm, 64 channels at 250 Hz, one core", speed, "× real time")


if __name__ == "__main__":
    main()
