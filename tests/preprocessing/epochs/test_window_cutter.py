import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sopor.errors import InputError
from sopor.preprocessing.epochs.window_cutter import WindowCutter


def test_filters_remove_the_line_its_harmonics_and_what_is_outside_the_band():
    hertz = np.array([1, 20, 50, 150, 420])
    waves = 1000 + np.sin(2 * np.pi * hertz[:, None] * np.arange(4000) / 1000)
    first, *_, last = WindowCutter(1000, 5, 1000, notch=50, band=(5, 200)).push(waves)
    np.testing.assert_allclose(last.samples.std(axis=1) * np.sqrt(2), [0, 1, 0, 0, 0], atol=0.01)
    assert np.abs(first.samples).max() < 3, "the offset must not ring"
    assert (first.settling, last.settling) == (True, False)


@given(st.lists(st.integers(0, 400), max_size=8))
def test_windows_do_not_depend_on_the_chunks(cuts):
    samples = np.random.default_rng(0).normal(size=(3, 400))
    samples[1, 130] = np.nan
    whole = list(WindowCutter(250, 3, 60, band=(1, 40)).push(samples))
    cutter = WindowCutter(250, 3, 60, band=(1, 40))
    pieces = [window for chunk in np.split(samples, sorted(cuts), axis=1) for window in cutter.push(chunk)]
    np.testing.assert_array_equal([w.samples for w in pieces], [w.samples for w in whole])
    assert [w.time_s for w in pieces] == pytest.approx(np.arange(1, 7) * 0.24)


def test_gaps_and_dropouts_are_marked_and_do_not_spread():
    samples = np.random.default_rng(0).normal(size=(3, 300))
    samples[0, 150], samples[1, 110:140] = np.inf, 7
    windows = list(WindowCutter(250, 3, 100, notch=50).push(samples))
    assert np.argwhere([w.gap for w in windows]).tolist() == [[1, 0]]
    assert np.argwhere([w.flat for w in windows]).tolist() == [[1, 1]]
    assert np.isfinite(windows[2].samples).all()


@pytest.mark.parametrize("options", [{"notch": 60}, {"band": (1, 70)}])
def test_filters_above_half_the_rate_are_refused(options):
    with pytest.raises(InputError, match="half the rate"):
        WindowCutter(100, 1, 100, **options)
