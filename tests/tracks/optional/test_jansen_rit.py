import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


@settings(max_examples=10)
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


def test_rows_are_the_means_of_the_causal_track(eeg):
    table, track = rows(eeg), track_jansen_rit(eeg, SFREQ, rescale="causal")
    delay = 28 + SFREQ // 2
    for name, column in COLUMNS.items():
        means = getattr(track, name)[SFREQ - delay : -delay].reshape(-1, SFREQ)[:, 1:-1].mean(axis=1)
        np.testing.assert_allclose(table[column][1:], means, rtol=2e-3)


def test_refusals():
    with pytest.raises(InputError, match="90 Hz or more"):
        Measure.parse("jansen-rit").start(Stream(64))
    with pytest.raises(InputError, match="relax_s"):
        Measure.parse("jansen-rit:relax_s=0")


@pytest.mark.parametrize("duration_s", [120, pytest.param(30_000, marks=pytest.mark.slow)])
def test_stays_physiological_and_off_its_bounds_in_surgery(data, duration_s):
    for entry in read_cohort(data / "surgery" / "bands.csv"):
        table = rows(entry.read().get_data(0, duration_s * SFREQ)[0], measure="jansen-rit:artifacts=off")
        theta = table.loc[table["jr_artifact"].isna(), list(COLUMNS.values())].to_numpy()
        assert np.isfinite(theta).all()
        assert ((theta > [3, 10, 10]) & (theta < [80, 250, 600])).mean(axis=0).min() > 0.97, entry.subject
