from datetime import datetime

import edfio
import numpy as np
import openpyxl
import pandas as pd
import pytest

from sopor.errors import InputError, SoporWarning
from sopor.io.labels.reading import read_labels
from sopor.io.labels.references import read_reference, with_references
from sopor.recording import Annotation, Recording
from tests.io.files import eeg, read_quietly, save_text

START = datetime(2024, 3, 4, 14, 0, 0)


@pytest.fixture
def table(tmp_path):
    return lambda text: save_text(tmp_path / "labels.csv", text)


@pytest.mark.filterwarnings("ignore:.*taken as missing")
def test_points(table):
    labels = read_labels(table("time_s,label\n10,40\n0,98\n5,\n15,-1\n"))
    np.testing.assert_array_equal(labels.at([0, 5, 10.4, 11, 15]), [98, np.nan, 40, np.nan, np.nan])
    assert labels.at([12], within_s=2.5).tolist() == [40]


def test_stretches_hold_their_onset_but_not_their_end(table):
    labels = read_labels(
        table("onset_s,duration_s,label\n0,100,Light\n10,5, deep \n200,5,light\n205,1,light")
    )
    assert labels.at([-1, 0, 10, 15, 100]).tolist() == ["", "light", "deep", "light", ""]


def test_a_typed_label_may_have_spaces(table):
    assert read_labels(table("time label\n0 deep sleep\n5 awake")).values.tolist() == ["deep sleep", "awake"]


def test_negative_scores_are_kept(table):
    assert read_labels(table("time_s,label\n0,1\n5,-1\n9,-5")).values.tolist() == [1, -1, -5]


@pytest.mark.parametrize(
    "text",
    [
        "Time (ms),BIS\n30000,1\n90000,2",
        "time_min,score\n0.5,1\n1.5,2",
        "time,label\n00:00:30,1\n00:01:30,2",
        "time (mm:ss),label\n00:30,1\n01:30,2",
        "time,label\n14:00:30,1\n14:01:30,2",
        "time,label\n2:00:30 PM,1\n2:01:30 PM,2",
        "time,label\n03/04/2024 14:00:30,1\n03/04/2024 14:01:30,2",
        "time,label\n04/03/2024 14:00:30,1\n04/03/2024 14:01:30,2",
        "date,time,label\n2024-03-04,14:00:30,1\n2024-03-04,14:01:30,2",
        "time,label\n45355.583680556,1\n45355.584375,2",
        "start,end,state\n30,35,1\n90,95,2",
        "2024-03-04 14:00:30 1\n2024-03-04 14:01:30 2",
    ],
)
@pytest.mark.filterwarnings("error")
def test_every_way_to_write_a_time(table, text):
    labels = read_labels(table(text), start=START)
    assert (labels.time_s.tolist(), labels.values.tolist()) == ([30, 90], [1, 2])


def test_a_spreadsheet_s_own_times_on_a_later_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet()
    for row in [
        ("time", "label"),
        (START.replace(second=30).time(), "a"),
        (START.replace(minute=2).time(), "b"),
    ]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read_labels(tmp_path / "a.xlsx", start=START).time_s.tolist() == [30, 120]


def test_clock_times_without_the_recording_s_start_are_said(table):
    with pytest.warns(SoporWarning, match="first row is taken as second 0"):
        assert read_labels(table("time,label\n14:00:30,1\n14:01:30,2")).time_s.tolist() == [0, 60]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,label\n01:30,1\n02:00,2", r"\(hh:mm\) or \(mm:ss\)"),
        ("0,10,a\n10,25,b\n30,40,a", "ends or durations"),
        ("onset_s,duration_s,label\n0,5,a\n9,-2,b", "line 3"),
        ("when,label\n0,1\n5,2", "no column 'time_s'"),
        ("time_s,label\n0,\n5,", "no labels"),
        ("time_s,label\n0,1\n99999999,2", "years"),
        ("time_s,label\n" + "".join(f"{n},{n + 40}\n" for n in range(20)) + "20,6O", "line 22.*'6O'"),
    ],
)
def test_unclear_labels_are_refused(table, text, words):
    with pytest.raises(InputError, match=words):
        read_labels(table(text))


def test_each_column_of_numbers_is_a_reference_with_its_gaps(table):
    references = read_reference(table("time_s,BIS,SR,Propofol Ce,HR,note\n0,97,0,0,80,x\n5,,3,2.5,70,y"))
    assert [each.kind for each in references.values()] == ["index", "suppression", "drug", "other"]
    np.testing.assert_array_equal(references["BIS"].values, [97, np.nan])


