import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sopor import Annotation, InputError
from sopor.study.phases.finding import phases_from_annotations, phases_from_events, phases_from_index


def spans(phases):
    return {phase.name: list(phase.stretches) for phase in phases}


def marks(*rows):
    return [Annotation(*row) for row in rows]


def course(*steps):
    return np.concatenate([np.full(seconds, float(level)) for level, seconds in steps])


def test_a_low_start_that_the_index_s_delay_uses_up_is_no_maintenance():
    assert spans(phases_from_index(course((np.nan, 10), (45, 25), (90, 100)))) == {"awake": [(35, 135)]}


def test_annotations_that_all_come_after_the_end_leave_the_phases_to_the_index():
    assert phases_from_annotations(marks((430, 0, "sensor off")), 420) == ([], [])


def test_a_point_lasts_until_the_next_point_and_a_stretch_ends_none():
    events = marks((-20, 0, "before"), (100, 0, "a"), (100, 0, "b"), (150, 30, "drug"), (300, 0, "c"))
    expected = {
        "before": [(0, 100)],
        "a": [(100, 300)],
        "b": [(100, 300)],
        "drug": [(150, 180)],
        "c": [(300, 400)],
    }
    assert spans(phases_from_events(events, 400)) == expected


def test_one_name_is_one_phase_and_no_second_counts_twice():
    events = marks(
        (0, 50, "Light"), (30, 40, "light"), (200, 900, "light "), (500, 5, "late"), (5, 9, "bad_x")
    )
    light, late = phases_from_events(events, 400)
    assert (light.name, light.stretches, light.duration_s) == ("light", ((0, 70), (200, 400)), 270)
    assert (late.stretches, late.seconds(400).any()) == ((), False)


@given(st.lists(st.floats(0, 299), min_size=1, max_size=8, unique=True))
def test_points_share_out_the_seconds(times):
    phases = phases_from_events([Annotation(time, 0, str(k)) for k, time in enumerate(times)], 300)
    expected = np.arange(300) + 0.5 >= min(times)
    np.testing.assert_array_equal(np.sum([phase.seconds(300) for phase in phases], axis=0), expected)


def test_the_name_whole_is_taken():
    with pytest.raises(InputError, match="another name"):
        phases_from_events(marks((0, 10, "Whole")), 100)


def test_a_recorders_own_marks_and_a_long_log_give_no_phases():
    own = [
        "Recording starts",
        "Marker/Impedance",
        "A1+A2 OFF",
        "New Segment/",
        "EDGE boundary",
        "BAD_ACQ_SKIP",
        "+0.000000",
        "Segment: REC START",
    ]
    assert phases_from_annotations([Annotation(0, 0, label) for label in own], 100) == ([], [])
    assert spans(phases_from_annotations(marks((5, 0, "edges sutured")), 9)[0]) == {"edges sutured": [(5, 9)]}
    phases, (note,) = phases_from_annotations([Annotation(k, 0, f"note {k}") for k in range(101)], 200)
    assert not phases
    assert "--events" in note


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        (
            [(95, 200), (70, 100), (45, 1000), (70, 100), (90, 300)],
            {
                "awake": [(0, 170)],
                "induction": [(170, 300)],
                "maintenance": [(300, 1270)],
                "emergence": [(1270, 1400)],
            },
        ),
        ([(45, 600), (65, 200), (45, 600), (65, 100)], {"maintenance": [(0, 1500)]}),
        ([(45, 600), (90, 60), (45, 600), (90, 300), (45, 600)], {"maintenance": [(0, 1230), (1560, 2160)]}),
        ([(90, 300), (30, 40), (90, 300)], {"awake": [(0, 300), (340, 640)]}),
        (
            [(90, 300), (45, 40)],
            {"awake": [(0, 270)], "induction": [(270, 300)], "maintenance": [(300, 340)]},
        ),
        (
            [(np.nan, 10), (45, 300), (np.nan, 200), (45, 300), (75, 90)],
            {"maintenance": [(0, 780)], "emergence": [(780, 900)]},
        ),
        ([(70, 500)], {}),
        ([(np.nan, 500)], {}),
    ],
)
def test_phases_from_a_planted_course(steps, expected):
    assert spans(phases_from_index(course(*steps))) == expected


@given(
    st.lists(
        st.tuples(st.sampled_from([np.nan, 20, 50, 65, 75, 95]), st.integers(1, 300)), min_size=1, max_size=9
    )
)
def test_found_phases_never_overlap_and_stay_inside(steps):
    index = course(*steps)
    stretches = sorted(each for phase in phases_from_index(index) for each in phase.stretches)
    edges = [0, *itertools.chain(*stretches), len(index)]
    assert edges == sorted(edges)
