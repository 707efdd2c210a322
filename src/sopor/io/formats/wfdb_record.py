"""PhysioNet's WFDB records, through the package wfdb."""

from datetime import datetime
from pathlib import Path

from sopor.errors import import_extra
from sopor.io.contents import Channel, Contents
from sopor.io.folders import companion
from sopor.io.formats.matrix import Matrix
from sopor.io.limits import check_extent, check_unpacked
from sopor.io.tables.cells import EPOCH


def load(path: Path, sfreq: float | None) -> Contents:
    if (counts := companion(path, ".mat")) and counts.name.encode() in path.read_bytes():
        from sopor.io.formats import matlab

        return matlab.load(counts, sfreq)
    wfdb = import_extra("wfdb", extra="wfdb", purpose="reading WFDB records")
    # wfdb downloads only for a name that is an address or comes with pn_dir, and an absolute path is neither.
    name = str(path.absolute().with_suffix(""))
    header = wfdb.rdheader(name)
    check_extent(
        path.name, n_channels=header.n_sig, sfreq=header.fs, duration_s=(header.sig_len or 0) / header.fs
    )
    check_unpacked(path.name, 8 * header.n_sig * (header.sig_len or 0))
    if not header.n_sig:
        return Contents("WFDB", [])
    record = wfdb.rdrecord(name, smooth_frames=False)
    signals = zip(record.sig_name, record.e_p_signal, record.samps_per_frame, record.units, strict=True)
    return Contents(
        "WFDB",
        [
            Channel(label or "", Matrix.of(values), 0, float(record.fs * (per_frame or 1)), unit or "")
            for label, values, per_frame, unit in signals
        ],
        start=record.base_time and datetime.combine(record.base_date or EPOCH.date(), record.base_time),
    )
