import numpy as np
import pytest

from sopor.errors import InputError, SoporWarning
from sopor.io.labels.reading import read_labels
from sopor.study.signs import SignRule, labels_from_signs

TYPED = """Time (min);Tail flick latency (s);Heart rate (bpm)
0;3,5;400
0,5;;390
1;6;385
1,5;;350
2;9,5;
2,5;;340
"""


def test_the_papers_rule_is_strict_at_its_limits():
    states = SignRule().state([4.9, 5, 4.9, 8.1, 8, 8.1, 3, np.nan], [381, 381, 380, 359, 359, 360, 300, 400])
    assert states.tolist() == ["light", *["transition"] * 2, "deep", *["transition"] * 3, ""]


def test_a_typed_table_becomes_a_labels_file(tmp_path):
    (tmp_path / "signs.csv").write_text(TYPED)
    everything = labels_from_signs(tmp_path / "signs.csv", keep_transitions=True)
    assert everything.values.tolist() == [[0, 60, "light"], [60, 60, "transition"], [120, 60, "deep"]]
    labels_from_signs(tmp_path / "signs.csv").to_csv(tmp_path / "labels.csv", index=False)
    assert read_labels(tmp_path / "labels.csv").at([30, 90, 150]).tolist() == ["light", "", "deep"]


def test_a_reading_does_not_stand_forever():
    signs = {"time_s": [600, 0, 60, 660], "tail_flick_s": [3] * 4, "heart_rate_bpm": [400] * 4}
    assert labels_from_signs(signs).values.tolist() == [[0, 180, "light"], [600, 120, "light"]]


def test_other_animals_need_their_own_rule():
    signs = {"time_s": [0, 60], "tail_flick_s": [3, 9], "heart_rate_bpm": [370, 365]}
    with pytest.warns(SoporWarning, match="SignRule"):
        assert labels_from_signs(signs).empty
    rule = SignRule(light_heart_rate_bpm=368, deep_heart_rate_bpm=368)
    assert labels_from_signs(signs, rule=rule)["label"].tolist() == ["light", "deep"]
    with pytest.raises(InputError, match="at most"):
        SignRule(light_latency_s=9)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"heart_rate_bpm": [400, 0]}, "0 at 60 s"),
        ({"heart_rate_bpm": [None, None]}, "no reading"),
        ({"tail_flick_s": [3000, 9000]}, "tail_flick_ms"),
        ({"tail_flick_s": ["3", ">10"]}, "not a number"),
        ({"time_s": [0, None]}, "no time"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(InputError, match=words):
        labels_from_signs({"time_s": [0, 60], "tail_flick_s": [3, 9], "heart_rate_bpm": [400, 300]} | change)
