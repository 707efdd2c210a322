"""Mind Monitor's export of a Muse: band powers and sensors beside the `RAW_` columns, and rows for events."""

import re

from sopor.errors import InputError
from sopor.io.contents import Contents
from sopor.io.formats.columns import Known, from_table
from sopor.io.tables.reading import parse_table

_RAW = re.compile(r"RAW_(TP9|AF7|AF8|TP10)", re.IGNORECASE)
_SLOWEST_HZ = 30
_RATES = (220, 256, 500)


def recognizes(head: bytes) -> bool:
    header = head.lstrip().partition(b"\n")[0].decode(errors="replace")
    return header.lstrip('"').casefold().startswith("timestamp") and bool(_RAW.search(header))


def load(data: bytes, name: str, sfreq: float | None) -> Contents:
    table = parse_table(data, name, samples=True)
    raw = [column for column, header in enumerate(table.names) if _RAW.match(header)]
    contents = from_table(table, sfreq, Known("Muse", None, 0, raw, "uV", events=table.find("elements")))
    if (rate := contents.channels[0].sfreq or 0) < _SLOWEST_HZ:
        raise InputError(
            f"{name} has {rate:.2g} rows a second, too few for EEG; "
            "record with Mind Monitor's recording interval set to Constant"
        )
    if min(abs(rate / each - 1) for each in _RATES) > 0.01:
        contents.notes.append(
            f"{name} has {rate:.4g} rows a second, which is no Muse's rate; if packets were lost unseen, "
            "its frequencies read too low"
        )
    return contents
