"""What TDT's MATLAB tools save: `streams` with a structure for each store, and `epocs`."""

from pathlib import Path

import numpy as np

from sopor.io.contents import Channel, Contents
from sopor.io.formats.blocks import delayed
from sopor.io.formats.matrix import Matrix
from sopor.io.formats.variables import Struct, number, numbers, structs
from sopor.recording import Annotation


def load(variables: Struct, path: Path) -> Contents | None:
    stores = {
        key.rpartition(".")[2]: (data, sfreq, number(store.get("startTime")) or 0.0)
        for key, store in structs(variables, "data", "fs").items()
        if _is_in(key, "streams")
        and isinstance(data := store["data"], Matrix)
        and (sfreq := number(store["fs"]))
    }
    if not stores:
        return None
    origin_s = min(start_s for _, _, start_s in stores.values())
    contents = Contents("TDT", [])
    for name, (data, sfreq, start_s) in stores.items():
        # Stores of floats are in volts, and those of whole numbers have a scale that the file doesn't keep.
        unit = "V" if data.dtype().kind == "f" else "counts"
        for row in range(data.shape[0]):
            label = f"{name} {row + 1}" if data.shape[0] > 1 else name
            contents.channels.append(delayed(Channel(label, data, row, sfreq, unit), start_s - origin_s))
    for key, epocs in structs(variables, "onset").items():
        # Tick marks each second of every block.
        if _is_in(key, "epocs") and not key.endswith(".Tick"):
            onsets = numbers(epocs["onset"]).ravel()
            ends = numbers(epocs.get("offset")).ravel()
            lengths = np.nan_to_num(ends - onsets, posinf=0) if len(ends) == len(onsets) else 0 * onsets
            contents.annotations += [
                Annotation(onset - origin_s, length, key.rpartition(".")[2])
                for onset, length in zip(onsets.tolist(), lengths.tolist(), strict=True)
            ]
    return contents


def _is_in(key: str, struct: str) -> bool:
    return key.split(".")[-2:-1] == [struct]
