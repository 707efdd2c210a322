"""What TDT's MATLAB tools save: `streams` with a structure for each store, and `epocs`."""

from pathlib import Path

import numpy as np

from sopor.io.contents import Channel, Contents
from sopor.io.formats.blocks import delayed
from sopor.io.formats.matrix import Matrix
from sopor.io.formats.variables import Struct, number, numbers, structs
from sopor.recording import Annotation

_MOST_VOLTS, _PROBED_SAMPLES = 10, 2**15


def load(variables: Struct, path: Path) -> Contents | None:
    stores = {
        key: (data, sfreq, number(store.get("startTime")) or 0.0)
        for key, store in structs(variables, "data", "fs").items()
        if _is_in(key, "streams")
        and isinstance(data := store["data"], Matrix)
        and (sfreq := number(store["fs"]))
    }
    if not stores:
        return None
    origin_s = min(start_s for _, _, start_s in stores.values())
    contents = Contents("TDT", [])
    # The longest come first, as among any variables, which gives each the number that it always had.
    for key, (data, sfreq, start_s) in sorted(stores.items(), key=lambda item: -item[1][0].shape[1]):
        name, several = key.rpartition(".")[2], data.shape[0] > 1
        unit = _unit(data)
        for row in range(data.shape[0]):
            label, variable = name + f" {row + 1}" * several, f"{key}.data" + f":{row}" * several
            channel = Channel(label, data, row, sfreq, unit, variable=variable)
            contents.channels.append(delayed(channel, start_s - origin_s))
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


def _unit(data: Matrix) -> str:
    """Whole numbers have a scale that the file lacks. Floats are volts, unless someone converted them."""
    if data.dtype().kind != "f":
        return "counts"
    first = data.read([0], 0, min(data.shape[1], _PROBED_SAMPLES))
    return "" if np.any(np.abs(first) > _MOST_VOLTS) else "V"


def _is_in(key: str, struct: str) -> bool:
    return key.split(".")[-2:-1] == [struct]
