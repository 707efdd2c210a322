"""Models of format 1 give the answers that version 0.1 gave, which `answers-v1.csv` holds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sopor

FIXTURES = Path(__file__).parents[2] / "fixtures"


def changing_signal():
    """Noise with a rhythm that slows, a short gap, and at last a hiss that no model was trained on."""
    rng, time_s = np.random.default_rng(0), np.arange(120 * 128) / 128
    slow = np.convolve(rng.normal(size=time_s.size), np.hanning(24), "same")
    x = 5 * slow + 9 * np.sin(2 * np.pi * (14 - time_s / 25) * time_s) + rng.normal(size=time_s.size) * 4
    x[35 * 128 : 35 * 128 + 20] = np.nan
    x[70 * 128 :] = 12 * np.diff(rng.normal(size=50 * 128 + 1))
    return x


@pytest.mark.parametrize("method", ["arma", "higuchi", "jansen-rit", "svm", "lz-threshold"])
def test_neither_range_nor_bridging_nor_the_new_filter_reaches_them(method):
    former = pd.read_csv(FIXTURES / "answers-v1.csv").query("method == @method").dropna(axis=1, how="all")
    trend = sopor.Monitor(128, model=FIXTURES / "models-v1" / f"{method}.json").push(changing_signal())
    rows = trend.set_index("time_s").loc[former["time_s"]]
    assert rows["predicted"].fillna("").tolist() == former["predicted"].fillna("").tolist()
    for name in former.columns.drop(["method", "time_s", "predicted"]):
        np.testing.assert_allclose(rows[name], former[name], rtol=1e-4)
