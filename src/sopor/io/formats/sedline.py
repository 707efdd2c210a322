"""A Sedline case: a folder of EDF files named by their start, joined on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np

from sopor._types import Floats
from sopor.errors import InputError
from sopor.io.contents import Channel, Contents, Gathered, Run, Spliced, parsing
from sopor.io.folders import SEDLINE_FILE, numbered
from sopor.io.formats import edf
from sopor.io.formats.sedline_gain import with_one_gain
from sopor.io.limits import check_extent, span_text
from sopor.io.timeline import gaps_note
from sopor.io.units import microvolts_per
from sopor.recording import Annotation, SampleSource

# File names give whole seconds, so a smaller gap or overlap is only their rounding.
_CLOCK_STEP_S = 1.0
_LONG_PAUSE_S = 3600


@dataclass(frozen=True)
class _File:
    start: datetime
    contents: Contents

    @cached_property
    def sfreq(self) -> float:
        return max(channel.sfreq or 0.0 for channel in self.contents.channels)

    @property
    def channels(self) -> dict[str, Channel]:
        return {each.name: each for each in self.contents.channels if each.sfreq == self.sfreq}


class _Resampled:
    """A source at `ratio` times its rate, low-pass filtered so that nothing folds back."""

    def __init__(self, source: SampleSource, ratio: Fraction) -> None:
        self._source, self._up, self._down = source, ratio.numerator, ratio.denominator
        self.shape = (source.shape[0], source.shape[1] * self._up // self._down)

    def read(self, channels: Sequence[int], start: int, stop: int) -> Floats:
        from scipy.signal import resample_poly

        # Whole periods of the ratio, and a margin longer than the filter, make each piece equal to the whole.
        margin = -(-64 // self._up)
        first = max(start // self._up - margin, 0)
        last = min((stop // self._up + 1 + margin) * self._down, self._source.shape[1])
        samples = self._source.read(channels, first * self._down, last)
        resampled = resample_poly(
            samples, self._up, self._down, axis=1, window=("kaiser", 8.0), padtype="edge"
        )
        return resampled[:, start - first * self._up : stop - first * self._up]


def load(path: Path, sfreq: float | None) -> Contents:
    if path.is_file():
        return with_one_gain(edf.load(path, sfreq), path.name)
    files, notes = _open_files(path)
    # At a higher rate, the slower files would seem to have no muscle activity.
    rate = min(file.sfreq for file in files)
    names = list(dict.fromkeys(name for file in files for name in file.channels))
    start = files[0].start
    runs, annotations, gaps, overlap, end = [], [], [], 0, 0
    for file in files:
        onset_s = (file.start - start).total_seconds()
        check_extent(path.name, duration_s=onset_s)
        at = end if abs(onset_s - end / rate) < _CLOCK_STEP_S else round(onset_s * rate)
        source = _microvolts(file, names, rate)
        runs.append(Run(source, 0, source.shape[1], at))
        annotations += [
            Annotation(each.onset_s + at / rate, each.duration_s, each.label)
            for each in file.contents.annotations
        ]
        gaps += [(at - end) / rate] if at > end else []
        overlap += min(max(end - at, 0), source.shape[1])
        end = max(end, at + source.shape[1])
    if gaps:
        two_cases = "; check that it holds one case only" if max(gaps) > _LONG_PAUSE_S else ""
        notes.append(gaps_note(path.name, len(gaps), sum(gaps)) + two_cases)
    if overlap:
        notes.append(
            f"the files of {path.name} overlap by {span_text(overlap / rate)}; the earlier one stands"
        )
    if (fastest := max(file.sfreq for file in files)) > 1.001 * rate:
        notes.append(
            f"the files of {path.name} have rates up to {fastest:g} Hz; all are brought to {rate:g} Hz"
        )
    joined = Spliced(runs)
    stated = all(microvolts_per(each.unit) for file in files for each in file.channels.values())
    contents = Contents(
        f"Sedline folder of {len(files)} files",
        [Channel(name, joined, row, rate, "uV" if stated else "") for row, name in enumerate(names)],
        annotations=annotations,
        notes=notes,
        start=start,
        simulated=any(file.contents.simulated for file in files),
    )
    return with_one_gain(contents, path.name, [run.at for run in runs[1:]])


def _open_files(folder: Path) -> tuple[list[_File], list[str]]:
    """The files that can be read, in order of time, and the warnings about them and about the others."""
    files, notes = [], []
    for path in numbered(folder, SEDLINE_FILE).values():
        try:
            with parsing(path, "a Sedline EDF file"):
                files.append(_File(datetime.strptime(path.stem[4:], "%y%m%d_%H%M%S"), edf.load(path, None)))
            notes += files[-1].contents.notes
        except InputError as error:
            notes.append(f"left out a file: {error}")
    if not files:
        raise InputError(f"no file in {folder.name} can be read; {notes[0]}")
    return files, notes


def _microvolts(file: _File, names: Sequence[str], sfreq: float) -> SampleSource:
    """A file's channels in the order of `names`, at `sfreq`. One that it lacks is a gap."""
    own = file.channels
    channels = [own.get(name, next(iter(own.values()))) for name in names]
    gains = [microvolts_per(own[name].unit) or 1.0 if name in own else np.nan for name in names]
    ratio = Fraction(sfreq / file.sfreq).limit_denominator(4000)
    source = Gathered(channels, gains)
    return source if ratio == 1 else _Resampled(source, ratio)
