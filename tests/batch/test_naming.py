import unicodedata
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sopor.batch.listing import Member
from sopor.batch.naming import folder_names
from sopor.io.labels.cohort import CohortEntry

RESERVED = ("cohort.csv", "report.html")


def names(sources, earlier=None):
    members = [
        Member(CohortEntry("", Path("/absent", source)), source, sources[:k].count(source))
        for k, source in enumerate(sources)
    ]
    return folder_names(members, earlier=earlier or {}, reserved=RESERVED)


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        (["a.edf", "deep/b.csv.gz", "c.1.edf"], ["a", "b", "c.1"]),
        (["x/a.edf", "y/a.edf"], ["x_a", "y_a"]),
        (["a.edf", "a.mat"], ["a_edf", "a_mat"]),
        (["a.edf", "A.edf"], ["a-1", "A-2"]),
        (["a.edf", "a.edf", "a-1.edf"], ["a-2", "a-3", "a-1"]),
        (["x/a.edf", "y/a.edf", "x_a.edf"], ["a-1", "y_a", "x_a"]),
        (["cohort.csv.edf", "Report.HTML.edf"], ["cohort_csv_edf", "Report_HTML_edf"]),
        (["...edf", ".sopor-batch.edf", "a:b.edf"], ["recording", "sopor-batch", "a_b"]),
    ],
)
def test_names(sources, expected):
    assert names(sources) == expected


def test_a_recording_keeps_its_name_when_a_namesake_arrives():
    assert names(["x/a.edf", "y/a.edf"], {("y/a.edf", 0): "a"}) == ["x_a", "a"]


_PARTS = st.sampled_from(["a", "A", "a-1", "a_a", "a_edf", "é", "e\u0301", "cohort.csv", "ü" * 120, "\udcff"])
_SOURCES = st.builds("{}{}".format, st.lists(_PARTS, min_size=1, max_size=3).map("/".join), st.just(".edf"))


@given(st.lists(_SOURCES, min_size=1, max_size=30))
def test_names_never_collide(sources):
    found = names(sources)
    folded = {unicodedata.normalize("NFD", name).lower() for name in (*found, *RESERVED)}
    assert len(folded) == len(sources) + len(RESERVED)
    assert all(len(name.encode()) < 240 and "/" not in name for name in found)
