"""The formats that Neo, pyxdf, wfdb and bioread read for sopor."""

import json
import pickle
import struct
import sys

import numpy as np
import pytest

from sopor.errors import InputError, MissingExtraError
from sopor.io.reading import load
from sopor.recording import Annotation
from tests.io.files import eeg, read_quietly, save_text

COUNTS = (eeg(3072, 2) * 5).astype("<i2")


def neuralynx(folder):
    for number, counts in enumerate(COUNTS):
        header = f"""######## Neuralynx Data File Header\r
-FileType NCS\r\n-FileVersion 3.4\r\n-RecordSize 1044\r
-TimeCreated 2024/03/05 09:30:00\r
-TimeClosed 2024/03/05 09:31:00\r\n-ApplicationName Cheetah "6.4.1"\r
-AcquisitionSystem AcqSystem1 DigitalLynxSX\r\n-SamplingFrequency 1000\r\n-ADBitVolts 0.0000002\r
-AcqEntName CSC{number}\r\n-ADChannel {number}\r\n-InputRange 1000\r\n-InputInverted False\r\n"""
        records = [
            struct.pack("<QIII", 512_000 * n + 100_000 * (n > 2), number, 1000, 512) + part.tobytes()
            for n, part in enumerate(counts.reshape(-1, 512))
        ]
        (folder / f"CSC{number}.ncs").write_bytes(header.encode().ljust(2**14, b"\0") + b"".join(records))
    (folder / "CSC9.ncs").write_bytes(bytes(2**14))
    return folder, np.insert(COUNTS * 0.2, [1536] * 100, np.nan, axis=1)


def open_ephys(folder):
    inner = folder / "Record Node 101/experiment1/recording1"
    (stream := inner / "continuous/Board-100.0").mkdir(parents=True)
    COUNTS.T.tofile(stream / "continuous.dat")
    np.save(stream / "sample_numbers.npy", 5000 + np.arange(3072))
    channels = [{"channel_name": f"CH{n}", "bit_volts": 0.195, "units": "uV"} for n in (1, 2)]
    described = {"folder_name": "Board-100.0/", "sample_rate": 1000, "num_channels": 2, "channels": channels}
    save_text(inner / "structure.oebin", json.dumps({"continuous": [described], "events": []}))
    return folder, COUNTS * 0.195


def old_open_ephys(folder):
    for number, counts in enumerate(COUNTS, 1):
        fields = {
            "version": 0.4,
            "date_created": "'5-Mar-2024 093000'",
            "sampleRate": 1000,
            "bitVolts": 0.195,
        }
        header = "".join(f"header.{key} = {value};\n" for key, value in fields.items())
        header += f"header.channel = 'CH{number}';\nheader.blockLength = 1024;\nheader.bufferSize = 1024;\n"
        header += "header.format = 'Open Ephys';\nheader.channelType = 'Continuous';\n"
        records = [
            struct.pack("<qHH", 1024 * n, 1024, 0) + part.astype(">i2").tobytes() + bytes(10)
            for n, part in enumerate(counts.reshape(-1, 1024))
        ]
        (folder / f"100_CH{number}.continuous").write_bytes(header.encode().ljust(1024) + b"".join(records))
    return folder, COUNTS * 0.195


def intan(folder):
    def text(words):
        return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")

    parts = [struct.pack("<Ihhfh6fh2f", 0xC6912702, 2, 0, 1000, *[0] * 10), text("") * 3]
    parts += [struct.pack("<hh", 0, 0), text("n/a"), struct.pack("<h", 1)]
    parts += [text("Port A"), text("A"), struct.pack("<3h", 1, 2, 2)]
    for n in (0, 1):
        parts += [text(f"A-00{n}") * 2, struct.pack("<10h2f", n, n, 0, 1, n, *[0] * 7)]
    for first in range(0, 3072, 128):
        block = COUNTS[:, first : first + 128].astype(int) + 32768
        parts += [np.arange(first, first + 128, dtype="<i4").tobytes(), block.astype("<u2").tobytes()]
    (folder / "a.rhd").write_bytes(b"".join(parts))
    return folder / "a.rhd", COUNTS * 0.195


