import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sopor.errors import InputError
from sopor.measures.complexity import approximate_entropy, lempel_ziv
from sopor.physiology.field_potentials import simulate_field_potentials
from sopor.preprocessing.epochs.bridging import bridge_gaps
from sopor.preprocessing.seconds import SecondCutter
from sopor.tracks.contract import Measure, Stream

ALL = "lempel-ziv,wavelet-lz,band-ratios,edge-gravity,approximate-entropy"


def track(x, sfreq, measures, cuts=()):
    """Indexed by time_s. The engine's verdict is that no second is usable, as it is for large signals."""
    x = np.atleast_2d(x)
    trackers = [Measure.parse(name).start(Stream(sfreq, len(x))) for name in measures.split(",")]
    cutter = SecondCutter(sfreq, len(x))
    blocks = [
        pd.DataFrame({k: v for t in trackers for k, v in t.update(block, np.zeros(len(block), bool)).items()})
        for chunk in np.split(x, cuts, axis=1)
        for block in cutter.push(chunk)
    ]
    return pd.concat(blocks).set_axis(np.arange(cutter.elapsed_s) + 1)


def field(duration_s, sfreq=500, n_channels=1, depth=0.5):
    return simulate_field_potentials([depth] * duration_s, sfreq=sfreq, n_channels=n_channels).data


def sines(sfreq, sizes, duration_s=20):
    t = np.arange(duration_s * sfreq) / sfreq
    return sum(size * np.sin(2 * np.pi * hz * t) for hz, size in sizes.items())


def test_a_segments_value_stands_until_the_next_one_ends():
    x = field(35, 250)[0]
    trend = track(x, 250, "lempel-ziv:highpass=0,approximate-entropy:highpass=0")
    assert trend.loc[:9, "lempel_ziv"].isna().all()
    assert (trend.loc[20:29, "lempel_ziv"] == lempel_ziv(x[2500:5000])).all()
    assert trend.loc[30, "approximate_entropy"] == pytest.approx(approximate_entropy(x[5000:7500]))
    sliding = track(x, 250, "lempel-ziv:highpass=0:step_s=1")
    assert sliding.loc[23, "lempel_ziv"] == lempel_ziv(x[3250:5750])


