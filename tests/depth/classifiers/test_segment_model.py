import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sopor.depth.classifiers.segment_model import SwitchSettings
from sopor.depth.classifiers.threshold_model import ThresholdModel
from sopor.errors import InputError


def model(**settings):
    return ThresholdModel(SwitchSettings(rate=500, **settings), ("deep", "light"), 0.5)


def columns(segments):
    """A letter for each 10 s: L light, D deep, S light-looking suppression, - gap, x one clipped second."""
    letters = np.repeat(list(segments), 10)
    time_s = np.arange(letters.size) + 1
    clipped = (letters == "x") & (time_s % 10 == 5)
    return {
        "time_s": time_s,
        "lempel_ziv": np.select([np.isin(letters, ["L", "S"]), letters == "D"], [0.8, 0.2], np.nan),
        "lfp_quality": np.select([letters == "-", clipped], ["gap", "clipped"], "ok").astype(object),
        "suppression_ratio": 50.0 * (letters == "S"),
    }


def spelled(states):
    return "".join(state[0].upper() if state else "-" for state in states)


@pytest.mark.parametrize(
    ("segments", "settings", "expected"),
    [
        ("LDLDDLL", {"hold": 1}, "-LDLDDL"),
        ("LDLDDLLL", {}, "-LLLLDDL"),
        ("LDDLDDDD", {"hold": 3}, "-LLLLLLD"),
        ("LxxxxLL", {}, "-LLL--L"),
        ("LxLL", {"carry_s": 0}, "-L-L"),
        ("L---DDD", {}, "-" * 6 + "D"),
        ("L---LDL", {}, "-----LL"),
        ("DSSSDD", {}, "-D---D"),
        ("DSSSS", {"heed_suppression": False}, "-DDLL"),
    ],
)
def test_the_state_of_each_segment_comes_from_those_before_it(segments, settings, expected):
    states = model(**settings).start_predictor()(columns(segments))["predicted"]
    assert spelled(states[::10]) == spelled(states[9::10]) == expected


def test_a_faulty_second_never_has_a_state():
    rows = model().start_predictor()(columns("LxL"))
    assert spelled(rows["predicted"][10:]) == "LLLL-" + "L" * 15
    assert spelled(rows["predicted_single"][10:]) == "LLLL-LLLLL" + "-" * 10


@given(st.text("LDS-x", min_size=2, max_size=12), st.integers(0, 120))
def test_blocks_do_not_matter(segments, cut):
    whole, predict = columns(segments), model().start_predictor()
    parts = [predict({k: v[part] for k, v in whole.items()}) for part in (slice(cut), slice(cut, None))]
    assert [*parts[0]["predicted"], *parts[1]["predicted"]] == [
        *model().start_predictor()(whole)["predicted"]
    ]


def test_a_slower_signal_is_refused_with_the_way_to_train_for_it():
    with pytest.raises(InputError, match="lz-threshold:rate=250"):
        model().check_rate(250)
