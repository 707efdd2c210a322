import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.signal import welch

from benchmarks.rhythm_signals import background, rhythm
from sopor.dynamics.modes.state_matrix import ModeSettings
from sopor.dynamics.modes.stream import ModeStream
from sopor.errors import InputError, SoporWarning
from sopor.io.reading import read
from sopor.modes import track_modes
from sopor.recording import Annotation, Recording

NAMES = ["Fp1", "Fp2", "F3", "F4", "P3", "P4", "O1", "O2"]
ALPHA = ModeSettings(rhythm=(7, 14))


def stage(hertz, channels, sfreq=250):
    rng = np.random.default_rng(hertz)
    samples = background("slow waves", 8, 16, sfreq, rng)
    samples[channels] += 15 * rhythm(hertz, 0, 16, sfreq, rng)
    return samples


def recording(sfreq=250):
    samples = np.hstack([stage(9, [6, 7], sfreq), stage(1, [], sfreq), stage(12, [0, 1], sfreq)])
    stages = [Annotation(16 * i, 16, name) for i, name in enumerate(["back", "none", "<b>front"])]
    return Recording(samples, sfreq, NAMES, annotations=stages)


def track(source, settings=ALPHA, **options):
    with pytest.warns(SoporWarning, match="'none' shows no rhythm at 7-14 Hz"):
        return track_modes(source, settings=settings, **options)


@pytest.fixture(scope="module")
def result():
    return track(recording())


def test_each_stage_gets_its_rhythm_or_none(result):
    stages = result.stages
    np.testing.assert_allclose(stages.rhythm_hz, [9, np.nan, 12], atol=0.1)
    np.testing.assert_allclose(stages.rhythm_power, [15**2 / 4, np.nan, 15**2 / 4], rtol=0.15)
    assert stages.rhythm_front[0] < -0.6 < 0.6 < stages.rhythm_front[2]
    channels = result.rhythm_channels
    assert channels.query("amplitude_uv > 7").channel.tolist() == ["O1", "O2", "Fp1", "Fp2"]
    assert channels.groupby("stage", sort=False).repeats.all().tolist() == [True, False, True]
    assert channels.query("stage == 'none'").amplitude_uv.isna().all()


def test_the_published_method_is_untouched(result):
    plain = track_modes(recording())
    assert "rhythm_maps" not in plain.arrays
    pd.testing.assert_frame_equal(result.table.drop(columns=result.table.filter(like="rhythm")), plain.table)
    pd.testing.assert_frame_equal(result.comparisons[: len(plain.comparisons)], plain.comparisons)


def test_short_windows_borrow_earlier_ones_and_stages_count_no_sample_twice():
    tracked = track(recording(1000), ModeSettings(rhythm=(7, 14), method="threshold"))
    assert tracked.stages.rhythm_windows.tolist() == [8, 8, 8]
    assert tracked.table.rhythm_hz[1:32].tolist() == pytest.approx([9] * 31, abs=0.25)


@pytest.mark.filterwarnings("ignore::sopor.errors.SoporWarning")
def test_a_stream_gives_the_same_through_gaps_and_bad_channels():
    samples, settings = stage(9, [6, 7], 500), ModeSettings(rhythm=(7, 14), notch=50)
    samples[:, 2100:2110], samples[3, 5000:5100], samples[2], samples[5] = np.nan, np.nan, 0, samples[6]
    stream = ModeStream(500, NAMES, settings=settings)
    windows = [w for chunk in np.array_split(samples, 37, axis=1) for w in stream.push(chunk)]
    tracked = track_modes(Recording(samples, 500, NAMES), settings=settings, jobs=2)
    assert tracked.table.drop(columns=["stage", "recording"]).equals(pd.DataFrame(w.row for w in windows))
    maps = tracked.arrays["rhythm_maps"]
    np.testing.assert_array_equal(maps, [w.rhythm_map for w in windows])
    assert np.flatnonzero(tracked.table.rhythm_hz.isna()).tolist() == [4]
    assert np.isnan(maps[:, 2]).all()
    assert np.flatnonzero(np.isnan(maps[:, 3])).tolist() == [4, 10, 11]
    assert np.flatnonzero(np.nanmean(maps[:, 3:], axis=0) > 7).tolist() == [2, 3, 4]


