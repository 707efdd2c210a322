"""FieldTrip's raw data: `label`, and cells `trial` and `time` with a piece of the recording each."""

from itertools import pairwise
from pathlib import Path

from sopor.errors import InputError, first_few
from sopor.io.contents import Channel, Contents
from sopor.io.formats.blocks import join_blocks
from sopor.io.formats.matrix import Matrix
from sopor.io.formats.variables import Struct, cells, number, numbers, structs, texts


def load(variables: Struct, path: Path) -> Contents | None:
    found = {
        key: each
        for key, each in structs(variables, "label", "trial").items()
        if number(each.get("fsample")) or "time" in each
    }
    if not found:
        return None
    key, data = next(iter(found.items()))
    labels = texts(data["label"])
    trials = [
        each for each in cells(data["trial"]) if isinstance(each, Matrix) and each.shape[0] == len(labels)
    ]
    if not trials or len(trials) < len(cells(data["trial"])):
        raise _epochs(path)
    times = [each.read([0], 0, 2)[0] for each in cells(data.get("time")) if isinstance(each, Matrix)]
    sfreq = number(data.get("fsample")) or round(1 / float(times[0][1] - times[0][0]), 6)
    # Sample numbers place the trials in the recording. Times do so only if they don't begin anew in each.
    info = numbers(data.get("sampleinfo"))
    placings = [(info[:, 0] / sfreq).tolist() if info.size else [], [float(each[0]) for each in times]]
    lengths = [each.shape[1] / sfreq for each in trials]
    onsets = next((each for each in placings if _follow(each, lengths, 0.5 / sfreq)), None)
    if onsets is None and len(trials) > 1:
        raise _epochs(path)
    header = data.get("hdr")
    header = header if isinstance(header, dict) else {}
    stated = dict(zip(texts(header.get("label")), texts(header.get("chanunit")), strict=False))
    units = [stated.get(label, "").replace("unknown", "") for label in labels]
    blocks = [
        Contents(
            "FieldTrip", [Channel(label, trial, row, sfreq, units[row]) for row, label in enumerate(labels)]
        )
        for trial in trials
    ]
    contents = join_blocks(list(zip(onsets or [0.0], blocks, strict=True)), path.name)
    if len(found) > 1:
        contents.notes.append(
            f"{path.name} holds several recordings ({first_few(list(found))}), and {key} is read; "
            "save each in a file of its own"
        )
    return contents


def _follow(onsets: list[float], lengths: list[float], slack_s: float) -> bool:
    """Whether each trial begins after the one before it has ended."""
    steps = [later - earlier for earlier, later in pairwise(onsets)]
    return len(onsets) == len(lengths) and all(s > n - slack_s for s, n in zip(steps, lengths, strict=False))


def _epochs(path: Path) -> InputError:
    return InputError(
        f"{path.name} is cut into epochs that can't be put in a row; give the continuous recording"
    )
