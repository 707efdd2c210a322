"""The aperiodic fit against fooof on real spectra, and what phases and sliding measures cost."""

import time
import warnings

import numpy as np
from scipy import signal
from threadpoolctl import threadpool_limits

import sopor
from benchmarks.harness import best_of_turns, best_time, data_folder, show
from sopor.measures import aperiodic_fit
from sopor.physiology import demo_case

MEASURES = ("bands", "aperiodic", "coupling", "coherence", "classic-suppression", "westover")


def real_spectra():
    """Welch spectra at 0.5 Hz steps of 30 s, at four seeded times in each recording, artifacts and all."""
    folder, rng = data_folder(), np.random.default_rng(1)
    recordings = [
        *(sopor.read(path) for path in sorted(folder.glob("awake/s*-rest.edf"))),
        *(
            sopor.read(path, sfreq=125, channel="EEG", scale=1)
            for path in sorted(folder.glob("surgery/*.mat"))
        ),
        *(
            sopor.read(path, sfreq=128)
            for name in ("operations", "emergence", "suppression")
            for path in sorted(folder.glob(f"{name}/*.npy"))
        ),
    ]
    for recording in recordings:
        for start_s in rng.uniform(0, recording.duration_s - 30, 4):
            x = recording.crop(start_s, start_s + 30).data[0]
            if np.ptp(x) > 0:
                yield signal.welch(x, recording.sfreq, nperseg=round(2 * recording.sfreq))


def timed(work):
    started = time.process_time()
    return work(), time.process_time() - started


def against_fooof() -> None:
    from fooof import FOOOF

    def peer(freqs, psd):
        model = FOOOF(verbose=False)
        model.fit(freqs, psd, [1, 40])
        return model.aperiodic_params_

    spectra = list(real_spectra())
    aperiodic_fit(*spectra[0])
    ours, ours_s = timed(lambda: np.array([aperiodic_fit(*each) for each in spectra]))
    theirs, theirs_s = timed(lambda: np.array([peer(*each) for each in spectra]))
    errors = np.abs(ours - theirs)[:, 1]
    print(f"The aperiodic fit of {len(spectra)} real spectra at 1-40 Hz, against fooof at its defaults")
    show("exponents within 0.1", 100 * np.mean(errors <= 0.1), "%")
    show("the largest difference", errors.max(), "")
    lines = np.array(
        [-np.polyfit(*np.log10(np.array(each)[:, 2:81]), 1)[0] for each in spectra]  # 1-40 Hz
    )
    show("the same share for a plain straight line", 100 * np.mean(np.abs(lines - theirs[:, 1]) <= 0.1), "%")
    show(f"speed, one spectrum a call ({1e3 * ours_s / len(spectra):.2f} ms)", theirs_s / ours_s, "×")


def main() -> None:
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        if (data_folder() / "surgery").is_dir():
            against_fooof()
        print("An hour of simulated EEG at 128 Hz, one core")
        hour = np.resize(demo_case().data[0], 3600 * 128)
        pair = sopor.Recording([hour, np.roll(hour, 64)], 128, ["Fp1", "Fp2"])
        plain, phases = best_of_turns(
            3,
            lambda: best_time(lambda: sopor.analyze(pair, progress=False), repeat=2),
            lambda: best_time(lambda: sopor.analyze(pair, progress=False).phases, repeat=2),
        )
        show("phases.csv and spectra.csv add", phases - plain, "s")
        for name in MEASURES:
            took = best_time(lambda name=name: sopor.analyze(pair, measures=name, progress=False), repeat=2)
            show(f"--measures {name} adds", took - plain, "s")


if __name__ == "__main__":
    main()
