import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from sopor.dynamics.jansen_rit.tracking import track_jansen_rit
from sopor.errors import InputError
from sopor.io.labels.cohort import read_cohort
from sopor.physiology.jansen_rit import JansenRit, simulate_jansen_rit
from sopor.preprocessing.seconds import SecondCutter
from sopor.tracks.contract import Measure, Stream
from sopor.tracks.optional.jansen_rit import COLUMNS

SFREQ = 125


@pytest.fixture(scope="module")
def eeg():
    noise = np.random.default_rng(0).standard_normal(24 * SFREQ)
    x = 8 * simulate_jansen_rit(24, JansenRit(B=25), sfreq=SFREQ).y + 6 * noise
    x[14 * SFREQ : 16 * SFREQ] = np.nan
    return x


def rows(x, cuts=(), measure="jansen-rit"):
    tracker, cutter = Measure.parse(measure).start(Stream(SFREQ)), SecondCutter(SFREQ, 1)
    blocks = [block for chunk in np.split(x, sorted(cuts)) for block in cutter.push(chunk[None])]
    parts = [tracker.update(block, np.ones(len(block), dtype=bool)) for block in blocks]
    table = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    table.attrs["notes"] = " ".join(tracker.notes)
    return table


def as_eeg(*, gain=8, highpass=0.5, duration_s=45, **planted):
    """The model's output through an amplifier that adds noise."""
    y = signal.resample_poly(simulate_jansen_rit(duration_s, JansenRit(**planted), seed=3).y, SFREQ, 1000)
    noise = np.random.default_rng(0).normal(scale=0.3, size=y.size)
    return gain * signal.lfilter(*signal.butter(1, highpass, "highpass", fs=SFREQ), y - y.mean() + noise)


def estimates(table):
    known = table.dropna(subset="jr_input")[10:]
    return known[list(COLUMNS.values())].to_numpy(), known.filter(like="_sd").to_numpy()


@settings(max_examples=5)
@given(cuts=st.lists(st.integers(0, 24 * SFREQ), max_size=12), seconds=st.integers(3, 24))
def test_rows_are_causal_and_independent_of_chunking(eeg, cuts, seconds):
    pd.testing.assert_frame_equal(rows(eeg[: seconds * SFREQ], cuts), rows(eeg)[:seconds], check_exact=True)


def test_rejected_seconds_are_empty_and_the_estimates_carry_over(eeg):
    table = rows(eeg, measure="jansen-rit:artifacts=off:drift=0+0+0:relax_s=null")
    assert table["jr_artifact"][14:17].tolist() == ["gap"] * 3
    assert table["jr_input"].isna().equals(table["jr_artifact"].notna())
    b, sd = table["jr_ipsp_rate"], table["jr_ipsp_rate_sd"]
    assert abs(b[17] - b[13]) < 0.2 * abs(b[13] - 50)
    assert sd[17] < sd[13] < sd[1]


def test_the_papers_rows_are_the_means_of_the_causal_track(eeg):
    table, track = (
        rows(eeg, measure="jansen-rit:observation=rescaled"),
        track_jansen_rit(eeg, SFREQ, rescale="causal"),
    )
    delay = 28 + SFREQ // 2
    for name, column in COLUMNS.items():
        means = getattr(track, name)[SFREQ - delay : -delay].reshape(-1, SFREQ)[:, 1:-1].mean(axis=1)
        np.testing.assert_allclose(table[column][1:], means, rtol=2e-3)


@pytest.mark.parametrize(
    ("truth", "amplifier"),
    [
        ((18, 50, 220), {}),
        ((26, 50, 220), {"gain": 3}),
        ((30, 50, 220), {"highpass": 1.0}),
        ((22, 50, 150), {"gain": 20}),
        ((22, 62, 320), {"highpass": 0.1}),
    ],
)
def test_planted_parameters_are_found_in_eeg_within_their_sds(truth, amplifier):
    table = rows(
        as_eeg(**dict(zip(COLUMNS, truth, strict=True)), **amplifier), measure="jansen-rit:artifacts=off"
    )
    theta, sd = estimates(table)
    assert (np.mean(np.abs(theta - truth) < 2 * sd, axis=0) >= 0.8).all()
    assert (np.median(sd / truth, axis=0)[:2] < 0.1).all()
    # A faint alpha rhythm is the same over a wide range of mu, and the slow spikes are not.
    faint = truth in ((18, 50, 220), (22, 62, 320))
    assert (np.median(sd[:, 2]) > 0.15 * truth[2]) == ("model's mu" in table.attrs["notes"]) == faint
    assert table["jr_gain"][20:].median() == pytest.approx(amplifier.get("gain", 8), rel=0.15)
    assert "doesn't describe" not in table.attrs["notes"]
    assert "model's B" not in table.attrs["notes"]


