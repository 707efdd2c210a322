"""The commands name the real cause of common mistakes."""

import re
from pathlib import Path

import numpy as np
import pytest

import sopor
from sopor.cli.app import _COMMANDS
from sopor.io.labels.cohort import CohortEntry
from sopor.training.fitting import train
from tests.simulated import SFREQ, steady


@pytest.fixture
def case(tmp_path):
    np.save(tmp_path / "case.npy", steady(0.5, 120))
    return tmp_path / "case.npy"


def entry(case, name, text):
    (case.parent / name).write_text(text)
    return CohortEntry(name, case, case.parent / name, SFREQ)


def test_times_in_minutes_get_a_warning_whose_fix_works(case):
    rows = "\n0.5,50\n1,45\n2,40\n"
    wrong, mended = entry(case, "a.csv", "time_s,label" + rows), entry(case, "b.csv", "time_min,label" + rows)
    with pytest.warns(sopor.SoporWarning, match="time_min"):
        wrong.read_labels()
    with pytest.warns(sopor.SoporWarning, match="time_min"):
        sopor.analyze(case, SFREQ, reference=wrong.labels)
    assert mended.read_labels().time_s.tolist() == [30, 60, 120]
    stretch = entry(case, "c.csv", "onset_min,duration_min,label\n1,0.5,deep\n").read_labels()
    assert (stretch.time_s[0], stretch.duration_s[0]) == (60, 30)


def test_classes_are_one_across_letter_case_and_too_many_are_listed(case):
    text = "onset_s,duration_s,label\n0,60,{}\n60,60,{}\n".format
    lower = entry(case, "a.csv", text("light", "deep"))
    model = train([lower, entry(case, "b.csv", text("Light", "DEEP"))], "lz-threshold", jobs=1)
    assert sorted(model.classes) == ["deep", "light"]
    with pytest.raises(sopor.InputError, match=r"have 3 \('deep', 'light', 'lihgt'\)"):
        train([lower, entry(case, "b.csv", text("lihgt", "deep"))], "lz-threshold", jobs=1)


def test_a_comma_between_values_suggests_a_plus(cli, case, tmp_path):
    out = ("--out", tmp_path / "out")
    assert cli("train", "cohort.csv", "--method", "arma:order=2,1", *out).refused("order=2+1")
    measures = ("--measures", "higuchi,arma:order=2,1")
    assert cli("analyze", case, "--sfreq", SFREQ, *measures, *out).refused("order=2+1")


@pytest.mark.parametrize(("sfreq", "told"), [(256, True), (128, False)])
def test_a_band_that_a_lowered_rate_costs_says_why(sfreq, told):
    (note, *_) = sopor.Monitor(sfreq, measures="wavelet-lz:rate=125").notes
    assert ("not the signal's" in note) is told


def test_an_unusable_channel_names_the_others():
    eeg = steady(0.5, 40)
    dead = np.where(np.arange(eeg.size) < 10 * SFREQ, eeg, 0)
    with pytest.warns(sopor.SoporWarning):
        result = sopor.analyze(sopor.Recording(np.array([dead, eeg, eeg]), SFREQ, ["Fp1", "Fp2", "ECG"]))
    assert "Fp1 is mostly unusable; try --channel with Fp2" in result.notes


@pytest.mark.parametrize("command", [[], *([name] for name in _COMMANDS)])
def test_help_shows_no_python_types(cli, command):
    run = cli(*command, "--help")
    assert "--help" in run.out
    assert not re.search(r"<(bool|list|Path|str)|\.\.\.\}", run.out)


def test_each_method_names_pages_that_explain_its_options(cli):
    entries = [text for text in cli("methods").out.split("\n\n") if text.startswith("  ")]
    assert len(entries) > 10
    unexplained = []
    for text in entries:
        pages = "".join(
            (Path(__file__).parents[2] / page).read_text(encoding="utf-8")
            for page in re.findall(r"docs/\S+", text)
        )
        assert pages, text
        keys = re.findall(r"(\w+)=", text)
        unexplained += [(text.split()[0], key) for key in keys if not re.search(rf"[`:]{key}\b", pages)]
    assert unexplained == []


@pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
@pytest.mark.parametrize(("channel", "has_states"), [("Fp1", True), ("ECoG1", False)])
def test_field_potentials_get_no_stretches_of_states(channel, has_states):
    result = sopor.analyze(sopor.Recording(steady(0.5, 40), SFREQ, [channel]))
    assert (len(result.stretches()) > 0) is has_states
    assert any(text.startswith("state/") for text in result.to_annotations().description) is has_states
