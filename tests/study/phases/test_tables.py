import numpy as np
import pandas as pd
import pytest
from scipy import signal

import sopor
from sopor import Annotation, InputError, Recording
from tests.simulated import steady
from tests.study.phases.signals import background, coupled, rhythm

pytestmark = pytest.mark.filterwarnings("ignore::sopor.SoporWarning")


def phases(x, sfreq=128, **options):
    return sopor.analyze(x, sfreq, **options).phases.set_index("phase")


def events(*rows):
    return pd.DataFrame(rows, columns=["onset_s", "duration_s", "label"])


@pytest.mark.parametrize("sfreq", [63.017, 100, 128, 500])
def test_each_phase_has_its_own_planted_rhythm_at_any_rate(sfreq):
    parts = [
        rhythm(100, 9.3, 20, sfreq=sfreq),
        rhythm(100, 11.5, 14, sfreq=sfreq) + rhythm(100, 28.5, 12, sfreq=sfreq),
    ]
    x = np.concatenate(parts)
    x += background(x.size / sfreq, sfreq=sfreq, offset=0.7) + 300
    found = phases(x, sfreq, events=events((0, 100, "a"), (100, 100, "b")))
    assert found["alpha_db"].tolist() == pytest.approx([10 * np.log10((100 + 10**1.4) / 2), 20, 14], abs=0.15)
    assert found["alpha_peak_hz"][["a", "b"]].tolist() == pytest.approx([9.3, 11.5], abs=0.1)
    assert found.loc["b", "beta_db"] == pytest.approx(12, abs=0.2)
    assert found.filter(like="_relative").sum(axis=1).tolist() == pytest.approx([1] * 3, abs=1e-5)
    assert np.isnan(found.loc["a", "gamma_db"]) == (sfreq < 94) == ("gamma" in found.loc["a", "note"])


def test_spectrum_and_bands_are_scipys():
    x = steady(0.5, 200)
    result = sopor.analyze(x, 128, events=events((50, 100, "a")), bands="alpha=8-12, Slow=0.25-1")
    each = [
        signal.welch(x[6400:19200], 128, taper, noverlap=256)[1] for taper in signal.windows.dpss(512, 2, 2)
    ]
    psd, spectrum = np.mean(each, axis=0), result.spectra.query("phase == 'a' and frequency_hz <= 30")
    np.testing.assert_array_equal(spectrum["frequency_hz"], np.arange(1, 61) / 2)
    np.testing.assert_allclose(spectrum["power_db"], 10 * np.log10(psd[2:121:2]), atol=0.1)
    row = result.phases.iloc[1]
    assert row["slow_db"] == pytest.approx(10 * np.log10(psd[1:4].sum() / 4), abs=0.02)
    assert row["alpha_relative"] == pytest.approx(psd[32:48].sum() / psd[1:188].sum(), rel=0.005)
    assert row["alpha_delta_ratio"] == pytest.approx(psd[32:48].sum() / psd[2:16].sum(), rel=0.005)


def test_planted_exponent_slope_and_coupling():
    fading = background(300, exponent=2.4, offset=2) + rhythm(300, 10, np.linspace(25, 15, 300 * 128))
    x = np.concatenate([fading, coupled(150, 180, 0.5)])
    found = phases(x, events=pd.DataFrame({"time_s": [0, 300], "label": ["fading", "coupled"]}))
    fading, tied = found.loc["fading"], found.loc["coupled"]
    assert fading[["aperiodic_offset", "aperiodic_exponent"]].tolist() == pytest.approx([2, 2.4], abs=0.12)
    assert fading[["alpha_slope_db_min", "beta_slope_db_min"]].tolist() == pytest.approx([-2, 0], abs=0.1)
    assert abs(tied["coupling_phase_deg"]) > 172
    assert tied["coupling_p"] == 0.005
    assert tied["coupling_index"] > 20 * fading["coupling_index"]


def test_a_band_beyond_the_engines_rate_is_measured_and_one_beyond_the_recordings_is_refused():
    x = background(40, sfreq=500) + rhythm(40, 85, 6, sfreq=500) + rhythm(40, 50, 30, sfreq=500)
    result = sopor.analyze(x, 500, bands={"high": (70, 95)})
    assert result.phases["high_db"][0] == pytest.approx(6, abs=0.3)
    assert result.spectra["frequency_hz"].max() == 95
    assert result.phases["theta_db"][0] == pytest.approx(phases(x, 500)["theta_db"].iloc[0], abs=0.05)
    with pytest.raises(InputError, match=r"high=70-95 reaches above 64 Hz.*190 Hz"):
        sopor.analyze(x[:2000], 128, bands="high=70-95")


@pytest.mark.parametrize(
    ("bands", "words"),
    [
        ("alpha", "NAME=LOW-HIGH"),
        ("alpha=12-8", "lower edge first"),
        ("a=1-2,a=2-3", "twice"),
        ("total=1-2", "can't be called"),
        ({"alpha": "8-12"}, "two numbers"),
        ({"x": (1, np.nan)}, "x=1-nan"),
    ],
)
def test_bands_that_are_refused(bands, words):
    with pytest.raises(InputError, match=words):
        sopor.analyze(steady(0, 5), 128, bands=bands)


