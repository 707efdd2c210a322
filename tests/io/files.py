"""Files for the readers' tests, written without sopor."""

import itertools
import warnings

import edfio
import h5py
import numpy as np
import scipy.io

from sopor.io.reading import read


def eeg(n_times, n_channels=None, *, seed=0):
    """Noise of 20 µV with two decimals, so that text holds it exactly."""
    shape = n_times if n_channels is None else (n_channels, n_times)
    return np.random.default_rng(seed).normal(0, 20, shape).round(2)


def read_quietly(path, **options):
    """The warnings are left to `Recording.notes`."""
    with warnings.catch_warnings(action="ignore"):
        return read(path, **options)


def save_edf(path, channels, sfreq, *, unit="uV", **header):
    """`channels` maps names to samples, and `sfreq` is one rate or a list of them."""
    is_bdf = path.suffix == ".bdf"
    signal = edfio.BdfSignal if is_bdf else edfio.EdfSignal
    rates = np.broadcast_to(sfreq, len(channels)).tolist()
    signals = [
        signal(samples, rate, label=name, physical_dimension=unit)
        for (name, samples), rate in zip(channels.items(), rates, strict=True)
    ]
    (edfio.Bdf if is_bdf else edfio.Edf)(signals, **header).write(path)
    return path


def patch(path, at, text):
    content = bytearray(path.read_bytes())
    content[at : at + len(text)] = text
    path.write_bytes(content)
    return path


def save_text(path, text):
    path.write_bytes(text.encode())
    return path


def save_vital(path, samples, *, packed=True):
    """128 Hz EEG in blocks of a second, with jittered stamps and NaN blocks left out, and some trends."""
    import vitaldb

    start, seconds = 1.7e9, range(len(samples) // 128)
    file = vitaldb.VitalFile()
    file.dtstart, file.dtend, file.dgmt = start, start + len(seconds), -540
    jitter = np.random.default_rng(0).uniform(0, 0.03, len(seconds)) * (not packed)
    jitter[0] = 0
    blocks = [{"dt": start + s + jitter[s], "val": samples[128 * s :][:128].astype("f4")} for s in seconds]
    file.add_track("BIS/EEG1_WAV", [b for b in blocks if not np.isnan(b["val"]).all()], srate=128, unit="uV")
    trends = {"BIS/BIS": 90.0, "BIS/SR": 60.0, "Orchestra/PPF20_CE": 70.0, "Solar8000/HR": 80.0}
    for name, first in trends.items():
        file.add_track(name, [{"dt": start + s, "val": first - s} for s in seconds])
    file.add_track("EVENT", [{"dt": start + 3, "val": "Case started"}])
    file.to_vital(str(path), packed=packed)
    return path


def save_matlab_5(path, variables):
    """Lists become cells, and tuples of dicts arrays of structures."""

    def convert(value):
        if isinstance(value, dict):
            return {field: convert(each) for field, each in value.items()}
        if not isinstance(value, list | tuple):
            return value
        array = np.empty(len(value), [(f, object) for f in value[0]] if isinstance(value, tuple) else object)
        for place, each in enumerate(map(convert, value)):
            array[place] = tuple(each.values()) if isinstance(value, tuple) else each
        return array

    scipy.io.savemat(path, convert(variables))


def save_matlab_73(path, variables):
    """As MATLAB does: HDF5 behind a block of text, axes reversed, text as UTF-16, cells as references."""

    names = map(str, itertools.count())

    def add_references(group, name, values):
        cells = [add(group.file.require_group("#refs#"), next(names), each).ref for each in values]
        return group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype)

    def add(group, name, value):
        if isinstance(value, dict):
            fields = group.create_group(name)
            for field, each in value.items():
                add(fields, field, each)
        elif isinstance(value, str):
            group[name] = np.array([[ord(char)] for char in value], dtype=np.uint16)
            group[name].attrs["MATLAB_class"] = np.bytes_("char")
        elif isinstance(value, list):
            add_references(group, name, value).attrs["MATLAB_class"] = np.bytes_("cell")
        elif isinstance(value, tuple):
            for field in value[0]:
                add_references(group.require_group(name), field, [each[field] for each in value])
        else:
            group[name] = np.atleast_2d(value).T
        return group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            add(file, name, value)
    patch(path, 0, b"MATLAB 7.3 MAT-file")
