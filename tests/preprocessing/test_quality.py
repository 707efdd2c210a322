import numpy as np
import pytest
from scipy import signal

from sopor import Monitor, SoporWarning
from tests.simulated import steady

SPOILERS = {
    "gap": lambda x, t, rng: np.full_like(x, np.nan),
    "flat": lambda x, t, rng: np.full_like(x, 37.0),
    "clipped": lambda x, t, rng: np.clip(x + 90 * np.sin(2 * np.pi * 2 * t), -62.5, 62.5),
    "cautery": lambda x, t, rng: x + rng.normal(0, 120, x.size),
    "movement": lambda x, t, rng: x + 700 * np.sin(2 * np.pi * t),
    "mains": lambda x, t, rng: 80 * np.sin(2 * np.pi * 50 * t) + rng.normal(0, 1, x.size),
}


def spoiled(cause, start_s, stop_s, *, depth=0.5, sfreq=256):
    x = steady(depth, stop_s + 40, sfreq=sfreq)
    part = slice(start_s * sfreq, stop_s * sfreq)
    x[part] = SPOILERS[cause](x[part], np.arange(x[part].size) / sfreq, np.random.default_rng(0))
    return Monitor(sfreq).push(x).set_index("time_s")


@pytest.mark.parametrize("cause", SPOILERS)
def test_a_short_artifact_is_named_and_the_index_is_held(cause):
    trend = spoiled(cause, 70, 80)
    during = trend.loc[73:80]
    assert set(during["quality"]) == {cause}
    assert during["index"].nunique() == 1
    assert (during["index_age_s"] > 0).all()
    assert during["alpha_power"].isna().all()
    assert set(trend.loc[:70, "quality"]) == set(trend.loc[84:, "quality"]) == {"ok"}
    assert np.ptp(trend.loc[60:, "index"]) < 6
    assert trend["suppression_ratio"].max() == 0


@pytest.mark.parametrize("cause", ["gap", "flat", "cautery", "mains"])
def test_after_30_s_without_signal_the_index_is_empty_until_it_returns(cause):
    trend = spoiled(cause, 60, 150, depth=0)
    assert trend.loc[61:88, "index"].notna().all()
    assert trend.loc[92:150, ["index", "state", "suppression_ratio"]].isna().all(axis=None)
    assert (trend.loc[166:, "index"] > 75).all()
    assert trend["suppression_ratio"].max() == 0


def test_the_hold_ends_with_the_thirtieth_lost_second():
    assert spoiled("gap", 60, 100).loc[[89, 90], "index"].notna().tolist() == [True, False]


def test_a_monitors_ground_check_is_not_suppression():
    x = steady(0.5, 120)
    x[60 * 128 : 72 * 128] = np.random.default_rng(0).normal(0, 0.4, 12 * 128)
    trend = Monitor(128).push(x)
    assert trend["suppression_ratio"].max() < 3  # its first second can't be told from suppression yet
    assert set(trend["quality"][62:72]) == {"flat"}


@pytest.mark.parametrize("sfreq", [63.017, 100, 128, 500])
@pytest.mark.parametrize("mains", [50, 60])
def test_hum_and_offset_leave_the_index_alone(sfreq, mains):
    x = steady(0.4, 90, sfreq=sfreq)
    hum = 50 * np.sin(2 * np.pi * mains * np.arange(x.size) / sfreq)
    clean, dirty = Monitor(sfreq).push(x), Monitor(sfreq).push(x + hum - 30_000)
    assert (dirty["index"] - clean["index"])[60:].abs().max() < 1  # after the notches' first ringing


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e6])
def test_a_stream_in_the_wrong_unit_warns_and_gives_no_index(factor):
    with pytest.warns(SoporWarning, match="brain signal"):
        trend = Monitor(128).push(steady(0, 40) * factor)
    assert trend["index"].isna().all()


@pytest.mark.parametrize(("cutoff", "quality"), [(15, "filtered"), (30, "ok")])
def test_a_filter_that_takes_the_beta_band_gives_no_index_rather_than_anesthesia(cutoff, quality):
    x = signal.sosfiltfilt(signal.butter(4, cutoff, fs=256, output="sos"), steady(0, 60, sfreq=256))
    trend = Monitor(256).push(x)
    assert set(trend["quality"][8:]) == {quality}
    assert not (trend["index"] < 60).any()
    assert trend["alpha_power"][2:].notna().all()


