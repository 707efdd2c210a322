import json

import numpy as np
import pytest

from sopor import Monitor
from sopor.errors import InputError
from sopor.physiology.field_potentials import simulate_field_potentials
from sopor.recording import Recording
from sopor.study.channels import compare_channels


@pytest.fixture(scope="module")
def recording():
    return simulate_field_potentials(np.repeat([0, 1], 40), sfreq=250, n_channels=3)


def test_each_channel_gets_the_engines_values(recording, tmp_path):
    result = compare_channels(recording)
    measures = "lempel-ziv,wavelet-lz,band-ratios,edge-gravity,approximate-entropy"
    trend = Monitor(250, measures=measures).push(recording.data[2])
    third = result.table.query("channel == 'LFP3'").drop(columns="channel")
    assert third.shape == (8, 13)
    np.testing.assert_allclose(third, trend[third.columns][9::10], rtol=1e-5)
    gamma = result.table["lz_gamma1"].to_numpy().reshape(8, 3)
    np.testing.assert_allclose(result.over_channels()["lz_gamma1_max"], gamma.max(axis=1))
    result.save(tmp_path)
    assert json.loads((tmp_path / "channels.json").read_text())["simulated"]
    assert result.plot().get_suptitle() == "Simulated data"


def test_a_planted_correlation_is_found_in_its_part():
    x = np.random.default_rng(0).normal(0, 50, size=(3, 10_000))
    x[1, 5000:] = 0.6 * x[0, 5000:] + 0.8 * x[1, 5000:]
    x[2] = 0
    early, late = (
        compare_channels(Recording(x, 250), measures=(), start_s=start, stop_s=start + 20).summary()
        for start in (0, 20)
    )
    assert (early["signal_correlation"], late["signal_correlation"]) == pytest.approx((0, 0.6), abs=0.03)
    assert late["sound_share"] == pytest.approx(2 / 3)


def test_refusals(recording):
    with pytest.raises(InputError, match="no whole segment"):
        compare_channels(recording, start_s=75)
    with pytest.raises(InputError, match="wavelet-lz"):
        compare_channels(recording, measures=["higuchi"])
    with pytest.raises(InputError, match="clipping"):
        compare_channels(Recording(recording.data.clip(-30, 30), 250))
