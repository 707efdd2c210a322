"""Speed of the neural model against SciPy, and of whole simulations: python -m benchmarks.bench_simulation"""

import math
import tempfile
import time

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.harness import best_time, run_sopor, show
from sopor.physiology.column_suppression import frame_suppression
from sopor.physiology.wilson_cowan import CorticalColumns

LEVELS = (15, 30, 45)
STRETCH_S = 3


def _sigma(x):
    return 0.5 + 0.5 * math.tanh(x / 2)


_REST_E, _REST_I = _sigma(-1.3 * 4), _sigma(-2 * 3.7)


def _rates(t, state, c2):
    """On plain floats, which is the quickest that SciPy can be given in Python."""
    e, i, phi, m, beta = state.tolist()
    return (
        500 * (-e + (1 - e) * (_sigma(1.3 * (16 * e - c2 * i + 0.9 + phi - 4)) - _REST_E)),
        500 * (-i + (1 - i) * (_sigma(2 * (15 * e - 3 * i - 3.7)) - _REST_I)),
        2 * (_sigma(75 * (m - 25)) - phi),
        900 * beta - 700 * e * e / (0.01 + e * e),
        0.08 * (_sigma(10.5 * (e - 0.163)) - beta),
    )


def _scipy_ratios(starts, method, rtol):
    times = np.arange(1, STRETCH_S * 512 + 1) / 512
    runs = [
        solve_ivp(_rates, (0, STRETCH_S), start, method, times, args=(c2,), rtol=rtol, atol=rtol / 1000).y[0]
        for c2, start in zip(LEVELS, starts, strict=True)
    ]
    return frame_suppression(runs).mean(axis=1)


def _neural_model():
    """Each solver gets the loosest tolerance at which its ratio is as good as ours, or within 0.0001."""
    columns = [CorticalColumns() for _ in LEVELS]

    def ours(duration_s=STRETCH_S):
        runs = [column.run(c2, duration_s) for column, c2 in zip(columns, LEVELS, strict=True)]
        return frame_suppression(runs).mean(axis=1)

    ours(300)
    starts = [column.state for column in columns]
    exact = _scipy_ratios(starts, "DOP853", 1e-9)
    error = np.abs(ours() - exact).max()
    show("error of the suppression ratio, against DOP853 at 1e-9", error, "")
    our_time = best_time(ours, repeat=20)
    for method in ("RK45", "DOP853", "LSODA"):
        for rtol in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8):
            started = time.perf_counter()
            ratios = _scipy_ratios(starts, method, rtol)
            peer_time = time.perf_counter() - started
            if np.abs(ratios - exact).max() <= max(error, 1e-4):
                break
        show(f"neural model against solve_ivp, {method} at {rtol:g}", peer_time / our_time, "×")


def _command(what, *args):
    with tempfile.TemporaryDirectory() as out:
        usage = run_sopor("simulate", *args, "--out", out)
    show(f"{what}, with the report", usage.wall_s, "s")
    show(f"{what}, peak memory", usage.peak_mb, "MB")


def main():
    print("Simulation")
    _neural_model()
    _command("18 h on the neural plant", "nominal")
    _command("18 h of 200 patients on the fast plant", "nominal", "--patients", "200")
    _command("the benchmark's 1,000 patients", "benchmark")


if __name__ == "__main__":
    main()