def test_plain_noise_is_not_an_awake_patient():
    trend = Monitor(128).push(np.random.default_rng(0).normal(0, 3, 60 * 128))
    assert trend["index"].isna().all()
    assert set(trend["quality"][20:]) == {"noise"}


def test_awake_eeg_that_drops_to_amplifier_noise_is_never_suppression():
    x = steady(0, 200)
    x[60 * 128 : 160 * 128] = np.random.default_rng(0).normal(0, 0.7, 100 * 128)
    trend = Monitor(128).push(x)
    assert set(trend["quality"][62:72]) == {"flat"}  # as long as a ground check could last
    assert set(trend["quality"][76:160]) == {"unplugged"}
    assert trend["index"].min() > 75


@pytest.mark.parametrize("mains", [49.8, 60.1])
def test_a_dropout_is_found_under_hum_that_is_off_its_frequency(mains):
    x = steady(0.5, 120, sfreq=256)
    x[60 * 256 : 70 * 256] = 0
    trend = Monitor(256).push(x + 100 * np.sin(2 * np.pi * mains * np.arange(x.size) / 256))
    assert "ok" not in set(trend["quality"][62:70])
    assert trend["index"][45:].between(40, 55).all()


def test_a_test_tone_has_measures_but_no_index():
    time_s = np.arange(40 * 500) / 500
    last = Monitor(500).push(20 * np.sin(2 * np.pi * 10 * time_s)).iloc[-1]
    assert last["quality"] == "tone"
    assert np.isnan(last["index"])
    assert last["alpha_power"] == pytest.approx(20**2 / 2, rel=0.01)
    assert last["median_frequency"] == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize("noise_uv", [0.25, 0.6, 1.5])
@pytest.mark.parametrize("depth", [0, 0.5])
def test_an_unplugged_sensor_is_no_suppression_and_has_no_index(noise_uv, depth):
    x, monitor = steady(depth, 240), Monitor(128)
    x[60 * 128 : 180 * 128] = np.random.default_rng(0).normal(0, noise_uv, 120 * 128)
    trend = monitor.push(x)
    assert set(trend["quality"][78:180]) == {"unplugged"}
    assert trend["index"][108:180].isna().all()
    assert monitor.suppression_episodes().empty
    assert abs(trend["index"][200:] - trend["index"][59]).max() < 8


@pytest.mark.parametrize("noise_uv", [0.25, 1.0])
def test_noise_before_the_sensor_is_connected_does_not_lower_the_awake(noise_uv):
    trend = Monitor(128).push(
        np.concatenate([np.random.default_rng(0).normal(0, noise_uv, 640), steady(0, 40)])
    )
    assert trend["index"].min() > 75


@pytest.mark.parametrize("sfreq", [200, 250, 256, 1000])
@pytest.mark.parametrize("mains", [50.05, 59.95])
def test_harmonics_of_the_mains_are_removed(sfreq, mains):
    x = steady(0.5, 60, sfreq=sfreq)
    harmonics = [k for k in (1, 2, 3) if k * mains < sfreq / 2 or sfreq > 240]
    hum = sum(150 * np.sin(2 * np.pi * k * mains * np.arange(x.size) / sfreq) for k in harmonics)
    clean, dirty = Monitor(sfreq).push(x), Monitor(sfreq).push(x + hum)
    assert set(dirty["quality"][3:]) == {"ok"}
    assert (dirty["index"] - clean["index"])[40:].abs().max() < 1.5


@pytest.mark.parametrize(("after", "quality"), [("sparks", "cautery"), ("muscles", "ok")])
def test_fast_activity_after_cautery_is_its_sparks_unless_it_is_steady(after, quality):
    x, rng = steady(0.6, 90), np.random.default_rng(0)
    x[60 * 128 : 64 * 128] += rng.normal(0, 120, 4 * 128)
    noise = rng.normal(0, 7, 26 * 128)
    x[64 * 128 :] += noise if after == "muscles" else 2 * noise * (np.arange(noise.size) % 64 < 12)
    trend = Monitor(128).push(x)
    assert trend["quality"][72:88].mode().item() == quality
    assert after == "muscles" or trend["index"].max() < 50
