"""Each way of saving a table gives what the clean file gives, for recordings, labels and cohorts alike."""

import gzip
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sopor.errors import InputError, SoporWarning
from sopor.io.labels.cohort import read_cohort
from sopor.io.labels.reading import read_labels
from sopor.io.tables.reading import read_table
from tests.io.files import eeg, read_quietly, save_text

STYLES = st.fixed_dictionaries(
    {
        "separator": st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
        "decimal": st.sampled_from(".,"),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
        "title": st.sampled_from([[], ["Étude 3, exported 2024"], ["# notes: none", ""], ["", ""]]),
        "case": st.sampled_from([str, str.lower, lambda name: name.upper().replace("Μ", "µ")]),
        "header": st.booleans(),
        "blank_rows": st.booleans(),
        "suffix": st.sampled_from([".csv", ".csv.gz", ".TXT", ".xlsx"]),
    }
)


def save(folder, names, rows, style):
    path = folder / f"table{style['suffix']}"
    lines = [[style["case"](name) for name in names]] * style["header"] + [list(row) for row in rows]
    if style["blank_rows"]:
        lines = [*lines[:3], [], *lines[3:], [], []]
    if style["suffix"] == ".xlsx":
        book = openpyxl.Workbook()
        for line in [[text] for text in style["title"]] + lines:
            book.active.append(line)
        book.save(path)
        return path
    decimal = "." if "," in style["separator"] else style["decimal"]
    cells = [[c if isinstance(c, str) else str(c).replace(".", decimal) for c in line] for line in lines]
    text = style["line_end"].join(style["title"] + [style["separator"].join(line) for line in cells])
    content = text.encode(style["encoding"])
    path.write_bytes(gzip.compress(content) if style["suffix"].endswith(".gz") else content)
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@settings(max_examples=15)
@given(style=STYLES)
def test_recordings(folder, style):
    samples = eeg(150, 2)
    rows = zip((np.arange(150) / 64).tolist(), *samples.tolist(), strict=True)
    recording = read_quietly(save(folder, ["time (s)", "Fp1 (µV)", "Fp2 (µV)"], rows, style))
    assert recording.sfreq == 64
    np.testing.assert_array_equal(recording.data, samples)


@settings(max_examples=15)
@given(style=STYLES)
def test_recordings_of_one_column(folder, style):
    path = save(folder, ["EEG"], eeg(150)[:, None].tolist(), style | {"blank_rows": False})
    np.testing.assert_array_equal(read_quietly(path, sfreq=64).data[0], eeg(150))


@settings(max_examples=15)
@given(style=STYLES)
@pytest.mark.filterwarnings("ignore:.*not clean UTF-8")
def test_labels(folder, style):
    rows = [(0, 7.5, "éveillé"), (7.5, 2.25, "deep"), (20, 1.5, "deep"), (30.5, 4, "éveillé")]
    labels = read_labels(save(folder, ["onset_s", "duration_s", "label"], rows, style))
    assert list(zip(labels.time_s, labels.duration_s, labels.values, strict=True)) == rows


@settings(max_examples=15)
@given(style=STYLES)
@pytest.mark.filterwarnings("ignore:.*not clean UTF-8")
def test_cohorts(folder, style):
    rows = [("Müller", "a.edf", "a.csv", 125), ("007", "b.mat", "b.csv", 62.5), ("8", "c.mat", "c.csv", 128)]
    path = save(folder, ["subject", "recording", "labels", "sfreq"], rows, style)
    entries = read_cohort(path, need_labels=False)
    assert [(each.subject, each.recording.name, each.labels.name, each.sfreq) for each in entries] == rows


@pytest.mark.parametrize(
    "form",
    [
        "%H:%M:%S.%f",
        "%I:%M:%S.%f %p",
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%f+02:00",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %H:%M:%S.%f",
        "%d-%b-%Y %H:%M:%S.%f",
    ],
)
def test_clock_times_and_dates_run_through_midnight(tmp_path, form):
    stamps = [datetime(2024, 3, 4, 23, 59, 59) + timedelta(seconds=n / 100) for n in range(300)]
    text = "\n".join(f"{stamp:{form}};{value}" for stamp, value in zip(stamps, eeg(300), strict=True))
    recording = read_quietly(save_text(tmp_path / "a.csv", "Time;EEG\n" + text))
    assert (recording.sfreq, recording.start.time()) == (100, stamps[0].time())
    np.testing.assert_array_equal(recording.data[0], eeg(300))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2\n3,x\n5,6\n7,8", "line 3, column 'b': 'x' is not a number"),
        ("a,b\n1,#DIV/0!\n3,4\n5,6\n7,8", "line 2, column 'b'"),
        ("a,b\n1,2\n3,4,5\n6,7\n8,9\n1,2", "line 3: more cells"),
        ("a;b\n1;990\n2;1.000\n3;1.010", "thousands separator"),
        ('a,b\n1,2\n3,"4\n5,6', "quotation mark"),
        ("a    b    c\n1    2    3\n4         6\n7    8    9\n1    2    3", "line 3: a cell is missing"),
        ("a,b\n", "no rows"),
    ],
)
def test_what_is_unclear_is_refused_with_its_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_table(save_text(tmp_path / "a.csv", text), expected=["a", "b"]).numbers(1)


def test_both_marks_in_a_number_tell_which_is_the_decimal_one(tmp_path):
    table = read_table(save_text(tmp_path / "a.csv", "a;b\n1.234,5;1,234.5\n2,5;2.5"))
    assert table.numbers(0).tolist() == table.numbers(1).tolist() == [1234.5, 2.5]


def test_a_guessed_code_page_is_said(tmp_path):
    (tmp_path / "a.csv").write_bytes("name;x\nглубокий наркоз;1\nбодрствование;2".encode("cp1251"))
    with pytest.warns(SoporWarning, match="cp1251"):
        assert read_table(tmp_path / "a.csv").text(0) == ["глубокий наркоз", "бодрствование"]


def test_a_table_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("sopor.io.limits.MAX_UNPACKED_BYTES", 2**20)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0\n" * 2**21))
    with pytest.raises(InputError, match="unpacks to more than"):
        read_table(tmp_path / "a.csv.gz")
