import numpy as np
import pandas as pd
import pytest

import sopor
from sopor import InputError, Monitor
from tests.simulated import steady
from tests.study.phases.signals import background, coupled, rhythm

pytestmark = pytest.mark.filterwarnings("ignore::sopor.SoporWarning")
NAMES = ["bands", "aperiodic", "coupling", "coherence", "classic-suppression", "westover"]


def test_the_rows_do_not_depend_on_the_cutting_and_are_empty_where_unusable():
    x = np.array([steady(0.5, 140, sfreq=125, seed=seed) for seed in range(2)])
    x[0, 100 * 125 : 104 * 125] = np.nan
    whole, cut = (Monitor(125, measures=NAMES, n_channels=2) for _ in range(2))
    rows = whole.push(x)
    parts = [cut.push(chunk) for chunk in np.split(x, [1, 300, 8000, 8100, 15001], axis=1)]
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), rows, check_exact=True)
    measured = rows[[column for panel in whole.panels for column in panel.columns]].drop(
        columns="alpha_peak_hz"
    )
    assert measured.iloc[[99, -1]].notna().all(axis=None)
    assert measured.iloc[100:104].isna().all(axis=None)


def test_bands_and_exponent_follow_a_planted_change():
    x = np.concatenate(
        [background(70, exponent=1.5) + rhythm(70, 9, 20), background(70, exponent=2.5) + rhythm(70, 12, 14)]
    )
    trend = Monitor(128, measures="bands,aperiodic:window_s=60").push(x).iloc[[69, 139]]
    assert trend["alpha_db"].tolist() == pytest.approx([20.2, 14.1], abs=0.5)
    assert trend["alpha_peak_hz"].tolist() == pytest.approx([9, 12], abs=0.1)
    assert trend["aperiodic_exponent"].tolist() == pytest.approx([1.5, 2.5], abs=0.15)


def test_sliding_bands_take_the_edges_of_the_phases():
    x = background(30) + rhythm(30, 7, 20)
    result = sopor.analyze(x, 128, measures="bands", bands="alpha=6-12")
    assert result.phases.loc[0, ["alpha_db", "alpha_db_median"]].tolist() == pytest.approx(
        [20.1, 20.1], abs=0.3
    )
    assert result.summary()["settings"]["measures"]["bands"]["alpha"] == [6, 12]


def test_coupling_turns_from_trough_to_peak():
    trend = Monitor(128, measures="coupling").push(np.append(coupled(130, 180, 0.5), coupled(130, 0, 0.5)))
    assert trend["coupling_index"][:59].isna().all()
    assert trend["coupling_phase_deg"][[129, 259]].abs().tolist() == pytest.approx([180, 0], abs=10)
    assert trend["coupling_p"][[129, 259]].tolist() == [0.005, 0.005]


def test_coherence_is_of_the_shared_rhythm_and_skips_the_other_channels_artifacts():
    x = np.array([background(130, seed=seed) + rhythm(130, 10.5, 20) for seed in range(2)])
    x[1, 60 * 128 : 65 * 128] += 3000 * np.random.default_rng(0).normal(size=640)
    last = Monitor(128, measures="coherence", n_channels=2).push(x).iloc[-1]
    assert last["alpha_coherence"] == pytest.approx(
        sopor.measures.coherence(*x[:, -60 * 128 :], 128)[1][32:52].mean(), abs=0.06
    )
    assert last["alpha_coherence"] > 0.25
    assert last["beta_coherence"] < 0.15


@pytest.fixture(scope="module")
def bursts():
    """Of every 9 s, 3 are suppressed."""
    quiet = np.arange(189 * 128) // 128 % 9 >= 6
    return np.where(quiet, background(189, exponent=1.5, offset=0), background(189, exponent=1.5, offset=2))


def test_the_classic_ratio_counts_the_whole_seconds_within_five_microvolts(bursts):
    drift = np.linspace(0, 20 * 189, bursts.size)
    trend = Monitor(128, measures="classic-suppression").push(bursts + drift)
    # Four of the epochs that begin every half second fit into 3 s that lie off their grid.
    assert trend["classic_suppression_ratio"].iloc[-1] == pytest.approx(100 * 2 / 9, abs=1)
    for amplitude, ratio in ((3.7, 100), (5.5, 0)):
        x = amplitude * np.sin(2 * np.pi * 11 * np.arange(3840) / 128) + background(
            30, offset=-1.7, exponent=1
        )
        assert (
            Monitor(128, measures="classic-suppression").push(x).iloc[-1]["classic_suppression_ratio"]
            == ratio
        )


def test_westovers_detector_is_its_recursion(bursts):
    beta, m, v, quiet = np.exp(-1 / (128 * 0.105)), 0, 0, []
    for x in bursts:
        m = beta * m + (1 - beta) * x
        v = beta * v + (1 - beta) * (x - m) ** 2
        quiet.append(v < 9)
    ratio = Monitor(128, measures="westover:threshold=9:window_s=63").push(bursts)["westover_ratio"].iloc[-1]
    assert ratio == pytest.approx(100 * np.mean(quiet[-63 * 128 :]), abs=0.7)
    assert 27 < ratio < 100 / 3


@pytest.mark.parametrize(
    ("sfreq", "measure", "words"),
    [
        (128, "coherence", "2 channels"),
        (128, "bands:gamma=30+60", "reaches 47 Hz"),
        (64, "aperiodic:fmax=40", "fmax=26"),
        (128, "coupling:window_s=30", "from 60"),
    ],
)
def test_refusals(sfreq, measure, words):
    with pytest.raises(InputError, match=words):
        Monitor(sfreq, measures=measure)
