"""Spike2's export: a structure for each channel, with its title, its interval and its values."""

from pathlib import Path

import numpy as np

from sopor.io.contents import Calibrated, Channel, Contents
from sopor.io.formats.blocks import delayed
from sopor.io.formats.matrix import Matrix
from sopor.io.formats.variables import Struct, number, numbers, structs, text, texts
from sopor.io.timeline import find_timeline
from sopor.recording import Annotation, SampleSource


def load(variables: Struct, path: Path) -> Contents | None:
    found = structs(variables, "title", "interval", "values")
    # Spike shapes and other marks with values have codes too.
    waves = {
        key: (each, values)
        for key, each in found.items()
        if isinstance(values := each["values"], Matrix) and "codes" not in each and number(each["interval"])
    }
    if not waves:
        return None
    starts = {key: number(each.get("start")) or 0.0 for key, (each, _) in waves.items()}
    origin = min(starts.values())
    contents = Contents("Spike2", [])
    # The longest come first, as among any variables, which gives each the number that it always had.
    for key, (wave, values) in sorted(waves.items(), key=lambda item: -item[1][1].shape[1]):
        sfreq = round(1 / numbers(wave["interval"]).item(), 6)
        source: SampleSource = values
        # Waves are exported in their unit or as the converter's counts, and have a scale in both cases.
        if step := number(wave.get("scale")) if values.dtype().kind in "iu" else None:
            source = Calibrated(values, [step], [number(wave.get("offset")) or 0.0])
        if (times := numbers(wave.get("times")).ravel()).size == values.shape[1] > 1:
            timeline = find_timeline(times - times[0], name=path.name, sfreq=sfreq, in_seconds=True)
            source = timeline.spread(source)
            contents.notes += timeline.notes
        # Events that are exported as a wave have neither.
        is_events = "units" not in wave and "scale" not in wave and values.dtype().itemsize == 1
        title, unit = text(wave["title"]) or key, text(wave.get("units"))
        channel = Channel(title, source, 0, sfreq, unit, is_events, f"{key}.values", step or 1.0)
        contents.channels.append(delayed(channel, starts[key] - origin))
    for marks in structs(variables, "title", "times", "codes").values():
        if "values" not in marks:
            contents.annotations += _annotations(marks, origin)
    return contents


def _annotations(marks: Struct, origin_s: float) -> list[Annotation]:
    times, title = numbers(marks["times"]).ravel(), text(marks["title"])
    labels = texts(marks.get("text"))
    if len(labels) != len(times):
        codes = np.reshape(numbers(marks["codes"]), (len(times), -1))[:, 0] if len(times) else ()
        typed = title.casefold() == "keyboard"
        labels = [f"{title} {chr(int(code)) if typed and 32 < code < 127 else int(code)}" for code in codes]
    return [
        Annotation(time - origin_s, 0.0, label) for time, label in zip(times.tolist(), labels, strict=True)
    ]
