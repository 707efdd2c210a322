"""Lempel-Ziv complexity and approximate entropy against antropy, and all features of an array."""

from collections.abc import Callable

import numpy as np

from benchmarks.harness import best_time, show, speedup
from sopor import Monitor
from sopor.measures import approximate_entropy, lempel_ziv
from sopor.physiology.field_potentials import simulate_field_potentials
from sopor.study.channels import compare_channels

MEASURES = "lempel-ziv,wavelet-lz,band-ratios,edge-gravity,approximate-entropy,array"


def on_each(measure: Callable, segments: np.ndarray) -> Callable[[], object]:
    """One call a segment. They all differ, since a processor learns the branches of a repeated one."""
    return lambda: [measure(segment) for segment in segments]


def main() -> None:
    import antropy

    print("Field potentials")
    rng = np.random.default_rng(0)
    field = simulate_field_potentials(np.linspace(0, 1, 200), sfreq=500, n_channels=1).data.reshape(20, 5000)
    for name, segments in (("white noise", rng.normal(size=field.shape)), ("simulated LFP", field)):
        peer = on_each(lambda x: antropy.lziv_complexity(x > x.mean(), normalize=True), segments)
        ratio = speedup(on_each(lempel_ziv, segments), peer, rounds=20)
        show(f"Lempel-Ziv, 5,000 samples of {name}", ratio, "× antropy")
        some = segments[::4]
        ratio = speedup(on_each(approximate_entropy, some), on_each(antropy.app_entropy, some))
        show(f"Approximate entropy, 5,000 samples of {name}", ratio, "× antropy")

    lengths = np.array([2500, 5000, 10_000, 20_000, 40_000, 80_000])
    signals = (rng.normal(size=(160_000 // n, n)) for n in lengths)
    times = [best_time(on_each(lempel_ziv, each), repeat=20) / len(each) for each in signals]
    power = np.polyfit(np.log(lengths), np.log(times), 1)[0]
    show("Lempel-Ziv, growth from 2,500 to 80,000 samples (1 is linear)", power, "power of n")

    array = simulate_field_potentials(np.linspace(0, 1, 120), sfreq=2000, n_channels=16)
    samples = array.data
    for what, work in (
        ("All features of each of 16 channels at 2 kHz", lambda: compare_channels(array)),
        (
            "Monitor with all field potential measures, 16 channels at 2 kHz",
            lambda: Monitor(2000, measures=MEASURES, n_channels=16).push(samples),
        ),
    ):
        show(what, array.duration_s / best_time(work, repeat=3), "× real time")


if __name__ == "__main__":
    main()