def test_a_step_into_another_rhythm_is_followed():
    x = np.concatenate([as_eeg(B=19, duration_s=30), as_eeg(B=24, b=39, duration_s=60)])
    theta, sd = estimates(rows(x, measure="jansen-rit:artifacts=off"))
    assert np.mean(np.abs(theta[-30:] - (24, 39, 220)) < 2 * sd[-30:]) > 0.9
    assert np.median(theta[-30:, 1]) == pytest.approx(39, rel=0.08)


def test_the_gain_changes_nothing_else(eeg):
    one, other = (rows(x, measure="jansen-rit:artifacts=off") for x in (eeg, 3 * eeg - 700))
    np.testing.assert_allclose(other["jr_ipsp_amplitude"], one["jr_ipsp_amplitude"], rtol=1e-3)
    np.testing.assert_allclose(other["jr_gain"], 3 * one["jr_gain"], rtol=1e-3)


@pytest.mark.parametrize("kind", ["white", "brown"])
def test_noise_determines_nothing_and_the_notes_say_so(kind):
    noise = np.random.default_rng(1).normal(size=50 * SFREQ)
    table = rows(20 * noise if kind == "white" else 5 * noise.cumsum(), measure="jansen-rit:artifacts=off")
    theta, sd = estimates(table)
    assert (np.median(sd / theta, axis=0) > 0.15).all()
    assert "doesn't determine the Jansen-Rit model's B or b or mu " in table.attrs["notes"]


@pytest.mark.filterwarnings("error")
@settings(max_examples=10)
@given(st.integers(0, 2**31), st.floats(-2, 6), st.sampled_from(["square", "spikes", "sine", "jump"]))
def test_stays_finite_on_any_signal(seed, decades, kind):
    noise = np.random.default_rng(seed).standard_normal(14 * SFREQ)
    shapes = {
        "square": np.repeat(np.sign(noise[:70]), 25) + noise / 100,
        "spikes": noise**9,
        "sine": np.sin(np.arange(noise.size) * (0.1 + seed % 7 / 4)),
        "jump": noise * np.repeat([1, 1e4], noise.size // 2),
    }
    table = rows(10**decades * shapes[kind], measure="jansen-rit:artifacts=off")
    assert np.isfinite(table[table["jr_artifact"].isna()].drop(columns="jr_artifact").to_numpy()).all()


def test_the_papers_filter_gets_sds_that_cover_what_it_cannot_know():
    x = as_eeg(B=30, mu=320, duration_s=25)
    table, former = (
        rows(x, measure=f"jansen-rit:artifacts=off:observation={name}")
        for name in ("rescaled", "rescaled-0.1")
    )
    for (theta, sd), covered in ((estimates(table), True), (estimates(former), False)):
        assert (np.abs(theta - (30, 50, 320)) < 2 * sd).all() == covered
    np.testing.assert_array_equal(estimates(table)[0], estimates(former)[0])
    assert "not estimates;" in table.attrs["notes"]
    assert "far too small" in former.attrs["notes"]


def test_refusals():
    with pytest.raises(InputError, match="drift belongs to the paper's filter"):
        Measure.parse("jansen-rit:observation=amplifier:drift=1+1+1")
    with pytest.raises(InputError, match="observation=amplifier"):
        Measure.parse("jansen-rit:relax_s=3:memory_s=60")
    with pytest.raises(InputError, match="90 Hz or more"):
        Measure.parse("jansen-rit").start(Stream(64))
    with pytest.raises(InputError, match="relax_s"):
        Measure.parse("jansen-rit:relax_s=0")


@pytest.mark.parametrize("duration_s", [120, pytest.param(30_000, marks=pytest.mark.slow)])
def test_the_papers_filter_stays_physiological_and_off_its_bounds_in_surgery(data, duration_s):
    for entry in read_cohort(data / "surgery" / "bands.csv"):
        table = rows(
            entry.read().get_data(0, duration_s * SFREQ)[0],
            measure="jansen-rit:artifacts=off:observation=rescaled",
        )
        theta = table.loc[table["jr_artifact"].isna(), list(COLUMNS.values())].to_numpy()
        assert np.isfinite(theta).all()
        assert ((theta > [3, 10, 10]) & (theta < [80, 250, 600])).mean(axis=0).min() > 0.97, entry.subject
