import numpy as np
import pytest

from sopor.errors import InputError
from sopor.physiology import Body, bouillon_effect, eleveld_effect


def aged(years):
    return eleveld_effect(Body(sex="male", age_years=years, weight_kg=70, height_cm=170))


def test_elevelds_curve_by_hand():
    # 2^1.89 is 3.706 and 2^1.47 is 2.770.
    assert aged(35).index([0, 1.54, 3.08, 6.16]) == pytest.approx([93, 73.24, 46.5, 24.67], abs=0.01)
    assert (aged(20).c50_ug_ml, aged(85).c50_ug_ml) == pytest.approx((3.388, 2.242), abs=0.001)
    assert (aged(20).delay_s, aged(85).delay_s) == pytest.approx((17.8, 96.0), abs=0.05)


def test_bouillons_drugs_add_up():
    assert bouillon_effect().index([4.47, 0, 2.235], [0, 19.3, 9.65]) == pytest.approx(48.7)
    assert bouillon_effect().index(4.47, 19.3) == pytest.approx(97.4 / (1 + 2.694), abs=0.01)


def test_the_inverse_and_its_ends():
    ce = np.random.default_rng(0).uniform(0.1, 12, 50)
    np.testing.assert_allclose(aged(60).ce_for(aged(60).index(ce)), ce)
    assert aged(60).ce_for([100, 0]).tolist() == [0, np.inf]
    with pytest.raises(InputError, match="0 or more"):
        aged(60).index(-1)
