"""AcqKnowledge's export: `data` with a label and a unit for each column, and the interval `isi`."""

from pathlib import Path

from sopor.io.contents import Channel, Contents
from sopor.io.formats.matrix import Matrix
from sopor.io.formats.variables import Struct, number, structs, text, texts
from sopor.io.tables.cells import SECONDS_IN


def load(variables: Struct, path: Path) -> Contents | None:
    for found in structs(variables, "data", "isi", "isi_units").values():
        data, interval = found["data"], number(found["isi"])
        if isinstance(data, Matrix) and interval:
            sfreq = round(1 / (interval * SECONDS_IN[text(found["isi_units"]).casefold()]), 6)
            labels, units = (texts(found.get(key)) or [""] * data.shape[0] for key in ("labels", "units"))
            channels = [Channel(labels[row], data, row, sfreq, units[row]) for row in range(data.shape[0])]
            return Contents("AcqKnowledge", channels)
    return None
