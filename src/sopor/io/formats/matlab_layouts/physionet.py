"""PhysioNet's .mat files: counts in `val`, with the rate, gains and names in the .hea file beside them."""

import re
from pathlib import Path

from sopor.errors import InputError
from sopor.io.contents import Calibrated, Channel, Contents, parsing
from sopor.io.folders import companion
from sopor.io.formats.matrix import Matrix
from sopor.io.formats.variables import Struct

_GAIN = re.compile(r"([^(/]*)(?:\((-?\d+)\))?(?:/(\S*))?")
# What the WFDB header format assumes where a field is left out.
_SFREQ, _COUNTS_PER_UNIT, _UNIT = 250.0, 200.0, "mV"
_INVALID = -32768


def load(variables: Struct, path: Path) -> Contents | None:
    counts, header = variables.get("val"), companion(path, ".hea")
    if not isinstance(counts, Matrix) or header is None:
        return None
    with parsing(header, "a WFDB header"):
        lines = map(str.strip, header.read_text(errors="replace").splitlines())
        record, *signals = (line.split(None, 8) for line in lines if line and line[0] != "#")
        if len(signals) != counts.shape[0]:
            raise InputError(
                f"{header.name} lists {len(signals)} signals and {path.name} has {counts.shape[0]}; "
                "put the right header beside it"
            )
        sfreq = float(record[2].partition("/")[0]) if len(record) > 2 else _SFREQ
        channels = []
        for row, fields in enumerate(signals):
            _, _, calibration, _, zero, _, _, _, name = [*fields, *[""] * 9][:9]
            gain, baseline, unit = _GAIN.findall(calibration)[0]
            step = 1 / (float(gain or 0) or _COUNTS_PER_UNIT)
            offset = -step * int(baseline or zero or 0)
            source = Calibrated(counts, [step] * len(signals), [offset] * len(signals), missing=_INVALID)
            channels.append(Channel(name, source, row, sfreq, unit or _UNIT, step=step))
    return Contents("PhysioNet", channels)
