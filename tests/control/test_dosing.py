import numpy as np
import pytest
import tivatci

from sopor.control.controllers.targeting import target_effect_site
from sopor.control.pump import Infusion, Pump
from sopor.control.scenario.patient import Patient

MODEL = Patient().expected_pk()


def deliver(infusion, commands):
    return np.array([infusion.step(np.array([command]), np.zeros(1))[0] for command in commands])


def test_the_pump_has_the_step_response_of_a_double_pole():
    infusion = Infusion([MODEL], Pump())
    rates = deliver(infusion, np.full(600, 10.0))
    t = (np.arange(600) + 0.5) / 91.03
    np.testing.assert_allclose(rates, 10 * (1 - (1 + t) * np.exp(-t)), atol=1e-4)
    assert infusion.concentrations[0, 3] == pytest.approx(MODEL.infuse(rates)["ce_ug_ml"].iloc[-1])


def test_the_rate_stays_between_zero_and_its_limit():
    infusion = Infusion([MODEL], Pump(time_constant_s=2, damping=0.2), 30)
    rates = deliver(infusion, np.repeat([100.0, -100.0], 50))
    assert (rates.min(), rates.max()) == (0, 30)


@pytest.mark.parametrize("name", ["schnider", "marsh", "eleveld"])
def test_targeting_reaches_each_level_without_passing_it(name):
    table = target_effect_site(Patient(model=name).expected_pk(), np.repeat([4, 2, 0], 2400))
    ce = table["ce_ug_ml"].to_numpy()
    assert ce.max() < 4.02
    np.testing.assert_allclose(ce[400:2400], 4, rtol=0.02)
    assert ce[2400:4800].min() > 1.94
    assert ce[4799] == pytest.approx(2, rel=0.005)
    assert table["rate_mg_min"].max() <= 200
    assert not table["rate_mg_min"][4800:].any()


def test_the_first_bolus_is_tivatcis():
    mg_per_s, peak_s = tivatci.Model("schnider", 53, "M", 77, 177).tci(3)
    table = target_effect_site(MODEL, np.full(200, 3), max_rate_mg_min=2000)
    assert table["infused_mg"][60] == pytest.approx(10 * mg_per_s, rel=0.01)
    assert table["ce_ug_ml"][peak_s] == pytest.approx(3, rel=0.01)