@settings(max_examples=6)
@given(st.sampled_from([128, 610.35]), st.lists(st.integers(0, 16_000), max_size=6).map(sorted))
def test_rows_are_causal_and_independent_of_chunks(sfreq, cuts):
    x = np.random.default_rng(0).normal(size=(3, int(27 * sfreq))).cumsum(axis=1)
    x[:2, int(7.5 * sfreq)] = np.nan
    measures = ",".join(f"{name}:segment_s=3" for name in [*ALL.split(","), "array"])
    whole = track(x, sfreq, measures)
    assert whole.loc[24].notna().all()
    early = track(x[:, : int(25 * sfreq) + 1], sfreq, measures, cuts)
    pd.testing.assert_frame_equal(early, whole.loc[:25], check_exact=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fault", ["gap", "flat", "clipped"])
def test_a_fault_empties_its_seconds_and_its_segment(fault):
    x = 10 * field(40, 2000)[0]
    part = x[28_000:32_000]
    part[:] = {"gap": np.nan, "flat": 5.0, "clipped": part.clip(-1200, 1200)}[fault]
    trend = track(x, 2000, ALL)
    assert trend.pop("lfp_quality").loc[14:17].tolist() == ["ok", fault, fault, "ok"]
    assert trend.loc[15:29].isna().all(axis=None)
    assert trend.loc[[10, 14, 30, 40]].notna().all(axis=None)


def with_short_gaps(x, sfreq, share, seed=0):
    """Gaps of 0.2 s, at most one in a second."""
    x, rng = x.copy(), np.random.default_rng(seed)
    for second in range(0, x.size // sfreq, round(0.2 / share)):
        start = round((second + rng.uniform(0, 0.8)) * sfreq)
        x[start : start + sfreq // 5] = np.nan
    return x


@pytest.mark.parametrize(("sfreq", "depth", "hum"), [(250, 0.0, 0), (1000, 1.0, 0), (500, 1.0, 1)])
def test_short_gaps_leave_the_measures_as_they_would_have_been(sfreq, depth, hum):
    x = field(120, sfreq, depth=depth)[0]
    x = x + sines(sfreq, {50.03: hum * x.std()}, 120)
    measures = "lempel-ziv,wavelet-lz,band-ratios"
    whole, bridged = (track(each, sfreq, measures) for each in (x, with_short_gaps(x, sfreq, 0.07)))
    assert bridged.pop("lfp_quality").value_counts().to_dict() == {"ok": 80, "bridged": 40}
    assert bridged.loc[10:].notna().all(axis=None)
    for column in ("lempel_ziv", "lz_beta", "lz_gamma2"):
        assert bridged[column].mean() == pytest.approx(whole[column].mean(), rel=0.025)
    assert bridged["lfp_beta_ratio"].mean() == pytest.approx(whole["lfp_beta_ratio"].mean(), abs=0.05)


@given(
    st.lists(st.tuples(st.integers(0, 255), st.integers(1, 16)), max_size=3), st.sampled_from([16, 64, 128])
)
def test_bridging_fills_any_short_gaps_and_touches_nothing_else(gaps, rate):
    x = 1000 + np.random.default_rng(0).normal(size=(1, 256))
    for start, length in gaps:
        x[0, start : start + length] = np.nan
    bridged = bridge_gaps(x, rate, 0.2)
    np.testing.assert_array_equal(bridged[np.isfinite(x)], x[np.isfinite(x)])
    assert np.abs(bridged - 1000).max() < 12


def test_too_many_gaps_or_a_fault_beside_one_spoil_the_segment():
    x = field(30, 250)[0]
    assert track(with_short_gaps(x, 250, 0.2), 250, "lempel-ziv")["lempel_ziv"].isna().all()
    assert track(with_short_gaps(x, 250, 0.07), 250, "lempel-ziv:bridge=0")["lempel_ziv"].isna().all()
    x[3000:3010], x[3010:3200] = np.nan, 7.0
    trend = track(x, 250, "lempel-ziv")
    assert trend.loc[13, "lfp_quality"] == "flat"
    assert trend.loc[13:29, "lempel_ziv"].isna().all()


def test_drift_offset_gain_and_hum_leave_the_complexity_alone():
    x = field(20)[0]
    spoiled = 7 * (x + 5000 + np.linspace(0, 4000, x.size) + sines(500, {50.03: 200}))
    clean, filtered = (track(each, 500, "lempel-ziv").loc[20, "lempel_ziv"] for each in (x, spoiled))
    assert filtered == pytest.approx(clean, abs=0.03)
    assert track(spoiled, 500, "lempel-ziv:highpass=0:notch=false").loc[20, "lempel_ziv"] < clean - 0.15


def test_a_channel_of_hum_alone_has_no_value():
    assert track(field(20)[0] + sines(500, {60: 5000}), 500, "lempel-ziv")["lempel_ziv"].isna().all()


def test_planted_sines_at_2_khz_give_the_ratios_and_frequencies():
    x = sines(2000, {2: 600, 10: 200, 40: 100, 700: 500})
    row = track(x, 2000, "band-ratios,edge-gravity").loc[20]
    expected = [9, np.log10(1 / 4), 10, (2 * 36 + 10 * 4 + 40) / 41]
    np.testing.assert_allclose(row, expected, rtol=0.02)
    weighted = track(x, 2000, "edge-gravity:weighted=true").loc[20, "lfp_spectral_edge"]
    assert weighted == pytest.approx(40, abs=0.2)


def test_a_signal_without_a_whole_segment_gets_a_note():
    tracker, cutter = Measure.parse("lempel-ziv").start(Stream(500)), SecondCutter(500, 1)
    first, second = np.split(field(12), 2, axis=1)
    tracker.update(*cutter.push(first), np.ones(6, bool))
    assert "no segment of 10 s" in tracker.notes[0]
    tracker.update(*cutter.push(second), np.ones(6, bool))
    assert not tracker.notes


def test_bands_that_the_rate_cannot_carry_are_left_out_with_a_note():
    x = np.random.default_rng(0).normal(size=800)
    kept = ["lz_delta", "lz_theta", "lz_alpha", "lz_beta", "lfp_delta_ratio"]
    assert list(track(x, 80, "wavelet-lz,band-ratios").dropna()) == kept
    (note,) = Measure.parse("wavelet-lz").start(Stream(125)).notes
    assert "lz_gamma2" in note
    assert "250 Hz" in note


@pytest.mark.parametrize(
    ("measure", "sfreq", "words"),
    [
        ("band-ratios", 60, "62.5 Hz"),
        ("array", 500, "2 or more channels"),
        ("lempel-ziv:rate=500", 250, "above the signal's"),
        ("lempel-ziv:step_s=11", 250, "step_s"),
        ("wavelet-lz:wavelet=nope", 250, "db4"),
        ("approximate-entropy:order=0", 250, "order"),
    ],
)
def test_refusals(measure, sfreq, words):
    with pytest.raises(InputError, match=words):
        Measure.parse(measure).start(Stream(sfreq))


def test_array_measures_skip_a_dead_channel():
    x = simulate_field_potentials(np.linspace(0, 1, 80), sfreq=125, n_channels=4).data
    x[0] = 0
    row = track(x, 125, "array:highpass=0").loc[80]
    complexity = lempel_ziv(x[1:].reshape(3, 8, -1))
    pairs = np.triu_indices(3, 1)
    assert row.to_dict() == pytest.approx(
        {
            "lz_mean": complexity[:, -1].mean(),
            "lz_min": complexity[:, -1].min(),
            "lz_max": complexity[:, -1].max(),
            "signal_correlation": np.corrcoef(x[1:, -1250:])[pairs].mean(),
            "lz_correlation": np.corrcoef(complexity)[pairs].mean(),
            "sound_channels": 3,
        }
    )
