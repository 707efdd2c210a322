import numpy as np
import pytest

from sopor.dynamics.modes.rhythm.stretch import Stretches, windows_in_stretch


@pytest.mark.parametrize(
    ("sfreq", "band", "count"), [(250, (7, 16), 1), (256, (8, 13), 1), (1000, (8, 13), 4), (250, (1, 4), 3)]
)
def test_a_stretch_holds_two_seconds_and_twelve_cycles(sfreq, band, count):
    assert windows_in_stretch(500, sfreq, band) == count


def test_a_stretch_drops_a_broken_channel_and_never_spans_a_gap():
    stretches, seen = Stretches(4), []
    for number, usable in enumerate(["1111", "1110", "1111", "1111", "1111", "1111", "0000", "1111", "1111"]):
        stretch = stretches.add(np.full((4, 1), number), np.array([each == "1" for each in usable]))
        seen.append(stretch and (stretch.samples[0].tolist(), int(stretch.used.sum())))
    assert seen == [
        None,
        ([0, 1], 3),
        ([0, 1, 2], 3),
        ([0, 1, 2, 3], 3),
        ([1, 2, 3, 4], 3),
        ([2, 3, 4, 5], 4),
        None,
        None,
        ([7, 8], 4),
    ]