def plexon(folder):
    header = struct.pack("<Ii128s6i", 0x58454C50, 106, b"", 40_000, 0, 0, 2, 32, 8)
    header += struct.pack("<8id4B3H", 2024, 3, 5, *[0] * 5, 122_880, 1, 1, 16, 16, 3000, 5000, 1000)
    parts = [header.ljust(7504, b"\0")]
    parts += [struct.pack("<32s5i", b"FP0%d" % n, n, 1000, 1, 1, 1000).ljust(296, b"\0") for n in (0, 1)]
    for n, counts in enumerate(COUNTS):
        parts += [struct.pack("<HHI4H", 5, 0, 0, n, 0, 1, 3072), counts.tobytes()]
    (folder / "a.plx").write_bytes(b"".join(parts))
    return folder / "a.plx", COUNTS[:, :-1] * (5000 / 2**15)


def tdt(folder):
    fields = {"StoreName": "EEG1", "HeadName": "EEG1", "Enabled": 1, "CircType": 0, "NumChan": 2}
    fields |= {"StrobeMode": 0, "TankEvType": 0x8101, "NumPoints": 256, "DataFormat": 0, "SampleFreq": 1000}
    store = "".join(f"NAME={key};TYPE=T;VALUE={value};\n" for key, value in fields.items())
    save_text(folder / "a.Tbk", store + "[STOREHDRITEM][USERNOTEDELIMITER]")
    save_text(folder / "a.Tdx", "x")
    (COUNTS * 2e-7).astype("<f4").tofile(folder / "a.tev")
    rows = [(10, 0, b"", 0, 0, 0, 0, 0, 0), (10, 0x8801, b"\1", 0, 0, 100, 0, 0, 0)]
    for n in range(12):
        rows += [
            (266, 0x8101, b"EEG1", c + 1, 0, 100 + 0.256 * n, 1024 * (12 * c + n), 0, 1000) for c in (0, 1)
        ]
    rows.append((10, 0x8801, b"\2", 0, 0, 104, 0, 0, 0))
    (folder / "a.tsq").write_bytes(b"".join(struct.pack("<ii4sHHdqif", *row) for row in rows))
    return folder, COUNTS * 0.2


@pytest.mark.parametrize("write", [neuralynx, open_ephys, old_open_ephys, intan, plexon, tdt])
def test_neo_s_formats_in_microvolts_and_without_unpickling(tmp_path, monkeypatch, write):
    pytest.importorskip("neo.rawio")
    path, expected = write(tmp_path)
    sent = pickle.loads(pickle.dumps(read_quietly(path)))
    for name in ("pickle.load", "pickle.loads", "joblib.load"):
        monkeypatch.setattr(name, None)
    assert sent.sfreq == 1000
    np.testing.assert_allclose(sent.data, expected, atol=1e-3)
    np.testing.assert_allclose(sent.pick(1).get_data(1000, 2000), expected[1:, 1000:2000], atol=1e-3)


@pytest.mark.parametrize("suffix", [".pkl", ".pickle", ".nix", ".pl2"])
def test_neo_s_other_readers_are_out_of_reach(tmp_path, suffix):
    with pytest.raises(InputError, match="doesn't know the format"):
        read_quietly(save_text(tmp_path / f"a{suffix}", "x"))


def save_xdf(path, *streams):
    """Each stream is its name, type, rate, format, the XML of its channels, and rows of a stamp and bytes."""

    def chunk(tag, body):
        return struct.pack("<BLH", 4, len(body) + 2, tag) + body

    parts = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (name, kind, sfreq, form, channels, rows) in enumerate(streams, 1):
        own = struct.pack("<L", number)
        header = f"""<info><name>{name}</name><type>{kind}</type><channel_count>1</channel_count>
<nominal_srate>{sfreq}</nominal_srate><channel_format>{form}</channel_format><desc>{channels}</desc></info>"""
        samples = b"".join(struct.pack("<Bd", 8, stamp) + values for stamp, values in rows)
        parts += [chunk(2, own + header.encode()), chunk(3, own + struct.pack("<BL", 4, len(rows)) + samples)]
        parts += [chunk(4, own + struct.pack("<dd", 0, 0)), chunk(6, own + b"<info></info>")]
    path.write_bytes(b"".join(parts))
    return path