@pytest.mark.parametrize("kind", ["exclude", "annotation", "event", "movement", "gap"])
def test_what_unusable_seconds_hold_reaches_no_figure(kind):
    x = steady(0.5, 200)
    clean = phases(x).loc["whole"]
    loud = {"movement": 3000, "gap": np.nan}.get(kind, 60)
    x[60 * 128 : 80 * 128] += loud * np.sin(2 * np.pi * 6 * np.arange(20 * 128) / 128)
    bad = [Annotation(60, 20, "BAD_theta")]
    recording = Recording(x, 128, annotations=bad * (kind == "annotation"))
    found = phases(recording, **{"exclude": {"exclude": bad}, "event": {"events": bad}}.get(kind, {})).loc[
        "whole"
    ]
    assert found["usable_s"] == pytest.approx(180, abs=2)
    assert found["theta_db"] == pytest.approx(clean["theta_db"], abs=0.25)
    assert found.filter(regex="^(awake|sedated|general|deep|burst).*_s$").sum() <= found["usable_s"] - 10


def test_a_phase_with_too_little_is_empty_and_says_why():
    x = steady(0.5, 200)
    x[100 * 128 : 150 * 128] = np.nan
    holes = pd.DataFrame({"onset_s": np.arange(30, 90, 4), "duration_s": 1})
    given = events((5, 6, "short"), (30, 60, "scattered"), (97, 50, "lost"), (900, 5, "late"))
    result = sopor.analyze(x, 128, events=given, exclude=holes)
    found = result.phases.set_index("phase")
    for name, words in {
        "short": "too short",
        "scattered": "scattered",
        "lost": "gap",
        "late": "outside",
    }.items():
        assert words in found.loc[name, "note"]
        assert found.loc[name].filter(regex="_db|_hz|aperiodic|coupling").isna().all()
    assert found["index_median"].notna().tolist() == [True, False, True, False, False]
    assert found.loc["lost", "usable_share"] == pytest.approx(3 / 50)
    assert set(result.spectra["phase"]) == {"whole"}


def test_index_and_suppression_add_up_over_phases_that_share_out_the_case():
    result = sopor.analyze(
        sopor.physiology.demo_case().crop(900, 1700), events=events((0, 391.4, "a"), (391.4, 999, "b"))
    )
    whole, *parts = result.phases.filter(regex="_s$").drop(columns=["onset_s", "spectrum_s"]).to_numpy()
    np.testing.assert_allclose(np.sum(parts, axis=0), whole, atol=0.02)
    assert result.phases["suppression_s"][0] == pytest.approx(result.suppression["duration_s"].sum())
    assert result.phases["suppression_s"][1:].min() > 10
    index = result.trend.query("time_s > 391 and quality == 'ok'")["index"]
    assert result.phases.loc[2, ["index_median", "index_below_40_s"]].tolist() == [
        pytest.approx(index.median()),
        (index < 40).sum(),
    ]


def test_each_named_channel_has_its_rows_and_the_first_gives_the_trend():
    shared, *own = (background(150, seed=seed, offset=2) for seed in range(3))
    samples = np.array([shared + own[0], shared + own[1], 0 * shared]) / 1.5
    recording = Recording(samples, 128, ["Fp1", "O1", "Fp2"])
    result = sopor.analyze(recording, channel="O1, Fp1,Fp1-O1,Fp2")
    pd.testing.assert_frame_equal(result.trend, sopor.analyze(samples[1], 128).trend)
    found = result.phases.query("phase == 'whole'").set_index("channel")
    assert list(found.index) == result.summary()["recording"]["channels"] == ["O1", "Fp1", "Fp1-O1", "Fp2"]
    alone = phases(samples[0] - samples[1]).loc["whole"]
    assert (
        found.loc["Fp1-O1", ["alpha_db", "index_median"]].tolist()
        == alone[["alpha_db", "index_median"]].tolist()
    )
    assert found["coherence_with"].tolist() == ["Fp1", "O1", "O1", "O1"]
    assert found["beta_coherence"].tolist() == pytest.approx([0.5, 0.5, 0.5, np.nan], abs=0.05, nan_ok=True)
    assert "flat" in found.loc["Fp2", "note"]
    assert any("channel Fp2" in note for note in result.notes)
    assert list(result._view().spectrograms) == list(found.index)


def test_a_case_without_events_gets_automatic_phases_and_annotations_come_before_them():
    x = np.concatenate([steady(0, 150), steady(0.55, 300), steady(0, 150)])
    found = phases(x)
    assert found["source"].to_dict() == {"whole": "recording"} | dict.fromkeys(
        ["awake", "induction", "maintenance", "emergence"], "automatic"
    )
    onset_s, duration_s = found.loc["maintenance", ["onset_s", "duration_s"]]
    assert 150 <= onset_s < 210
    assert 400 < onset_s + duration_s <= 460
    marked = Recording(x, 128, annotations=[Annotation(150, 0, "propofol")])
    assert phases(marked)["source"].to_dict() == {"whole": "recording", "propofol": "annotations"}
    pd.testing.assert_frame_equal(phases(marked, events="auto"), found)


def test_field_potentials_get_spectra_but_neither_an_index_nor_phases_from_it():
    found = phases(Recording(steady(0.5, 200), 128, ["LFP 1"]))
    assert list(found.index) == ["whole"]
    assert found[["index_median", "alpha_db"]].isna().values.tolist() == [[True, False]]
    assert "not made for" in found["note"].item()
