import copy
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import sopor
from sopor import InputError, Recording
from sopor.analysis import running
from tests.simulated import steady


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        *(("source", value) for value in (None, 5, {"Fp1": [1, 2]})),
        *[("sfreq", "128"), ("channel", 1.5), ("channel", [None]), ("unit", 1), ("scale", "2"), ("model", 5)],
        *[("measures", 5), ("reference", np.ones(5)), ("events", 5), ("exclude", [(1, 2)]), ("bands", 5)],
    ],
)
def test_a_wrong_type_is_refused_by_the_arguments_name(argument, value):
    with pytest.raises(InputError, match=f"^{argument} must be") as error:
        sopor.analyze(**{"source": steady(0, 5), "sfreq": 128, argument: value})
    assert "--" not in str(error.value)


def test_measures_and_channels_may_be_any_iterable():
    recording = Recording([steady(0, 15, seed=seed) for seed in range(2)], 128)
    result = sopor.analyze(recording, channel=range(2), measures={"westover"})
    assert result.phases["westover_ratio_mean"].notna().tolist()[:2] == [True, False]


def test_a_comma_parts_channels_unless_it_is_in_a_name():
    recording = Recording(
        [steady(0.5, 15, seed=seed) for seed in range(3)], 128, ["Fp1, Ref", "Fp2", "F7-F8"]
    )
    for given, names in (("Fp1, Ref", ["Fp1, Ref"]), ("Fp2,0", ["Fp2", "Fp1, Ref"])):
        assert sopor.analyze(recording, channel=given).summary()["recording"]["channels"] == names
    for given, words in (("Fp2,1", "named twice"), ("F7,F8", "named twice"), (["Fp2", "Cz"], "Cz")):
        with pytest.raises(InputError, match=words):
            sopor.analyze(recording, channel=given)


def test_every_reference_is_used_even_of_one_name():
    tables = [pd.DataFrame({"time_s": np.arange(20, 60, 5), "BIS": level}) for level in (30, 50, 70)]
    figures = sopor.analyze(steady(0.5, 60), 128, reference=tables).summary()["references"]
    assert np.diff([each["bias"] for each in figures.values()]) == pytest.approx([-20, -20])


@pytest.mark.parametrize("in_memory", [2**24, 1000])
def test_a_result_stays_right_when_its_file_goes_and_survives_pickling(tmp_path, monkeypatch, in_memory):
    sopor.io.write_edf(tmp_path / "case.edf", Recording(steady(0.5, 90), 128))
    expected = sopor.analyze(tmp_path / "case.edf").phases
    monkeypatch.setattr(running, "MOST_IN_MEMORY", in_memory)
    result = sopor.analyze(tmp_path / "case.edf")
    (tmp_path / "case.edf").write_bytes(b"")
    result.trend["index"] = 0
    for each in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result), result):
        pd.testing.assert_frame_equal(each.phases, expected)


def test_the_tables_take_no_memory_for_each_sample():
    def peak(minutes):
        result = sopor.analyze(np.tile(steady(0.5, 60), minutes), 128)
        tracemalloc.start()
        assert result.phases["spectrum_s"][0] > 50 * minutes
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(2)
    assert peak(72) - peak(12) < 60 * 60 * 128  # a byte for each further sample