def test_xdf_with_counts_in_bursts_a_gap_another_stream_and_a_marker(tmp_path):
    pytest.importorskip("pyxdf")
    kept = np.r_[0:1280, 1536:3072]
    described = "<label>C3</label><unit>microvolts</unit><scaling_factor>0.2</scaling_factor>"
    rows = [(100 + n // 128 + n % 128 * 1e-5, COUNTS[0, n].tobytes()) for n in kept]
    path = save_xdf(
        tmp_path / "a.xdf",
        ("Gaze", "Gaze", 60, "float32", "", [(100 + n / 60, struct.pack("<f", n % 7)) for n in range(99)]),
        ("Amp", "EEG", 128, "int16", f"<channels><channel>{described}</channel></channels>", rows),
        ("Notes", "Markers", 0, "string", "", [(103.5, b"\1\3LOC")]),
    )
    recording = read_quietly(path)
    assert (recording.sfreq, recording.ch_names) == (128, ["Amp C3"])
    np.testing.assert_allclose(
        recording.data[0], np.where(np.isin(np.arange(3072), kept), COUNTS[0] * 0.2, np.nan)
    )
    assert recording.annotations == [Annotation(3.5, 0, "LOC")]


def test_wfdb_with_a_rate_for_each_signal(tmp_path):
    pytest.importorskip("wfdb")
    np.c_[COUNTS[0, :1536], COUNTS[1].reshape(-1, 2)].tofile(tmp_path / "a.dat")
    header = "a 2 100 1536\na.dat 16 1/mmHg 16 0 0 0 0 BP\na.dat 16x2 5000(10)/mV 16 0 0 0 0 Fp1\n"
    recording = read_quietly(save_text(tmp_path / "a.hea", header))
    assert (recording.sfreq, recording.ch_names) == (200, ["Fp1"])
    np.testing.assert_allclose(recording.data[0], (COUNTS[1] - 10) / 5)


@pytest.mark.parametrize(
    ("suffix", "module", "extra"),
    [
        (".smr", "neo.rawio", "neo"),
        (".xdf", "pyxdf", "xdf"),
        (".hea", "wfdb", "wfdb"),
        (".acq", "bioread", "biopac"),
    ],
)
def test_a_damaged_file_and_a_missing_extra_get_one_line(tmp_path, monkeypatch, suffix, module, extra):
    pytest.importorskip(module)
    path = save_text(tmp_path / f"a{suffix}", "no recording" * 99)
    with pytest.raises(InputError, match="cut, damaged or not"):
        read_quietly(path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtraError, match=rf"\[{extra}\]"):
        read_quietly(path)


def test_real_files_give_what_their_libraries_give(data):
    neo, bioread, pyxdf, wfdb = map(pytest.importorskip, ("neo", "bioread", "pyxdf", "wfdb"))
    folder = data / "formats"

    def samples(name, row):
        channel = load(folder / name, None).channels[row]
        return channel.source.read([channel.row], 0, channel.source.shape[1])[0]

    segment = neo.io.Spike2IO(folder / "motor_units.smr", try_signal_grouping=False).read_segment()
    own = samples("motor_units.smr", 0)
    np.testing.assert_allclose(own[np.isfinite(own)], segment.analogsignals[0].magnitude.ravel(), atol=1e-4)
    np.testing.assert_array_equal(
        samples("r42_test.acq", 1), bioread.read(str(folder / "r42_test.acq")).channels[1].data
    )
    np.testing.assert_array_equal(
        samples("test01_00s.hea", 2), wfdb.rdsamp(str(folder / "test01_00s"))[0][:, 2]
    )
    own = samples("clock_resets.xdf", 3)
    np.testing.assert_array_equal(
        own[np.isfinite(own)], pyxdf.load_xdf(folder / "clock_resets.xdf")[0][1]["time_series"][:, 3]
    )
    # The three gaps that were cut into this file are 100, 7 and 23 samples long.
    missing = np.isnan(samples("LAHC1_3_gaps.ncs", 0))
    assert np.diff(np.flatnonzero(np.diff(missing)))[::2].tolist() == [100, 7, 23]
