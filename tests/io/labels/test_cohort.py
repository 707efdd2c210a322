import pickle

import numpy as np
import pytest

from sopor.errors import InputError, SoporWarning
from sopor.io.labels.cohort import read_cohort
from tests.io.files import eeg, save_text


@pytest.fixture
def cohort(tmp_path):
    (tmp_path / "labels").mkdir()
    for name in "ab":
        np.save(tmp_path / f"{name}.npy", eeg(1000, 2) / 1000)
    save_text(tmp_path / "labels/a.csv", "time_s,label\n2,light\n8,deep")
    return lambda text: save_text(tmp_path / "cohort.csv", text)


def test_an_entry_reads_with_its_options_anywhere(cohort, monkeypatch):
    path = cohort("Subject,Recording,Labels,sfreq (Hz),channel,unit,age\n007,a.npy,labels\\a.csv,100,1,mV,61")
    monkeypatch.chdir(path.parent)
    entries = read_cohort("cohort.csv")
    monkeypatch.chdir(path.parent / "labels")
    entry = pickle.loads(pickle.dumps(entries[0]))
    assert entry.subject == "007"
    np.testing.assert_allclose(entry.read().data, eeg(1000, 2)[1:])
    assert entry.read_labels().values.tolist() == ["light", "deep"]


def test_one_subject_under_two_spellings_is_one(cohort):
    entries = read_cohort(cohort("subject,recording\nRat 1,a.npy\n rat  1,b.npy"), need_labels=False)
    assert [entry.subject for entry in entries] == ["Rat 1", "Rat 1"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("subject,recording\ns,a.npy", "no column 'labels'"),
        ("subject,recording,labels\ns,a.npy,labels/a.csv\n\nt,c.npy,labels/a.csv", r"line 4: .*c\.npy"),
        ("subject,recording,labels\n,a.npy,labels/a.csv", "subject cell is empty"),
        ("subject,recording,labels,unit\ns,a.npy,labels/a.csv,kV", "line 2: unknown unit"),
        ("s,a.npy,labels/a.csv,100,1", "no header"),
    ],
)
def test_faults_are_named_before_any_work(cohort, text, words):
    with pytest.raises(InputError, match=words):
        read_cohort(cohort(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("subject,recording,scael\ns,a.npy,2", "means 'scale'"),
        ("subject,recording\ns,a.npy\nt,a.npy", "both"),
        ("subject,recording\ns,a.npy\nt,a.npy\nu,a.npy", "line 3.*1 more"),
    ],
)
def test_likely_slips_are_said(cohort, text, words):
    with pytest.warns(SoporWarning, match=words):
        read_cohort(cohort(text), need_labels=False)


def test_labels_outside_the_recording_are_refused(cohort, tmp_path):
    save_text(tmp_path / "ms.csv", "time,label\n2000,1\n8000,2")
    with pytest.raises(InputError, match="time_ms"):
        read_cohort(cohort("subject,recording,labels,sfreq,unit\ns,a.npy,ms.csv,100,mV"))[0].read_labels()


def test_other_columns_are_carried_with_decimal_points(cohort):
    path = cohort("subject;recording;patient;weight;code\ns;a.npy;yes;61,5;007\nt;b.npy;;70;8")
    first, second = (dict(entry.columns) for entry in read_cohort(path, need_labels=False))
    assert first == {"patient": "yes", "weight": "61.5", "code": "007"}
    assert second == {"patient": "", "weight": "70", "code": "8"}


def test_a_point_that_may_part_thousands_is_not_a_decimal_mark_in_silence(cohort):
    with pytest.warns(SoporWarning, match="'1.200' of its column dose"):
        read_cohort(
            cohort("subject;recording;age;dose\ns;a.npy;61,5;1.200\nt;b.npy;7;950"), need_labels=False
        )


def test_minus_beside_plus_is_a_group_and_no_empty_cell(cohort):
    entries = read_cohort(cohort("subject,recording,delirium\ns,a.npy,+\nt,b.npy,-"), need_labels=False)
    assert [dict(entry.columns)["delirium"] for entry in entries] == ["+", "-"]


def test_an_exclude_column_of_yes_and_no_names_no_files(cohort):
    with pytest.warns(SoporWarning, match="exclude of cohort.csv names no files"):
        (entry,) = read_cohort(cohort("subject,recording,exclude\ns,a.npy,no"), need_labels=False)
    assert (entry.exclude, entry.columns) == (None, (("exclude", "no"),))


def test_an_entry_reads_its_first_channel_with_its_exclusions(cohort, tmp_path):
    save_text(tmp_path / "bad.csv", "onset_s,duration_s\n2,3")
    path = cohort('subject,recording,sfreq,unit,channel,exclude\ns,a.npy,100,mV,"1,0",bad.csv')
    recording = read_cohort(path, need_labels=False)[0].read()
    np.testing.assert_allclose(recording.data, eeg(1000, 2)[1:])
    assert [(mark.onset_s, mark.duration_s) for mark in recording.annotations if mark.is_bad] == [(2, 3)]
