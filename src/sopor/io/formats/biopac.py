"""AcqKnowledge's own .acq files, through the package bioread."""

import logging
from pathlib import Path

from sopor.errors import import_extra
from sopor.io.contents import Channel, Contents
from sopor.io.formats.matrix import Matrix
from sopor.io.limits import check_unpacked
from sopor.recording import Annotation


def load(path: Path, sfreq: float | None) -> Contents:
    bioread = import_extra("bioread", extra="biopac", purpose="reading AcqKnowledge files")
    logging.getLogger("bioread").setLevel(logging.CRITICAL)
    check_unpacked(path.name, 8 * sum(each.point_count for each in bioread.read_headers(str(path)).channels))
    file = bioread.read_file(str(path))
    return Contents(
        "AcqKnowledge",
        [
            Channel(each.name, Matrix.of(each.data), 0, round(float(each.samples_per_second), 6), each.units)
            for each in file.channels
            if each.point_count
        ],
        annotations=[
            Annotation(each.sample_index / file.samples_per_second, 0.0, each.text or each.type or "marker")
            for each in file.event_markers or ()
        ],
    )
