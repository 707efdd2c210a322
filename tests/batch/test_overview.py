from pathlib import Path
from urllib.request import url2pathname

import numpy as np
import pytest

from sopor.batch.run import analyze_batch
from sopor.io.edf_writing import write_edf
from sopor.recording import Recording
from sopor.report.cohort.page import cohort_listing
from tests.batch.cohorts import cohort_rows, samples, write_case
from tests.report.support import opened

pytestmark = [
    pytest.mark.usefixtures("analyzed"),
    pytest.mark.filterwarnings("ignore::sopor.errors.SoporWarning"),
]


def test_the_page_lists_failures_links_reports_and_keeps_names_as_text(browser, tmp_path):
    name = "<img src=x onerror=alert(1)> #1 %20"
    write_case(tmp_path / "in" / f"{name}.edf")
    write_case(tmp_path / "in" / "7.edf", 1)
    (tmp_path / "in" / "<b>junk.edf").write_bytes(b"junk" * 500)
    analyze_batch(tmp_path / "in", tmp_path / "out")

    with opened(browser, tmp_path / "out" / "report.html") as page:
        text = page.inner_text("main")
        assert all(words in text for words in ("SIMULATED", "2 of 3", "1 failed", "<b>junk.edf", name))
        assert not page.locator("main img, td b").count()
        linked = Path(url2pathname(page.locator("td a").last.evaluate("link => link.pathname")))
    assert linked.is_file() and linked.parent.name.endswith("#1 %20")


def test_a_cohort_in_which_everything_fails_still_gets_its_table_and_page(tmp_path):
    (tmp_path / "junk.edf").write_bytes(b"junk" * 500)
    result = analyze_batch(tmp_path, tmp_path / "out")
    assert result.summary()["medians"]["index_median"] is None
    assert "0 of 1" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_listing_names_each_recording_once_and_says_what_its_notes_are(tmp_path):
    files = [write_case(tmp_path / f"{name}.edf") for name in "ab"]
    table = analyze_batch({"subject": ["A", "b"], "recording": files}, tmp_path / "out", report=False).table
    listing = cohort_listing(table.assign(notes=["it is short; record more | it hums, so beware", None]))
    assert listing.columns[:2].tolist() == ["Recording", "Duration"]
    assert "Channel" in cohort_listing(table.assign(channel=["Fp1", "Fp2"]))
    assert "Notes" not in cohort_listing(table.assign(notes="all have it, so the page says it once"))
    assert listing.iloc[0][["Recording", "Notes"]].tolist() == ["a.edf", "it is short; it hums"]
    assert "Subject" in cohort_listing(table.assign(subject="same"))


def test_a_recording_without_usable_signal_has_no_figures(tmp_path):
    write_case(tmp_path / "good.edf")
    time_s = np.arange(len(samples(0))) / 128
    np.save(tmp_path / "hum.npy", 900 * np.sign(np.sin(2 * np.pi * 50 * time_s)))
    result = analyze_batch(tmp_path, tmp_path / "out", sfreq=128, unit="uV")
    rows = cohort_rows(tmp_path / "out")
    assert rows.loc["hum.npy", "usable_share"] == 0
    assert rows.loc["hum.npy", ["index_median", "suppression_total_s", "suppression_episodes"]].isna().all()
    assert result.summary()["medians"]["index_median"] == pytest.approx(rows.loc["good.edf", "index_median"])
    assert "mix simulated recordings (1)" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_field_potentials_give_the_cohort_no_index_and_no_states(tmp_path):
    write_case(tmp_path / "good.edf")
    write_edf(tmp_path / "cortex.edf", Recording(samples(1), 128, ["ECoG1"]))
    summary = analyze_batch(tmp_path, tmp_path / "out").summary()
    rows = cohort_rows(tmp_path / "out")
    assert rows.loc["cortex.edf", ["index_median", "in_target_share", "general_s"]].isna().all()
    assert rows.loc["cortex.edf", "usable_share"] > 0.9
    assert summary["medians"]["index_median"] == pytest.approx(rows.loc["good.edf", "index_median"])
    assert summary["state_s"]["awake"] == rows.loc["good.edf", "awake_s"]