def test_a_pass_band_makes_no_rhythm():
    settings = ModeSettings(rhythm=(7, 14), band=(9, 11))
    assert track({"none": stage(1, [])}, settings, sfreq=250).table.rhythm_hz.isna().all()


def test_a_stage_too_short_gets_no_frequency():
    with pytest.warns(SoporWarning, match="too short to tell a rhythm"):
        tracked = track_modes(stage(9, [0])[:, :1000], sfreq=250, settings=ALPHA)
    assert tracked.table.rhythm_hz.notna().all()
    assert tracked.stages.rhythm_hz.isna().all()


def test_what_is_saved(result, tmp_path):
    result.save(tmp_path)
    table, maps = pd.read_csv(tmp_path / "modes.csv"), np.load(tmp_path / "modes.npz")["rhythm_maps"]
    assert maps.shape == (24, 8)
    np.testing.assert_allclose(table.rhythm_power, np.mean(maps**2, axis=1))
    assert len(pd.read_csv(tmp_path / "rhythm_channels.csv")) == 24
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert ModeSettings(**summary["settings"]) == ALPHA
    assert summary["stages"][1]["rhythm_hz"] is None
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("What differs between stages") < page.index("The rhythm at") < page.index("Eigenvalues")
    assert "From back to &lt;b&gt;front: the rhythm moves forward" in page


def test_only_maps_that_repeat_are_colored(result):
    figure = result.plot()
    heads = [axes for axes in figure.axes if "front" in [text.get_text() for text in axes.texts]]
    colored = [bool(np.ma.count(np.ma.masked_invalid(axes.collections[0].get_array()))) for axes in heads]
    slow = result.participation.query("cluster == 'slow'").groupby("stage", sort=False).repeats.all()
    assert colored == [True, False, True, *slow]
    assert not slow.all()
    assert "no rhythm" in heads[1].get_title()
    assert all("r = " in axes.get_title() for axes in heads[2:])
    plt.close(figure)


@pytest.mark.parametrize("band", [(13, 8), (8,), 10, "alpha", (-1, 4), (8, np.nan), (100, 126), (8, np.inf)])
def test_bands_that_cannot_be(band):
    with pytest.raises(InputError, match="rhythm"):
        ModeStream(250, 2, settings=ModeSettings(rhythm=band))


@pytest.mark.filterwarnings("ignore::sopor.errors.SoporWarning")
@pytest.mark.parametrize("seed", range(12))
def test_any_rate_window_and_band_give_a_frequency_in_the_band_or_none(seed):
    rng = np.random.default_rng(seed)
    sfreq, n_channels = int(rng.choice([10, 64, 250, 2000])), rng.integers(1, 5)
    low, high = np.sort(rng.choice([0, 0.01, 0.04, 0.05, 0.2, 0.49, 0.5], 2, replace=False)) * sfreq
    settings = ModeSettings(window=int(rng.choice([200, 333, 1000])), rhythm=(low, high), method="threshold")
    samples = rng.normal(size=(n_channels, 3000)).cumsum(axis=1) + 9 * np.sin(
        np.arange(3000) * rng.uniform(0, 1)
    )
    for window in ModeStream(sfreq, n_channels, settings=settings).push(samples.round()):
        hertz = window.row["rhythm_hz"]
        assert low <= hertz <= high if np.isfinite(window.rhythm_map).any() else np.isnan(hertz)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sopor.errors.SoporWarning")
def test_alpha_moves_forward_under_propofol(data):
    paths = [data / "propofol-64ch" / f"{name}.mat" for name in ("awake", "low-dose", "high-dose")]
    stages = track_modes(paths, settings=ModeSettings(rhythm=(7, 16))).stages
    spectra = [welch(read(path).get_data(), 250, nperseg=500)[1].mean(axis=0) for path in paths]
    np.testing.assert_allclose(stages.rhythm_hz, [7 + each[14:33].argmax() / 2 for each in spectra], atol=1)
    assert (stages.rhythm_repeatability >= 0.8).all()
    assert (stages.slow_repeatability < 0.5).all()
    assert np.sign(stages.rhythm_front).tolist() == [-1, 1, 1]
