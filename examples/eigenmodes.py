"""Follow alpha from the back of the head to the front in simulated EEG, through a stage without any.

The rhythm is in phase on all electrodes, as volume conduction makes it, and lies under slow waves and 1/f
activity that neighbors share. The first-order state matrix can't hold it; the model with delays can.

Usage: python examples/eigenmodes.py [OUT] [--quick]
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import sopor

SFREQ = 250
ROWS = ("Fp1 Fp2", "F7 F3 Fz F4 F8", "T7 C3 Cz C4 T8", "P7 P3 Pz P4 P8", "O1 O2")
NAMES = " ".join(ROWS).split()
PLACES = np.array(
    [(i - len(row.split()) / 2, -y) for y, row in enumerate(ROWS) for i in range(len(row.split()))]
)
# What a source under each electrode adds to every other.
SPREAD = np.exp(-np.sum((PLACES[:, None] - PLACES) ** 2, axis=-1) / 2)
# For each stage: the electrodes over the rhythm's source, its frequency in hertz, and the slow waves in µV.
STAGES = {"awake": ("O1 O2", 10, 5), "sedated": ("", None, 15), "anesthetized": ("Fp1 Fp2", 11.5, 40)}


def resonances(hertz, damping, shape, rng):
    """Sources that noise drives, which wax and wane as EEG rhythms do, with a mean square of 1."""
    pole = np.exp((2j * np.pi * hertz - damping) / SFREQ)
    sources = lfilter([1], [1, -2 * pole.real, abs(pole) ** 2], rng.normal(size=shape))
    return sources / sources.std()


def simulate(electrodes, hertz, slow_uv, n_times, rng):
    shape = len(NAMES), n_times
    falling = lfilter([1], [1, -0.95], rng.normal(scale=2, size=shape))
    samples = SPREAD @ (falling + slow_uv / 2 * resonances(0.8, 2, shape, rng)) + rng.normal(
        scale=2, size=shape
    )
    if hertz:
        gains = SPREAD[:, [NAMES.index(name) for name in electrodes.split()]].sum(axis=1)
        samples += np.outer(15 * gains / gains.max(), resonances(hertz, 2, n_times, rng))
    return samples


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=Path("eigenmodes"))
    parser.add_argument("--quick", action="store_true", help="10 s a stage instead of 60")
    args = parser.parse_args()

    stage_s, rng = 10 if args.quick else 60, np.random.default_rng(0)
    recording = sopor.Recording(
        np.hstack([simulate(*stage, stage_s * SFREQ, rng) for stage in STAGES.values()]),
        SFREQ,
        NAMES,
        annotations=[sopor.Annotation(i * stage_s, stage_s, name) for i, name in enumerate(STAGES)],
        name="alpha that moves forward",
        simulated=True,
    )
    result = sopor.track_modes(recording, settings=sopor.ModeSettings(rhythm=(7, 16)))
    result.save(args.out)
    result.plot().savefig(args.out / "modes.png", dpi=90)

    for stage, (electrodes, hertz, _) in STAGES.items():
        found = result.stages.set_index("stage").loc[stage]
        channels = result.rhythm_channels.query("stage == @stage and repeats").nlargest(2, "amplitude_uv")
        planted = f"{hertz} Hz under {electrodes}" if hertz else "none"
        answer = (
            f"{found.rhythm_hz:.1f} Hz on {' '.join(channels.channel)}" if found.rhythm_hz > 0 else "none"
        )
        slow = result.table.query("stage == @stage")["slow_frequency_hz"].median()
        print(f"{stage}: planted {planted}; found {answer}; the first-order slow mode reads {slow:.1f} Hz")
    print(f"Wrote {args.out / 'report.html'}")


if __name__ == "__main__":
    main()
