import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sopor.errors import InputError
from sopor.live.alerts import Alerts, Limits

ARMED = Limits(induction=0)


def follow(alerts, index, *, ratio=0.0, quality="ok", age_s=0.0, state="some"):
    """The alerts after each second."""
    raised = []
    for value in index:
        row = {"time_s": 100, "index": value, "index_age_s": age_s, "suppression_ratio": ratio}
        alerts.push(
            {name: np.array([cell]) for name, cell in (row | {"quality": quality, "state": state}).items()}
        )
        raised.append(alerts.raised)
    return raised


@pytest.mark.parametrize(
    ("index", "ratio", "name"), [(61, 0, "light"), (39, 0, "deep"), (45, 11, "suppression")]
)
def test_an_alert_needs_five_seconds_past_its_limit(index, ratio, name):
    assert follow(Alerts(ARMED), [index] * 5, ratio=ratio) == [[], [], [], [], [name]]


def test_it_clears_soon_well_inside_the_limit_and_late_just_inside():
    assert follow(Alerts(ARMED), [70] * 5 + [50] * 40)[5:].index([]) == 4
    assert follow(Alerts(ARMED), [70] * 5 + [59] * 40)[5:].index([]) == 29


@given(st.lists(st.floats(56, 64), min_size=200, max_size=200))
def test_an_index_that_hovers_at_the_limit_does_not_flicker(index):
    raised = [bool(each) for each in follow(Alerts(ARMED), index)]
    changes = np.flatnonzero(np.diff([False, *raised]))
    assert (np.diff(changes)[::2] >= 30).all()
    assert (np.diff(changes)[1::2] >= 5).all()


def test_a_held_index_neither_raises_nor_clears_and_no_index_clears():
    alerts = Alerts(Limits(signal=30, induction=0))
    assert follow(alerts, [70] * 8, quality="cautery", age_s=1)[-1] == []
    assert follow(alerts, [70] * 5)[-1] == ["light"]
    assert follow(alerts, [70] * 29, quality="flat", age_s=1)[-1] == ["light"]
    assert follow(alerts, [np.nan], quality="flat", age_s=np.nan) == [["signal"]]


def test_the_signal_is_lost_after_its_limit_and_back_after_five_good_seconds():
    alerts = Alerts(Limits(signal=3))
    assert follow(alerts, [50] * 3, quality="gap", age_s=1) == [[], [], ["signal"]]
    assert follow(alerts, [np.nan] * 9, age_s=np.nan)[-1] == ["signal"]
    assert follow(alerts, [50] * 5)[-2:] == [["signal"], []]


def test_a_moved_limit_takes_effect_at_once():
    alerts = Alerts(ARMED)
    follow(alerts, [62] * 5)
    alerts.set_limits(Limits(light=70, deep=63, induction=0))
    assert alerts.raised == ["deep"]


def test_too_light_waits_for_induction_and_a_short_dip_is_none():
    awake, dip, induced = [90] * 20, [55] * 9, [55] * 10
    assert not any(follow(Alerts(Limits()), awake + dip + awake + dip + awake))
    assert follow(Alerts(Limits()), awake + induced + [65] * 5)[-2:] == [[], ["light"]]


@pytest.mark.parametrize(("light", "reached"), [(45, 55), (75, 70)])
def test_induction_is_noticed_whatever_the_limit(light, reached):
    assert follow(Alerts(Limits(light=light)), [90] * 5 + [reached] * 10 + [78] * 5)[-1] == ["light"]


def test_arming_by_hand_takes_effect_at_once():
    alerts = Alerts(Limits())
    follow(alerts, [90] * 3)
    alerts.set_limits(Limits(light=65))
    assert (alerts.raised, alerts.awaits_induction) == ([], True)
    alerts.set_limits(ARMED)
    assert (alerts.raised, alerts.awaits_induction) == (["light"], False)


def test_an_uncertain_index_raises_no_depth_alert_keeps_none_and_is_no_induction():
    alerts = Alerts(ARMED)
    assert not any(follow(alerts, [75] * 9 + [20] * 9, state=None))
    assert follow(alerts, [75] * 5)[-1] == ["light"]
    assert follow(alerts, [75] * 5, state=None, ratio=20) == [[]] * 4 + [["suppression"]]
    waiting = Alerts(Limits())
    follow(waiting, [50] * 30, state=None)
    assert waiting.awaits_induction


def test_limits_are_parsed():
    assert Limits.parse("light=65, deep=35.5") == Limits(light=65, deep=35.5)


@pytest.mark.parametrize("text", ["light=30", "light=nan", "lihgt=70", "deep", "signal=0", "suppression=101"])
def test_bad_limits_are_refused(text):
    with pytest.raises(InputError):
        Limits.parse(text)
