"""Getting one file over HTTP, through cut, slow and failing replies."""

import gzip
import http.client
import re
import time
import urllib.error
import urllib.request
import zlib
from collections.abc import Callable
from pathlib import Path

from sopor._version import __version__
from sopor.errors import InputError

TIMEOUT_S = 30.0
PAUSES_S = (0.5, 1.0, 2.0, 4.0)
"""Before each further try. A try that brings new bytes starts the count again."""
_LONGEST_PAUSE_S = 60
_PIECE_BYTES = 2**16
_PASSING = (408, 416, 425, 429)


class DownloadError(InputError):
    """`is_outage` is False where the server answered that it has no such file for us."""

    def __init__(self, message: str, *, is_outage: bool = True) -> None:
        super().__init__(message)
        self.is_outage = is_outage


class _TryAgainError(Exception):
    def __init__(self, cause: str, pause_s: float = 0) -> None:
        super().__init__(cause)
        self.pause_s = pause_s


def download(
    url: str, part: Path, *, must_be_gzip: bool, on_progress: Callable[[float], None] = lambda share: None
) -> None:
    """Complete the file `part`, which may hold the start from an earlier run. It is kept if this fails.

    Gzip's checksum tells a whole file, also where the server states no length or changed the file meanwhile.
    """
    pauses, most = iter(PAUSES_S), _size(part)
    while True:
        try:
            _receive(url, part, on_progress)
            if must_be_gzip or _is_gzip(part):
                _check(part)
            return
        except _TryAgainError as failure:
            if _size(part) > most:
                pauses, most = iter(PAUSES_S), _size(part)
            if (pause_s := next(pauses, None)) is None:
                raise DownloadError(f"can't get {url}: {failure}") from failure
            time.sleep(max(pause_s, failure.pause_s))


def is_whole_gzip(path: Path) -> bool:
    try:
        _unpack(path)
    except (OSError, EOFError, zlib.error):
        return False
    return True


def _receive(url: str, part: Path, on_progress: Callable[[float], None]) -> None:
    have = _size(part)
    headers = {"User-Agent": f"sopor/{__version__}"} | ({"Range": f"bytes={have}-"} if have else {})
    try:
        reply = urllib.request.urlopen(urllib.request.Request(url, headers=headers), timeout=TIMEOUT_S)
    except urllib.error.HTTPError as error:
        error.close()
        cause = f"the server says {error.code} {error.reason}"
        if error.code == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            if is_whole_gzip(part):
                return
            part.unlink(missing_ok=True)
        if error.code < 500 and error.code not in _PASSING:
            raise DownloadError(f"can't get {url}: {cause}", is_outage=False) from error
        asked = error.headers.get("Retry-After", "")
        raise _TryAgainError(cause, min(int(asked), _LONGEST_PAUSE_S) if asked.isdecimal() else 0) from error
    except (OSError, http.client.HTTPException) as error:
        raise _TryAgainError(str(getattr(error, "reason", error))) from error
    with reply:
        start = re.match(r"bytes (\d+)-", reply.headers.get("Content-Range", ""))
        have = min(int(start[1]), have) if reply.status == http.HTTPStatus.PARTIAL_CONTENT and start else 0
        total = None if reply.length is None else have + reply.length
        with part.open("ab") as file:
            file.truncate(have)
            while piece := _read(reply):
                have += file.write(piece)
                on_progress(have / total if total else 0)
    if total is not None and have < total:
        raise _TryAgainError(f"the reply ended after {have:,} of {total:,} bytes")


def _read(reply: http.client.HTTPResponse) -> bytes:
    """Apart from the writing, so that a full disk is not taken for a bad connection."""
    try:
        return reply.read1(_PIECE_BYTES)
    except (OSError, http.client.HTTPException) as error:
        raise _TryAgainError(f"the reply broke off ({error})") from error


def _check(part: Path) -> None:
    try:
        _unpack(part)
    except EOFError as error:
        raise _TryAgainError("the file ends too soon") from error
    except (gzip.BadGzipFile, zlib.error) as error:
        part.unlink()
        raise _TryAgainError("what came is damaged, or is not the file") from error


def _unpack(path: Path) -> None:
    if not _size(path):
        raise EOFError
    with gzip.open(path) as file:
        while file.read(2**20):
            pass


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
