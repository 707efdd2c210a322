import pytest

from sopor.control.scenario.fields import Target
from sopor.control.scenario.reading import BUILT_IN, load_scenario
from sopor.errors import InputError

# A file of format 1 with every key. Every later version must open it, so add to it and never change it.
EVERY_KEY = """
format_version = 1
name = "Zoë’s case"
duration_s = 900
measure = "suppression"
plant = "neural"
estimator = "reset"
controller = "thesis"
seed = 4
noise = { measurement_sd = 0.01, rate_sd_mg_min = 0.2 }
limits = { max_rate_mg_min = 90, max_ce_ug_ml = 9 }
pump = { time_constant_s = 5, damping = 0.8 }
pid = { gain_scale = 0.2, kp = 1, ki = 0.01, kd = 0 }
population = { patients = 2, pk_sd = 0.1, sensitivity_sd = 0.1, steepness_sd = 0.1, recovery_sd = 0.01 }
targets = [{ time_s = 0, value = 0.6 }, { time_s = 300, value = 0.4 }]

[[disturbances]]
kind = "stimulation"
time_s = 100
duration_s = 50
size = 0.3

[patient]
sex = "female"
age_years = 8
weight_kg = 25.5
height_cm = 128
model = "eleveld"
opioids = true
sensitivity = 1.1
steepness = 0.9
zeta = 1.01
k_beta = 1.02
nu = 1.03
pk_error = { v1 = 1.1, v2 = 1.2, v3 = 1.3, cl1 = 0.9, cl2 = 0.8, cl3 = 0.7, ke0 = 1.5 }
"""
SHORT = "duration_s = 600\ntargets = 0.5\n"


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "mine.toml")

    return write_and_load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_of_format_1_opens_however_it_was_saved(load, encoding):
    scenario = load(EVERY_KEY.replace("\n", "\r\n"), encoding)
    assert (scenario.name, scenario.segments) == ("Zoë’s case", [(0, 300, 0.6), (300, 900, 0.4)])
    assert (scenario.disturbances[0].size, scenario.pid.kd, scenario.limits.max_ce_ug_ml) == (0.3, 0, 9)
    true, expected = scenario.patient.true_pk(), scenario.patient.expected_pk()
    assert true.cl2_l_min / expected.cl2_l_min == pytest.approx(0.8)
    assert true.ke0_per_min / expected.ke0_per_min == pytest.approx(1.5)


def test_a_short_file_takes_defaults_and_forgives_typography(load):
    scenario = load(SHORT + "patient.sex = “Female”")
    assert (scenario.name, scenario.targets, scenario.patient.sex) == ("mine", (Target(value=0.5),), "female")
    assert (scenario.controller, scenario.chosen_plant) == ("adaptive", "neural")


def test_a_target_is_wake_or_a_number_even_in_quotes(load):
    scenario = load("duration_s = 600\ntargets = [{value = '0.5'}, {time_s = 300, value = ' WAKE'}]")
    assert scenario.segments == [(0, 300, 0.5), (300, 600, "wake")]


def test_the_thesis_scenarios_follow_its_table_6():
    for name in BUILT_IN[:3]:
        assert load_scenario(name).segments == [(0, 25000, 0.8), (25000, 45000, 0.5), (45000, 65000, 0.2)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SHORT + "contoller = 'thesis'", "'contoller'.*did you mean 'controller'"),
        (SHORT + "patient.wieght_kg = 70", "'wieght_kg'.*weight_kg"),
        (SHORT + "patient.weight_kg = 'heavy'", "weight_kg can't be 'heavy'"),
        (SHORT + "patient.weight_kg = nan", "weight_kg must be from"),
        (SHORT + "patient.weight_kg = 150", "weight_kg.*eleveld"),
        (SHORT + "patient.weight_kg = 70,5", "line 3.*70,5.*decimal point"),
        (SHORT + "plant = 'brain'", "plant.*neural, fast, eeg"),
        (SHORT + "limits.max_rate_mg_min = -1", "limits.max_rate_mg_min must be from"),
        (SHORT + "pid.gain_scale = 0", "pid.kp and pid.ki"),
        (SHORT + "format_version = 2", "upgrade sopor"),
        (SHORT + "measure = 'index'", "looks like a fraction"),
        (SHORT + "disturbances = [{kind = 'cautery', time_s = 9, duration_s = 5}]", 'needs plant "eeg"'),
        (
            SHORT + "disturbances = [{kind = 'stimulation', time_s = 9, duration = 5}]",
            "'duration'.*duration_s",
        ),
        ("duration_s = 600\ntargets = 80", "targets.value must be from 0 to 1, not 80"),
        ("duration_s = 600\ntargets = 120\nmeasure = 'index'", "targets.value must be from 0 to 100"),
        ("duration_s = 600\ntargets = 50\nmeasure = 'index'\nplant = 'fast'", "gives no index"),
        ("duration_s = 600\ntargets = [0.5, 0.2]", "list of tables"),
        ("duration_s = 600\ntargets = [{time_s = 5, value = 0.5}]", "time_s 0"),
        ("duration_s = 600\ntargets = [{value = 0.5}, {value = 0.2}]", "must rise"),
        ("duration_s = 600\ntargets = [{value = 'awake'}]", 'a number or "wake"'),
        (SHORT + "profile = 'struys'", 'profile needs measure = "index"'),
        (SHORT + "remifentanil.ug_per_mg = 2", 'remifentanil needs measure = "index"'),
        (SHORT + "patient.remifentanil_sensitivity = 2", "needs remifentanil.ug_per_mg"),
        (SHORT + "patient.delay_s = 20", 'needs plant "bis" or "eeg"'),
        (SHORT + "population = {spread = 'published', pk_sd = 0.3}", "pk_sd has no part"),
        (SHORT + "population.delay_s = [60, 10]", "delay_s, the most"),
        (SHORT + "decision_s = 3", "decision_s.*1, 5"),
        ("targets = 0.5", "lacks 'duration_s'"),
        ("", "empty"),
    ],
)
def test_a_mistake_names_its_field_and_what_is_allowed(load, text, words):
    with pytest.raises(InputError, match=f"mine.toml.*{words}"):
        load(text)
