"""What MNE leaves out of a BrainVision recording: the pauses, and markers at its very start."""

import contextlib
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path, PureWindowsPath

import numpy as np

from sopor.io.contents import Contents
from sopor.io.folders import companion
from sopor.io.limits import check_extent
from sopor.io.timeline import Timeline, gaps_note
from sopor.recording import Annotation

_MARKER = re.compile(r"(?m)^Mk\d+=([^,\n]*),([^,\n]*),(-?\d+),[^,\n]*(?:,[^,\n]*)?(?:,(\d{20}))?")


def stated_length(header: Path) -> int:
    """The samples that the header promises; MNE counts those in the data file instead."""
    match = re.search(rb"(?im)^DataPoints=(\d+)", header.read_bytes())
    return int(match[1]) if match else 0


def last_marker(header: Path) -> int:
    return max((int(position) for _, _, position, _ in _markers(header)), default=0)


def with_pauses(contents: Contents, header: Path) -> Contents:
    """A `New Segment` marker tells when recording went on; the data file has nothing for the pause."""
    first = contents.channels[0]
    sfreq, n_times = first.sfreq or 1.0, first.source.shape[1]
    markers = _markers(header)
    resumed: dict[int, datetime] = {}
    for kind, _, position, stamp in markers:
        if kind == "New Segment" and int(position) <= n_times:
            with contextlib.suppress(ValueError):
                resumed[max(int(position) - 1, 0)] = datetime.strptime(stamp, "%Y%m%d%H%M%S%f")
    rows = np.array(sorted(resumed) or [0])
    clock = [(resumed[row] - resumed[rows[0]]).total_seconds() if resumed else 0 for row in rows.tolist()]
    pauses = np.maximum(np.round(np.diff(clock) * sfreq).astype(np.int64) - np.diff(rows), 0)
    edges = np.concatenate([[0], rows[1:][pauses > 1], [n_times]])
    timeline = Timeline(sfreq, edges, edges[:-1] + np.cumsum([0, *pauses[pauses > 1]]))
    lost_s = float(timeline.places[-1] - edges[-2]) / sfreq
    check_extent(header.name, duration_s=lost_s)

    def placed(mark: Annotation) -> Annotation:
        row = np.array([round(mark.onset_s * sfreq)])
        return replace(mark, onset_s=mark.onset_s + float((timeline.place(row) - row)[0]) / sfreq)

    # Positions count from 1, but some programs write 0, which MNE takes to lie before the data.
    early = [
        f"{kind}/{text}" for kind, text, position, _ in markers if int(position) < 1 and kind != "New Segment"
    ]
    known = {each.label for each in contents.annotations if each.onset_s <= 0}
    source = timeline.spread(first.source)
    return replace(
        contents,
        channels=[replace(each, source=source) for each in contents.channels],
        annotations=[
            *(Annotation(0.0, 0.0, each) for each in early if each not in known),
            *map(placed, contents.annotations),
        ],
        notes=contents.notes + [gaps_note(header.name, len(edges) - 2, lost_s)] * bool(lost_s),
    )


def _markers(header: Path) -> list[tuple[str, str, str, str]]:
    """Each marker's type, text, position and time."""
    named = re.search(r"(?im)^MarkerFile=(.*\S)", header.read_text(errors="replace"))
    path = header.with_name(PureWindowsPath(named[1]).name) if named else None
    path = path if path and path.is_file() else companion(header, ".vmrk")
    return _MARKER.findall(path.read_text(encoding="utf-8", errors="replace")) if path else []
