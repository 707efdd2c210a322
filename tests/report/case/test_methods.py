import json
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import sopor
import sopor.tracks.optional
from sopor.report.case.methods import methods_parts, methods_text
from sopor.report.case.sources import MEASURES, REFERENCES
from tests.live.support import eeg

pytestmark = pytest.mark.filterwarnings("ignore::sopor.SoporWarning")


def cited(paragraph):
    return set(re.findall(r"(?:[A-Z][a-z]+ (?:et al\. |and [A-Z][a-z]+ )?)\d{4}(?=[);])", paragraph))


@pytest.fixture(scope="module")
def summary():
    recording = sopor.Recording(np.array([eeg(80), eeg(80, seed=1)]), 128, ["Fp1", "Fp2"], simulated=True)
    return sopor.analyze(
        recording,
        channel=["Fp2", "Fp1"],
        bands="alpha=7.5-12",
        measures="higuchi:kmax=11",
        events=[sopor.Annotation(0, 60, "steady")],
        exclude=[sopor.Annotation(70, 7, "cable")],
    ).summary()


def test_it_states_the_settings_that_were_used(summary):
    paragraph, references = methods_parts(summary)
    for words in (
        "Simulated EEG from channels Fp2 and Fp1, sampled at 128 Hz",
        "7 s marked for exclusion",
        "Phases (steady) were taken from a list of events",
        "alpha (7.5-12 Hz)",
        "kmax = 11",
        "Coherence",
        "(model index-0.2)",
        "90% interval",
    ):
        assert words in paragraph
    assert {"Higuchi 1988", "Thomson 1982"} <= cited(paragraph)
    assert references == sorted(REFERENCES[name] for name in cited(paragraph))


def test_it_leaves_out_what_was_not_done():
    text = sopor.analyze(eeg(40)[::2], 64, model="index-0.1").methods()
    assert "(model index-0.1)" in text
    assert not re.search("interval|Simulated|Higuchi|Coherence|exclusion|gamma", text)


def test_for_a_cohort_it_says_nothing_of_one_recording(summary):
    assert not re.search("Fp2|7 s|steady", methods_parts(summary, general=True)[0])


def test_every_measure_has_its_words_and_every_citation_its_reference():
    modules = {each.name.replace("_", "-") for each in pkgutil.iter_modules(sopor.tracks.optional.__path__)}
    assert set(MEASURES) == modules
    assert {name for _, sources in MEASURES.values() for name in sources.split("; ") if name} <= set(
        REFERENCES
    )


def test_a_summary_of_the_first_release_has_one_too():
    path = Path(__file__).parents[2] / "fixtures/result-v1/summary.json"
    text = methods_text(json.loads(path.read_text()))
    assert "sopor 0.1.0" in text
    assert not re.search("Phases|unplugged", text)
