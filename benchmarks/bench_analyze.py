"""The main job from process start to finished report, and how it, `modes` and `train` grow with size."""

import functools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import antropy
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal
from threadpoolctl import threadpool_limits

import sopor
from benchmarks.harness import best_of_turns, best_time, run_sopor, show, speedup
from sopor.io import write_edf
from sopor.physiology import demo_case
from tests import simulated

HOUR_S = 3600
FIRST_RELEASE = "76a1e1a"


def python(*args: object, **environment: str) -> None:
    command = [sys.executable, *map(str, args)]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)


def release_source(folder: Path) -> Path | None:
    """The source of version 0.1, if this is a clone that has its commit."""
    archive = subprocess.run(
        ["git", "archive", FIRST_RELEASE, "src"], capture_output=True, cwd=Path(__file__).parents[1]
    )
    if archive.returncode:
        return None
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder / "src"


def cost(what: str, *args: object) -> None:
    """Wall time, and the peak memory of the command's largest process."""
    usage = run_sopor(*args)
    show(f"{what}: {usage.peak_mb:.0f} MB", usage.wall_s, "s")


def usual_script(samples: np.ndarray, sfreq: int) -> None:
    """The spectral measures alone, epoch by epoch with SciPy and antropy."""
    for stop in range(2 * sfreq, len(samples) + 1, sfreq):
        epoch = samples[stop - 2 * sfreq : stop]
        freqs, psd = signal.periodogram(epoch, sfreq, "hann")
        np.add.reduceat(psd, np.searchsorted(freqs, [0.5, 4, 8, 13, 30, 47]))
        np.interp([0.5, 0.95], psd.cumsum() / psd.sum(), freqs)
        antropy.spectral_entropy(epoch, sfreq, normalize=True)
        antropy.perm_entropy(epoch, normalize=True)


def main() -> None:
    print("Simulated EEG at 128 Hz")
    case = demo_case().data[0]
    hour = np.resize(case, HOUR_S * 128)
    with threadpool_limits(1):
        bare = functools.partial(signal.spectrogram, fs=128, nperseg=256, noverlap=128)
        ratio = 1 / speedup(lambda: sopor.analyze(hour, 128, progress=False), lambda: bare(hour))
        show("sopor.analyze of 1 h, against a bare SciPy spectrogram of it", ratio, "× the time")
        seconds, live = hour[: 300 * 128].reshape(-1, 128), sopor.Monitor(128)
        epochs = sliding_window_view(hour, 256)[: 300 * 128 : 128]
        ratio = 1 / speedup(
            lambda: [live.push(each) for each in seconds], lambda: [bare(each) for each in epochs]
        )
        show("Monitor.push of 1 s, against a bare spectrogram of 2 s", ratio, "× the time")
        monitor = best_time(lambda: sopor.Monitor(128).push(hour))
        with np.errstate(all="ignore"):
            peer = best_time(lambda: usual_script(hour, 128), repeat=1, warm=False)
        show("Monitor, against a SciPy and antropy loop for the spectral measures alone", peer / monitor, "×")
    show("import sopor", best_time(lambda: python("-c", "import sopor")), "s")
    show("sopor --help", best_time(lambda: python("-m", "sopor", "--help")), "s")

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        out = ("--out", folder / "out")
        for hours in (1, 10):
            write_edf(folder / f"{hours}h.edf", sopor.Recording(np.tile(hour, hours), 128, simulated=True))
        analyze = ("-m", "sopor", "analyze", folder / "1h.edf", *out)
        first = best_time(lambda: python(*analyze, NUMBA_CACHE_DIR=scratch), repeat=1, warm=False)
        show("1 h with its report, first run (compiles)", first, "s")
        show("1 h with its report, later runs", best_time(lambda: python(*analyze), repeat=3), "s")
        if earlier := release_source(folder):
            now, before = best_of_turns(
                7,
                *(
                    functools.partial(best_time, run, repeat=1, warm=False)
                    for run in (
                        lambda: python(*analyze),
                        lambda: python(*analyze[:-1], folder / "earlier", PYTHONPATH=str(earlier)),
                    )
                ),
            )
            show("  against version 0.1", now / before, "× the time")

        print("The usual size and ten times that, with reports")
        for hours in (1, 10):
            cost(f"analyze, {hours} h", "analyze", folder / f"{hours}h.edf", *out)
        simulated.write_array(folder)
        python("-m", "sopor", "modes", folder / "array.edf", *out)
        rng = np.random.default_rng(0)
        for minutes in (5, 50):
            sources = signal.lfilter([5], [1, -0.9], rng.normal(size=(32, minutes * 60 * 250)))
            write_edf(folder / "array.edf", sopor.Recording(sources + 0.7 * np.roll(sources, 1, axis=0), 250))
            cost(f"modes, {minutes} min of 32 channels at 250 Hz", "modes", folder / "array.edf", *out)
        simulated.write_labels(folder / "labels.csv", np.linspace(0, 0.7, HOUR_S), simulated.planted_index)
        for subjects in (16, 160):
            for k in range(subjects):
                shutil.copy(folder / "1h.edf", folder / f"s{k}.edf")
            rows = "".join(f"s{k},s{k}.edf,labels.csv\n" for k in range(subjects))
            (folder / "cohort.csv").write_text("subject,recording,labels\n" + rows)
            train = ("train", folder / "cohort.csv", "--method", "index", "--out", folder / "model.json")
            cost(f"train --method index, {subjects} subjects of 1 h", *train)


if __name__ == "__main__":
    main()
