import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sopor.errors import InputError, SoporWarning
from sopor.study.tuning.by_state import tuning_curves
from sopor.study.tuning.fit import fit_tuning, selectivity_index

ANGLES = np.arange(0, 360, 30)


def two_peaks(angles, preferred, width=20, peak=20, opposite=10, baseline=2):
    heights = {-360: peak, -180: opposite, 0: peak, 180: opposite, 360: peak}
    return baseline + sum(
        height * np.exp(-((angles - preferred - shift) ** 2) / (2 * width**2))
        for shift, height in (heights | {-540: opposite, 540: opposite}).items()
    )


def apart(a, b, period=360):
    return abs((a - b + period / 2) % period - period / 2)


@given(st.floats(0, 359.9), st.floats(15, 35), st.floats(0, 16))
def test_the_fit_finds_a_planted_curve(preferred, width, opposite):
    fit = fit_tuning(ANGLES, two_peaks(ANGLES, preferred, width, opposite=opposite))
    assert apart(fit.preferred_deg, preferred) < 0.1
    assert [fit.width_deg, fit.peak, fit.opposite, fit.baseline] == pytest.approx(
        [width, 20, opposite, 2], abs=0.1
    )


def test_a_half_circle_has_an_orientation_but_no_direction():
    angles = np.linspace(-90, 90, 9)
    rates = two_peaks(angles, 170, opposite=20)
    assert fit_tuning(angles, rates).preferred_deg == pytest.approx(170, abs=0.1)
    assert selectivity_index(angles, np.ones(9)) == pytest.approx(0)
    assert np.isnan(selectivity_index(angles, rates, kind="direction"))


@pytest.mark.parametrize(
    ("rates", "orientation", "direction"),
    [
        (ANGLES == 120, 1, 1),
        (ANGLES % 180 == 120, 1, 0),
        (np.ones(12), 0, 0),
        (1 + np.cos(np.radians(2 * ANGLES)), 0.5, 0),
        (np.zeros(12), np.nan, np.nan),
    ],
)
def test_selectivity(rates, orientation, direction):
    found = [selectivity_index(ANGLES, rates, kind=kind) for kind in ("orientation", "direction")]
    np.testing.assert_allclose(found, [orientation, direction], atol=1e-12)


def test_equal_responses_prefer_nothing():
    assert np.isnan(fit_tuning(ANGLES, np.full(12, 3)).preferred_deg)


@pytest.mark.parametrize(
    ("angles", "rates", "words"),
    [
        (ANGLES[:4], [1, 2, 3, 4], "6 or more"),
        (np.radians(ANGLES), ANGLES, "radians"),
        (ANGLES, -ANGLES, "0 or"),
    ],
)
def test_refusals(angles, rates, words):
    with pytest.raises(InputError, match=words):
        fit_tuning(angles, rates)


def test_trials_are_split_by_state(tmp_path):
    time_s, angles = 2.0 * np.arange(480), np.tile(ANGLES, 40)
    counts = np.random.default_rng(0).poisson(np.where(time_s < 480, two_peaks(angles, 300), 1) / 2)
    trials = pd.DataFrame({"time_s": time_s, "orientation_deg": angles, "count": counts, "duration_s": 0.5})
    trials = pd.concat([trials.assign(unit="=a$^$"), trials.assign(unit="silent", count=0)])
    trials.to_csv(tmp_path / "trials.csv", index=False)
    stretches = pd.DataFrame({"onset_s": [0, 480], "duration_s": [478.2, 480], "label": ["light", "deep"]})
    result = tuning_curves(tmp_path / "trials.csv", states=stretches)
    light = result.table.iloc[0]
    assert result.table["tuned"].tolist() == [True, False, False, False]
    assert result.table["trials"].tolist() == [239, 240] * 2
    assert result.table["preferred_deg"][1:].isna().all()
    assert (light["preferred_deg"], light["preferred_orientation_deg"]) == pytest.approx((300, 120), abs=4)
    assert light["max_rate_hz"] == pytest.approx(22, abs=4)
    result.save(tmp_path / "out")
    assert "'=a" in (tmp_path / "out" / "tuning.csv").read_text()
    result.plot().savefig(tmp_path / "tuning.png", dpi=30)


def test_missing_angles_give_no_biased_index():
    with pytest.warns(SoporWarning, match="evenly spaced"):
        result = tuning_curves({"orientation_deg": ANGLES[2:], "count": np.full(10, 5)})
    assert result.table["orientation_index"].isna().all()


def test_units_of_different_channels_stay_apart():
    trials = {"channel": [1] * 12 + [2] * 12, "unit": 1, "orientation_deg": np.tile(ANGLES, 2)}
    table = tuning_curves(trials | {"count": [*two_peaks(ANGLES, 60), *two_peaks(ANGLES, 200)]}).table
    assert table.set_index("unit")["preferred_deg"].to_dict() == pytest.approx(
        {"1_1": 60, "2_1": 200}, abs=0.1
    )
