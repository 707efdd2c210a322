import numpy as np
import pytest

from sopor import Monitor
from sopor.depth.model_file import load_model
from sopor.errors import InputError
from sopor.training.fitting import train
from tests.simulated import SFREQ, steady


def test_a_stored_model_tells_light_from_deep_in_a_new_subject(simulated_files, tmp_path):
    train(simulated_files / "light-deep.csv", "jansen-rit:relax_s=4", jobs=1).save(tmp_path / "model.json")
    model = load_model(tmp_path / "model.json")
    assert model.needed_measures()[0].settings.relax_s == 4
    eeg = np.concatenate([steady(0.05, 60, seed=50), steady(0.6, 80, seed=50)])
    predicted = Monitor(SFREQ, model=model).push(eeg)["predicted"]
    assert (predicted[40:60] == "light").mean() > 0.8
    assert (predicted[110:] == "deep").mean() > 0.8


def test_an_unknown_parameter_is_refused(simulated_files):
    with pytest.raises(InputError, match="B, b, mu"):
        train(simulated_files / "scores.csv", "jansen-rit:parameters=A")
