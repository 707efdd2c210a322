import numpy as np
import pytest

from sopor.recording import Annotation
from sopor.study.stages.windows import window_stages


@pytest.mark.parametrize(
    ("annotations", "only", "expected"),
    [
        ([(0, 5, "a"), (5, 7, "b")], (), "aa.bbb"),
        ([(2, 0, "a"), (5, 0, "a"), (8, 0, "b")], (), ".aaabb"),
        ([(2, 0.01, "a"), (8, 0.01, "b")], (), ".aaabb"),
        ([(0, 3, "a"), (3, 3, "a")], (), "aaa..."),
        ([(0, 12, "a"), (3, 5, "b")], (), "a.bbaa"),
        ([(0, 12, "a"), (3, 5, "b")], ("a",), "aaaaaa"),
        ([(0, 12, "a"), (3, 0.2, "BAD_blink"), (7, 0.2, "tone")], (), "a.aaaa"),
        ([(0, 4, "a"), (1, 0, "x"), (4, 0, "i"), (8, 2, "b")], (), "aaiib."),
        ([(0, 0, "a"), (4, 0, "x"), (8, 0, "b")], ("a", "b"), "aa..bb"),
        ([(0, 0, "Session1"), (2, 0, "a"), (6, 0, "a-End")], (), ".aa..."),
        ([], (), "......"),
    ],
)
def test_windows_get_the_stage_that_holds_them_whole(annotations, only, expected):
    stages = window_stages(
        [Annotation(*each) for each in annotations], np.arange(6) * 2.0, 2, sfreq=100, only=only
    )
    assert "".join(stage or "." for stage in stages) == expected
