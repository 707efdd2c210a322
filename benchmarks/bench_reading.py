"""Reading: speed beside MNE, pandas and vitaldb, and with --size the largest recordings.

The files are simulated, and are written to a temporary folder; --size needs 1 GB there and some minutes.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np
import pandas as pd

import sopor
from benchmarks.harness import Usage, best_time, run_sopor, show, speedup
from sopor.physiology.virtual_patient import VirtualPatient

_REPEATED_S = 60


def long_edf(path: Path, *, hours: float, sfreq: int, n_channels: int = 1) -> Path:
    """A minute of simulated EEG, repeated record by record so that the whole is never in memory."""
    samples = VirtualPatient(sfreq=sfreq).step(0.5, duration_s=_REPEATED_S)
    signals = [
        edfio.EdfSignal(np.roll(samples, 97 * row), sfreq, label=f"E{row}", physical_dimension="uV")
        for row in range(n_channels)
    ]
    content = edfio.Edf(signals).to_bytes()
    header, records = bytearray(content[: 256 * (n_channels + 1)]), content[256 * (n_channels + 1) :]
    repeats = round(hours * 3600 / _REPEATED_S)
    header[236:244] = f"{repeats * _REPEATED_S:<8}".encode()  # the number of records
    with path.open("wb") as file:
        file.writelines([header, *[records] * repeats])
    return path


def speed(folder: Path) -> None:
    import mne

    path = long_edf(folder / "cap.edf", hours=1, sfreq=256, n_channels=32)
    for what, channel, picks in (("one channel", "E7", ["E7"]), ("all channels", None, None)):
        ours = best_time(lambda channel=channel: sopor.read(path, channel=channel).data, repeat=3)
        peer = best_time(
            lambda picks=picks: mne.io.read_raw_edf(path, verbose="error").get_data(picks), repeat=3
        )
        show(f"EDF, 1 h of 32 channels at 256 Hz, {what}: speed over MNE's", peer / ours, "times")

    def fresh(code: str) -> float:
        return best_time(
            lambda: subprocess.run([sys.executable, "-c", code, os.fspath(path)], check=True), repeat=3
        )

    ours = fresh("import sys, sopor; sopor.read(sys.argv[1], channel='E7').data")
    peer = fresh("import sys, mne; mne.io.read_raw_edf(sys.argv[1], verbose='error').get_data(['E7'])")
    show("the same channel from a fresh Python, imports included: speed over MNE's", peer / ours, "times")

    samples = sopor.read(path, channel="E0").data[0]
    table = folder / "case.csv"
    pd.DataFrame({"time_s": np.arange(samples.size) / 256, "EEG": samples.round(2)}).to_csv(
        table, index=False
    )
    ours = best_time(lambda: sopor.read(table).data, repeat=3)
    peer = best_time(lambda: pd.read_csv(table), repeat=3)
    show("CSV, 1 h at 256 Hz with all checks: time over a bare pandas.read_csv", ours / peer, "times")


def crowded_vital(path: Path, *, minutes: int) -> Path:
    """A case that vitaldb writes: 87 tracks, of which 2 are EEG and 6 other waves, a record a second."""
    import vitaldb

    start, seconds = 1.7e9, range(60 * minutes)
    samples = VirtualPatient(sfreq=128).step(0.5, duration_s=_REPEATED_S).astype("f4").reshape(-1, 128)
    file = vitaldb.VitalFile()
    file.dtstart, file.dtend = start, start + len(seconds)
    waves = {"BIS/EEG1_WAV": 1, "BIS/EEG2_WAV": 1, **{f"Monitor/WAVE{n}": 4 for n in range(6)}}
    for name, times in waves.items():
        records = [{"dt": start + s, "val": np.tile(samples[s % _REPEATED_S], times)} for s in seconds]
        file.add_track(name, records, srate=128 * times, unit="uV")
    for name in ("BIS/BIS", "BIS/SQI", "BIS/SR", *(f"Monitor/NUMBER{n}" for n in range(76))):
        file.add_track(name, [{"dt": start + s, "val": 40.0 + s % 20} for s in seconds])
    file.to_vital(str(path), packed=False)
    return path


def vital_speed(folder: Path) -> None:
    import vitaldb

    path = crowded_vital(folder / "case.vital", minutes=30)
    used = ["BIS/EEG1_WAV", "BIS/EEG2_WAV", "BIS/BIS", "BIS/SQI", "BIS/SR"]
    for what, tracks in (("all tracks", None), ("the same 5 tracks", used)):
        ratio = speedup(
            lambda: sopor.read(path).data,
            lambda tracks=tracks: vitaldb.VitalFile(str(path), tracks),
            rounds=2,
        )
        show(f".vital, 30 min of 87 tracks: speed over vitaldb loading {what}", ratio, "times")


def size(folder: Path) -> None:
    path, out = folder / "long.edf", folder / "out"

    def analyze(**extent: float) -> Usage:
        return run_sopor("analyze", long_edf(path, **extent), "--out", out)

    analyze(hours=0.1, sfreq=256)
    day = analyze(hours=24, sfreq=256)
    show("sopor analyze, 24 h at 256 Hz: peak memory", day.peak_mb, "MB")
    show("its report", (out / "report.html").stat().st_size / 1e6, "MB")
    long = analyze(hours=72, sfreq=256)
    show("sopor analyze, 72 h at 256 Hz: peak memory", long.peak_mb, "MB")
    show("its CPU time over that of 24 h (3 is linear)", long.cpu_s / day.cpu_s, "times")
    wide = analyze(hours=1, sfreq=1000, n_channels=128)
    show("sopor analyze, 1 h of 128 channels at 1 kHz: peak memory", wide.peak_mb, "MB")


def main(*, with_size: bool = False) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for part in (size,) if with_size else (speed, vital_speed):
            part(Path(folder))


if __name__ == "__main__":
    main(with_size="--size" in sys.argv)
