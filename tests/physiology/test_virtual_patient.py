import numpy as np
import pytest
from scipy import signal

from sopor import InputError
from sopor.physiology import VirtualPatient


def test_steps_of_any_length_give_the_same_signal():
    patient = VirtualPatient(178.3, seed=3)
    stepped = np.concatenate([patient.step(0.8, duration_s=0.25) for _ in range(80)])
    np.testing.assert_array_equal(stepped, VirtualPatient(178.3, seed=3).step(0.8, duration_s=20))
    assert stepped.size == 3566


def test_anesthesia_brings_alpha_and_takes_gamma():
    awake, asleep = (
        signal.welch(VirtualPatient().step(d, duration_s=60), 128, nperseg=128)[1] for d in (0, 0.5)
    )
    assert asleep[9:13].sum() > 5 * awake[9:13].sum()
    assert asleep[30:45].sum() < awake[30:45].sum() / 3


@pytest.mark.parametrize(("depth", "low", "high"), [(0, -0.2, 0.2), (0.3, 0.4, 0.8)])
def test_under_the_drug_alpha_and_beta_wax_together(depth, low, high):
    freqs, _, power = signal.spectrogram(VirtualPatient().step(depth, duration_s=300), 128, "hann", 256)
    alpha, beta = (np.log(power[(freqs >= a) & (freqs < b)].sum(axis=0)) for a, b in ((7, 13), (15, 24)))
    assert low < np.corrcoef(alpha, beta)[0, 1] < high


@pytest.mark.parametrize(("depth", "share"), [(0.7, 0), (0.76, 0.2), (0.85, 0.5), (0.97, 0.9), (1, 1)])
def test_the_suppressed_share_grows_linearly(depth, share):
    patient = VirtualPatient(60)
    patient.step(depth, duration_s=900)
    assert patient.suppressed.mean() == pytest.approx(share, abs=0.03)


def test_a_depth_outside_its_scale_is_refused():
    with pytest.raises(InputError, match="from 0 to 1"):
        VirtualPatient().step(50)
