from datetime import datetime

import matplotlib
import numpy as np
import pytest

from sopor.errors import InputError
from sopor.io.reading import as_recording
from sopor.recording import Annotation, Recording, Reference


def named(*names, **options):
    return Recording(np.arange(len(names))[:, None] * np.ones(10), 100, names, **options)


@pytest.mark.parametrize(
    ("names", "default"),
    [
        (["ECG", "EEG O1", "EEG Fp2-Ref", "EEG F3"], "EEG Fp2-Ref"),
        (["EEG L2(F7)", "EEG L1(Fp1)"], "EEG L1(Fp1)"),
        (["O1-Fp1", "F3-C3"], "F3-C3"),
        (["Status", "EMG chin", "EKG", "STI 014", "ch5"], "ch5"),
        (["EOG Fp1", "Cz"], "Cz"),
        (["Flow", "EEG2"], "EEG2"),
        (["occipital", "left frontal"], "left frontal"),
        (["A1", "B1", "D1", "E1", "F3"], "A1"),
    ],
)
def test_default_channel_is_frontal_eeg(names, default):
    assert named(*names).default_channel == default


def test_no_default_among_channels_that_are_not_eeg():
    with pytest.raises(InputError, match="--channel"):
        _ = named("ECG", "Status").default_channel


def test_brain_channels_leave_out_the_auxiliary_ones():
    assert named("Fp1", "ECG", "X1", "Temporal", auxiliary=["X1"]).brain_channels == ["Fp1", "Temporal"]


@pytest.mark.parametrize("channel", ["EEG R1(Fp2)", " eeg r1(fp2) ", "fp2", "1", 1, np.int64(1)])
def test_a_channel_by_name_electrode_or_number(channel):
    picked = named("EEG L1(Fp1)", "EEG R1(Fp2)").pick(channel)
    assert picked.ch_names == ["EEG R1(Fp2)"]
    assert (picked.data == 1).all()


def test_an_integer_is_a_position_even_among_numbered_names():
    recording = named("1", "2", "3")
    assert recording.pick([0, 1]).ch_names == ["1", "2"]
    assert recording.pick("1").ch_names == ["1"]


@pytest.mark.parametrize(("channel", "words"), [("EEG", "several"), ("Cz", "choose from"), ("-1", "unknown")])
def test_unknown_or_ambiguous_channel(channel, words):
    with pytest.raises(InputError, match=words):
        named("EEG 1", "EEG 2").pick(channel)


@pytest.mark.parametrize("data", [np.zeros((2, 2, 9)), ["a", "b"], [[1, 2], [3]], np.ones(4, complex)])
def test_samples_must_be_a_matrix_of_real_numbers(data):
    with pytest.raises(InputError):
        Recording(data, 100)


@pytest.fixture
def marked():
    samples = np.array([np.arange(1000.0), -np.arange(1000.0)])
    samples[0, 500:520] = np.nan
    return Recording(
        samples,
        100,
        ["Fp1", "ECG"],
        annotations=[Annotation(1, 0, "gone"), Annotation(1, 3, "BAD_cut"), Annotation(5, 0, "kept")],
        references={"BIS": Reference(np.array([1.0, 4.0]), np.array([90.0, 40.0]))},
        start=datetime(2024, 1, 1),
    )


def test_crop_shifts_everything_that_has_a_time(marked):
    cropped = marked.crop(2, 6)
    np.testing.assert_array_equal(cropped.data, marked.data[:, 200:600])
    np.testing.assert_array_equal(cropped.pick("ECG").crop(stop_s=0.5).crop(0.48, 99).data, [[-248, -249]])
    assert cropped.annotations == [Annotation(0, 2, "BAD_cut"), Annotation(3, 0, "kept")]
    assert (cropped.references["BIS"].time_s.tolist(), cropped.start.second) == ([2], 2)
    assert (marked.duration_s, len(marked.annotations)) == (10, 3)
    for stretch in ((10, 12), (-1, 2), (3, 3), ("1", 2), (0.001, 0.002)):
        with pytest.raises(InputError, match=r"start_s|stop_s"):
            marked.crop(*stretch)


def test_mne_gets_volts_and_gives_back_the_samples_with_their_gap(marked):
    raw = marked.to_mne()
    assert raw.get_channel_types() == ["eeg", "misc"]
    assert raw.get_data()[:, 7].tolist() == pytest.approx([7e-6, -7])
    assert set(raw.annotations.description) == {"gone", "BAD_cut", "kept", "BAD_ACQ_SKIP"}
    wave = Recording(marked.data[0] % 37, 100)
    np.testing.assert_allclose(as_recording(wave.to_mne()).data, wave.data)


def test_a_long_plot_keeps_a_single_spike_where_it_was():
    matplotlib.use("Agg")
    samples = np.sin(np.arange(2_000_000.0))
    samples[1_234_567] = 50
    figure = Recording(samples, 100, ["$x^$"], annotations=[Annotation(5, 0, "$y^$")]).plot(1)
    figure.canvas.draw()
    time_s, values = figure.axes[0].lines[0].get_data()
    assert len(time_s) <= 8000
    assert (time_s[values.argmax()], values.max()) == (pytest.approx(12345, abs=6), pytest.approx(50, abs=1))
