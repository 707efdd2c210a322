from datetime import datetime

import mne
import numpy as np
import pandas as pd
import pytest

from sopor import Annotation, InputError, Recording, SoporWarning
from sopor.io import read_labels
from sopor.io.labels.events import read_events, with_exclusions

CASE = Recording(np.zeros(600 * 60), 60, name="case", start=datetime(2024, 5, 1, 9, 30))
EVENTS = [Annotation(60, 90, "induction"), Annotation(150, 0, "=incision")]
pytestmark = pytest.mark.filterwarnings("error::sopor.SoporWarning")


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "marks.csv").write_text(text, encoding="utf-8")
        return tmp_path / "marks.csv"

    return save


def test_an_exclude_file_with_only_its_header_leaves_out_nothing(saved):
    path = saved("onset_s,duration_s\n")
    assert with_exclusions(CASE, [path, pd.read_csv(path)]).annotations == []
    with pytest.raises(InputError, match="no rows"):
        read_events(path, CASE)


def test_rows_of_other_cases_or_channels_are_not_taken_in_silence(saved):
    rows = "from,to,label,Patient\n10,20,a,P1\n30,50,a,{}\n".format
    with pytest.raises(InputError, match=r"several cases \(Patient: P1, P2"):
        read_events(saved(rows("P2")), CASE)
    assert [each.duration_s for each in with_exclusions(CASE, saved(rows("P1"))).annotations] == [10, 20]
    with pytest.warns(SoporWarning, match="every channel"):
        with_exclusions(CASE, saved("onset_s,duration_s,channel\n10,20,Fp2\n"))


def test_a_minus_is_a_label_beside_a_plus(saved):
    assert read_labels(saved("time_s,label\n0,+\n5,-\n9,NA\n")).values.tolist() == ["+", "-"]
    assert read_labels(saved("time_s,label\n0,deep\n5,-\n")).values.tolist() == ["deep"]


@pytest.mark.parametrize(
    "text",
    [
        "onset_s,duration_s,label\n60,90,induction\n150,0,'=incision\n",
        "Phase;Start (min);End (min)\ninduction;1;2,5\n=incision;2,5;\n",
        "onset\tduration\ttrial_type\tvalue\n60\t90\tinduction\t1\n150\tn/a\t=incision\t2\n",
        "start,end,event\n09:31:00,09:32:30,induction\n09:32:30,,=incision\n",
    ],
)
def test_events_as_people_save_them(saved, text):
    assert read_events(saved(text), CASE) == (EVENTS, [])


def test_events_as_programs_hold_them():
    frame = pd.DataFrame(EVENTS)
    forms = [
        frame,
        frame.to_dict("list"),
        EVENTS,
        read_labels(frame),
        mne.Annotations(*frame.T.values.tolist()),
    ]
    for source in [*forms, [frame[:1], EVENTS[1:]]]:
        assert read_events(source, CASE)[0] == EVENTS
    assert read_events({"time_s": [0, 99], "dose": [1.0, 2.5]}, CASE)[0][0].label == "1"


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("onset_s,duration_s\n100,30.5\n", "BAD_excluded"),
        ("100,30.5\n", "BAD_excluded"),
        ("onset_s,end_s,label\n100,130.5,cautery\n", "BAD_cautery"),
        ("onset_s,duration_s,label,by\n100,30.5,BAD_eye,me\n", "BAD_eye"),
    ],
)
def test_exclusions_become_bad_annotations_of_a_copy(saved, text, label):
    assert with_exclusions(CASE, saved(text)).annotations == [Annotation(100, 30.5, label)]
    assert not CASE.annotations


def test_nothing_to_exclude_is_no_error():
    for source in (None, [], pd.DataFrame(columns=["onset_s", "duration_s"])):
        assert not with_exclusions(CASE, source).annotations


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "time_s,label\n700,a\n800,b\n",
            "marks.csv runs from 700 to 800 s, and case from 0 to 600 s.*first sample",
        ),
        ("time_s,label\n60000,a\n", "milliseconds"),
        ("onset_s,duration_s\n10,20\n", "label"),
        ("100,130,a\n", "ends or durations"),
    ],
)
def test_events_that_are_refused(saved, text, words):
    with pytest.raises(InputError, match=words):
        read_events(saved(text), CASE)


@pytest.mark.parametrize(
    ("text", "words"),
    [("time_s,label\n10,noise\n", "without a duration"), ("onset_s,duration_s\n-50,50\n", "outside")],
)
def test_exclusions_that_are_refused(saved, text, words):
    with pytest.raises(InputError, match=words):
        with_exclusions(CASE, saved(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time_s,label\n-90,gone\n-20,begun\n100,a\n700,late\n", "outside the recording: gone, late"),
        ("time_s,label\n0,a\n5,b\n", "minutes"),
        ("time_s,label\n100,a\n200,\n", "line 3: rows without a label"),
        ("time_s,label,dose\n100,a,5\n", "not used: dose"),
    ],
)
def test_nothing_is_dropped_in_silence(saved, text, words):
    with pytest.warns(SoporWarning, match=words):
        assert len(read_events(saved(text), CASE)[1]) == 1