def test_with_references_adds_trends_or_annotations_to_a_copy(table):
    recording = Recording(eeg(6000), 100)
    assert (
        with_references(recording, table("time_s,label\n0,97\n5,60")).references["reference"].kind == "index"
    )
    marked = with_references(recording, table("onset_s,duration_s,label\n3,4,incision"))
    assert marked.annotations == [Annotation(3, 4, "incision")]
    assert (recording.references, recording.annotations) == ({}, [])
    with pytest.raises(InputError, match="seconds from the first sample"):
        with_references(recording, table("time_s,label\n5000,97\n5005,60"))
    with pytest.warns(SoporWarning, match="time_ms"):
        assert "time_ms" in with_references(recording, table("time,label\n0,97\n5000,60")).notes[0]
    with pytest.warns(SoporWarning, match="second 0"):
        assert len(with_references(recording, table("time,label\n14:00:00,97\n14:00:05,60")).notes) == 1


def test_text_beside_a_trend_becomes_annotations_where_it_changes(table):
    text = "time_s,BIS,event,state,subject\n0,90,,awake,p1\n5,60,,awake,p1\n10,40,incision,deep,p1"
    with pytest.warns(SoporWarning, match="'subject'.* not used"):
        joined = with_references(Recording(eeg(2000), 100), table(text))
    assert list(joined.references) == ["BIS"]
    marks = {(each.onset_s, each.label) for each in joined.annotations}
    assert marks == {(0, "awake"), (10, "deep"), (10, "incision")}


@pytest.mark.parametrize("name", ["BIS", "label", "propofol"])
@pytest.mark.parametrize("cell", ["#VALUE!", "4O", "off"])
def test_a_bad_cell_is_refused_with_its_line_and_its_column_does_not_vanish(table, name, cell):
    with pytest.raises(InputError, match=f"line 3, column '{name}'"):
        read_reference(table(f"time_s,{name},HR\n0,40,70\n5,{cell},70\n10,41,71"))


def test_scores_may_mix_digits_and_words(table):
    assert read_labels(table("time_s,stage\n0,W\n5,1\n9,2\n12,2")).values.tolist() == ["W", "1", "2", "2"]


def test_bids_events_are_named_by_their_type_and_their_codes_are_no_index(tmp_path):
    text = "onset\tduration\ttrial_type\tvalue\tsample\n0\t5\tawake\t11\t0\n5\tn/a\tn/a\t21\t500"
    path = save_text(tmp_path / "sub-1_events.tsv", text)
    joined = with_references(Recording(eeg(2000), 100), path)
    assert (joined.references, joined.annotations) == (
        {},
        [Annotation(0, 5, "awake"), Annotation(5, 0, "21")],
    )
    assert read_labels(path).values.tolist() == ["awake", "21"]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"time_s": [3, 9], "BIS": [40, 50]}, index=[7, 2]),
        pd.DataFrame({"BIS": [40, 50]}, index=pd.Index([3000, 9000], name="time_ms")),
        pd.Series([40, 50], index=pd.to_timedelta([3, 9], "s"), name="BIS"),
        pd.DataFrame({"BIS": [40, 50]}, index=START + pd.to_timedelta([3, 9], "s")),
    ],
)
def test_a_data_frame_serves_as_a_reference_and_as_labels(frame):
    recording = Recording(eeg(2000), 100, start=START)
    for found in (with_references(recording, frame).references["BIS"], read_labels(frame, start=START)):
        assert (found.time_s.tolist(), found.values.tolist()) == ([3, 9], [40, 50])


def test_an_edf_of_annotations_is_no_recording_but_serves_as_labels_by_the_clock(tmp_path):
    marks = [edfio.EdfAnnotation(0, 20, "light"), edfio.EdfAnnotation(20, 5, "deep")]
    header = {
        "starttime": START.replace(second=10).time(),
        "recording": edfio.Recording(startdate=START.date()),
    }
    edfio.Edf([], annotations=marks, **header).write(path := tmp_path / "a.edf")
    with pytest.raises(InputError, match="annotations only"):
        read_quietly(path)
    assert read_labels(path, start=START).at([5, 12, 31]).tolist() == ["", "light", "deep"]


@pytest.mark.parametrize(
    "text", ['time_s,label\n0,a\n120.5,b\n"1,180",c', "time_s;label\n0;a\n120,5;b\n1.180;c"]
)
def test_thousands_beside_the_other_decimal_mark_are_not_read_as_a_fraction(table, text):
    with pytest.raises(InputError, match=r"line 4.*thousands"):
        read_labels(table(text))
