"""From a table's file, in any encoding, gzipped or a spreadsheet, to UTF-8 text."""

import codecs
import csv
import datetime
import gzip
import io
import re
import warnings
import zipfile
from pathlib import Path

from sopor.errors import InputError
from sopor.io.limits import check_unpacked, unzip

_HEAD_ROWS = 400
_HEAD_BYTES = 2**16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def table_bytes(path: Path, *, head_only: bool = False) -> tuple[bytes, str | None]:
    """A table as UTF-8 with LF line ends, and the code page if one had to be guessed."""
    with path.open("rb") as file:
        magic = file.read(4)
        if magic == b"PK\x03\x04":
            return _sheet_bytes(path, _HEAD_ROWS if head_only else None), None
        if magic == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{path.name} is an old or locked Excel file; save it as .xlsx or CSV")
        if magic.startswith(b"\x1f\x8b"):
            data = _unzipped(path, head_only)
        else:
            check_unpacked(path.name, 0 if head_only else path.stat().st_size)
            file.seek(0)
            data = file.read(_HEAD_BYTES if head_only else -1)
    is_part = head_only and len(data) == _HEAD_BYTES
    data, guess = _utf8(data)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if is_part:
        data = data.rpartition(b"\n")[0] or data
    if b" \n" in data:
        data = re.sub(rb"\n +(?=\n)", b"\n", data)
    # Empty rows at the end are dropped; the empty cells of the last full row stay.
    end = data.find(b"\n", len(data.rstrip(b"\x1a\0\n\t,; ")))
    data = (data if end < 0 else data[:end]).rstrip(b"\x1a\0")
    if b"\0" in data:
        raise InputError(f"{path.name} is not a text table; save it as CSV or .xlsx")
    if not data.strip():
        raise InputError(f"{path.name} is empty; save it again")
    return data, guess


def _unzipped(path: Path, head_only: bool) -> bytes:
    if head_only:
        with gzip.open(path) as file:
            return file.read(_HEAD_BYTES)
    data, whole = unzip(path)
    if not whole:
        raise InputError(f"{path.name} is a cut gzip file; copy or pack it again")
    return data


def _utf8(data: bytes) -> tuple[bytes, str | None]:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    even, odd = data[0:256:2].count(0), data[1:256:2].count(0)
    if not encoding and max(even, odd) > len(data[:256]) / 4 > min(even, odd) * 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding:
        data = data.decode(encoding, errors="replace").encode()
    if data.isascii():
        return data, None
    try:
        text, guess = data.decode(), None
    except UnicodeDecodeError:
        text = data.decode(errors="replace")
        # In UTF-8 with a stray byte, most of the other characters beyond ASCII are still whole.
        stray = 4 * text.count("\ufffd") < len(text) - len(text.encode("ascii", errors="ignore"))
        guess = "utf-8" if stray else _code_page(data)
        text = data.decode(guess, errors="replace")
    for odd_one, plain in (("\ufeff", ""), ("\u200b", ""), ("\xa0", " "), ("\u202f", " "), ("\u2212", "-")):
        text = text.replace(odd_one, plain)
    return text.encode(), guess


def _code_page(data: bytes) -> str:
    """Western text has its accents singly among plain letters; anything else is left to the detector."""
    lines = b"\n".join(line for line in data[: 2**23].splitlines() if not line.isascii())[:_HEAD_BYTES]
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|\x83\xca|\xa6\xcc", lines):
        return "cp1252"
    from charset_normalizer import from_bytes

    pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950", "cp850"]
    best = from_bytes(lines, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def _sheet_bytes(path: Path, max_rows: int | None) -> bytes:
    """The first sheet that holds a table, as tab-separated text."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        # Parsing a sheet takes some fifty times as long as parsing text of its size.
        check_unpacked(path.name, 16 * sum(member.file_size for member in archive.infolist()))
    texts = []
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            rows = [
                [_cell_text(cell) for cell in row]
                for row in sheet.iter_rows(max_row=max_rows, values_only=True)
            ]
            width = max(map(len, rows), default=0)
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            writer.writerows(row + [""] * (width - len(row)) if any(row) else [] for row in rows)
            texts.append(text.getvalue().rstrip("\n").encode())
            if sum(len(list(filter(None, row))) > 1 for row in rows) > 1:
                return texts[-1]
    if not any(texts):
        raise InputError(f"{path.name} has only empty sheets; save it again")
    return max(texts, key=len)


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else " ".join(str(value).splitlines())
