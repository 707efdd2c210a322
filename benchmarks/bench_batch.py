"""`sopor batch` as a user runs it: gain from a second core, memory against the number of files, and the cost
of a case of VitalDB's size. All recordings are simulated."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import Usage, best_of_turns, show
from sopor.analysis import analyze
from sopor.batch.run import analyze_batch
from sopor.io.edf_writing import write_edf
from sopor.physiology.demo_case import demo_case
from sopor.recording import Recording

SFREQ = 128
CASE_S = 11_520
"""3.2 h, the mean of the 4,272 cases in Lee and Jung 2018 (Scientific Reports 8:1527)."""
VITALDB_CASES = 5566
N_LONG, FEW, MANY = 24, 20, 400


def run_batch(folder: Path, *options: object, watch_memory: bool = False) -> Usage:
    """The whole command with its start-up. Memory is the sum over its processes."""
    out = folder.with_name("out")
    command = [sys.executable, "-m", "sopor", "batch", folder, "--out", out, *map(str, options)]
    before, peak = os.times(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as run:
        while watch_memory and run.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in (run, *run.children())))
            time.sleep(0.05)
    after = os.times()
    if run.returncode:
        raise RuntimeError(f"sopor batch ended with status {run.returncode}")
    shutil.rmtree(out)
    cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
    return Usage(after.elapsed - before.elapsed, cpu_s, peak / 1e6)


def loops_s(count: int) -> float:
    """The wall time of so many plain loops at once, which shows what the machine's cores can add."""
    started = time.perf_counter()
    for loop in [
        subprocess.Popen([sys.executable, "-c", "for _ in range(10**8): pass"]) for _ in range(count)
    ]:
        loop.wait()
    return time.perf_counter() - started


def copies(samples: np.ndarray, count: int, folder: Path) -> Path:
    folder.mkdir()
    write_edf(folder / "0.edf", Recording(samples, SFREQ, ["Fp1"], simulated=True))
    for number in range(1, count):
        shutil.copy(folder / "0.edf", folder / f"{number}.edf")
    return folder


def write_vital(path: Path, eeg: np.ndarray) -> None:
    """As many tracks as VitalDB's average case, 87: 2 of EEG, 4 waves at 500 Hz, and 81 values every 2 s."""
    import vitaldb

    file, random = vitaldb.VitalFile(), np.random.default_rng(0)
    file.dtstart = start = 1.6e9
    file.dtend = start + CASE_S
    waves = {f"BIS/EEG{k}_WAV": eeg for k in (1, 2)}
    waves |= {f"Monitor/WAVE{k}": random.integers(256, size=500 * CASE_S) for k in range(4)}
    for name, wave in waves.items():
        seconds = wave.astype(np.float32).reshape(CASE_S, -1)
        records = [{"dt": start + t, "val": second} for t, second in enumerate(seconds)]
        file.add_track(name, records, srate=seconds.shape[1], unit="uV")
    values = [{"dt": start + t, "val": 40.0 + t % 20} for t in range(0, CASE_S, 2)]
    for name in ("BIS/BIS", *(f"Monitor/VALUE{k}" for k in range(80))):
        file.add_track(name, values)
    file.to_vital(str(path), compresslevel=1, packed=False)


def vitaldb_cost(eeg: np.ndarray, scratch: Path) -> None:
    write_vital(scratch / "case.vital", eeg)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        analyze(eeg[: 60 * SFREQ], SFREQ).save(scratch / "warm")
        started = time.process_time()
        analyze(scratch / "case.vital", progress=False).save(scratch / "case")
        cpu_s = time.process_time() - started
    sizes = {path.name: path.stat().st_size / 1e6 for path in (scratch / "case").iterdir()}
    show("a 3.2 h .vital file of 87 tracks, with its report", cpu_s, "CPU-s")
    show(f"{VITALDB_CASES:,} such files", cpu_s * VITALDB_CASES / 3600, "CPU-hours")
    show("output of one", sum(sizes.values()), "MB")
    show(
        "output of one without its report",
        sum(sizes.values()) - sizes["report.html"] - sizes["chart.npz"],
        "MB",
    )


def main() -> None:
    eeg = np.resize(demo_case(sfreq=SFREQ).get_data()[0], CASE_S * SFREQ)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        # Numba compiles at first use, which is no part of these figures.
        analyze_batch(copies(eeg[: 60 * SFREQ], 1, scratch / "first"), scratch / "compiled", progress=False)

        long = copies(eeg, N_LONG, scratch / "long")
        one, two = best_of_turns(2, *(partial(run_batch, long, "--jobs", jobs) for jobs in (1, 2)))
        show(f"{N_LONG} EDF files of 3.2 h with reports, --jobs 1", one.wall_s, "s")
        show("the same, --jobs 2", two.wall_s, "s")
        show("throughput on two cores against one", one.wall_s / two.wall_s, "times")
        alone, together = best_of_turns(3, partial(loops_s, 1), partial(loops_s, 2))
        show("the same for plain Python loops", 2 * alone / together, "times")
        show("a 3.2 h EDF file, with its report and its share of start-up", one.cpu_s / N_LONG, "CPU-s")

        folders = (copies(eeg[: 60 * SFREQ], count, scratch / str(count)) for count in (FEW, MANY))
        few, many = (run_batch(each, "--jobs", 2, "--no-report", watch_memory=True) for each in folders)
        show(f"peak memory of all processes, {FEW} files of 1 min", few.peak_mb, "MB")
        show(f"the same for {MANY} files, against {FEW}", many.peak_mb / few.peak_mb, "times")

        vitaldb_cost(eeg, scratch)


if __name__ == "__main__":
    main()
