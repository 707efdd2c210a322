"""Rebuilds the shipped index from the data whose terms allow it: `python -m validation.shipped_index`."""

import tempfile
from pathlib import Path

import pandas as pd

import sopor
from benchmarks.harness import data_folder
from sopor.depth.index.model import SHIPPED_PATH

CREDIT = (
    "Li Ma, EEG and BIS raw data, figshare 2017, doi 10.6084/m9.figshare.5589841.v1, CC BY 4.0; "
    "Zyma, Tukaev, Seleznov, Kiyono, Popov, Chernykh and Shpenkov 2019, Electroencephalograms during Mental "
    "Arithmetic Task Performance, Data 4:14, PhysioNet eegmat, ODC-By 1.0"
)


def write_cohort(data: Path, folder: Path) -> Path:
    """The operations with their BIS, and each channel of the awake volunteers, labeled awake throughout."""
    surgery = pd.read_csv(data / "surgery" / "bis.csv")
    for column in ("recording", "labels"):
        surgery[column] = [(data / "surgery" / name).absolute() for name in surgery[column]]
    volunteers = []
    for path in sorted(data.glob("awake/s*.edf")):
        recording, labels = sopor.read(path), folder / f"{path.stem}.csv"
        labels.write_text(f"onset_s,duration_s,label\n0,{recording.duration_s},awake\n")
        row = {"subject": path.stem.partition("-")[0], "recording": path.absolute(), "labels": labels}
        volunteers += [row | {"channel": channel} for channel in recording.ch_names]
    pd.concat([surgery, pd.DataFrame(volunteers)]).to_csv(folder / "cohort.csv", index=False)
    return folder / "cohort.csv"


def rebuild() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(scratch) / "index.json"
        sopor.train(write_cohort(data_folder(), Path(scratch)), "index", credit=CREDIT).save(built)
        SHIPPED_PATH.write_bytes(built.read_bytes())


if __name__ == "__main__":
    rebuild()
