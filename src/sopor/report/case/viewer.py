"""The part of the report that shows the raw EEG and takes the reader's marks."""

import base64
import json
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from sopor.depth.case_summary import runs
from sopor.preprocessing.quality import OK
from sopor.report import style
from sopor.report.case.signal import BLOCK, PackedSignal
from sopor.report.case.view import CaseView
from sopor.report.page import CLOCK_SCRIPT, Page

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = ("signal", "overview", "eeg", "marks", "viewer")
_LARGEST_PAGE, _TEXT_AND_TABLES = 15_000_000, 300_000


def add_viewer(page: Page, view: CaseView, signal_path: Path) -> None:
    """The signal goes into the page if that stays under 15 MB, and else to `signal_path`."""
    quality = view.trend["quality"]
    data = {
        "duration_s": len(view.trend),
        "clock_steps_s": style.CLOCK_STEPS_S,
        "colors": style.QUALITY_COLORS | {"suppression": style.PURPLE},
        "unusable": _stretches(quality.mask(quality == OK)),
        "suppression": view.suppression[["onset_s", "duration_s"]].round(2).to_numpy().tolist(),
        "events": [asdict(each) for each in view.events],
        "exclusions": [asdict(each) for each in view.exclusions],
        "phases": [asdict(each) for each in view.phase_stretches],
    }
    room = _LARGEST_PAGE - _TEXT_AND_TABLES - page.n_bytes - len(json.dumps(data, default=float))
    signal = view.signal and _placed(view.signal, room, signal_path)
    page.part(
        _ASSETS / "viewer.html",
        data | {"signal": signal},
        scripts=[CLOCK_SCRIPT, *(_ASSETS / f"{name}.js" for name in _SCRIPTS)],
        loads_neighbor=bool(signal and "file" in signal),
    )


def _stretches(column: pd.Series) -> list[tuple[int, int, str]]:
    return list(zip(*(part.tolist() for part in runs(column)), strict=True))


def _as_text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _placed(signal: PackedSignal, room: int, path: Path) -> dict[str, Any]:
    about = {"channels": signal.channels, "sfreq": signal.sfreq, "group": signal.group, "block": BLOCK}
    finest = signal.compressed()
    # Each doubling of the step saves under a fifth, so beyond this not even the coarsest is worth a try.
    for coarser in (1, 2, 4) if len(finest) * 0.6 <= room * 3 / 4 else ():
        if len(text := _as_text(finest if coarser == 1 else signal.compressed(coarser))) <= room:
            return about | {"data": text}
    # The check keeps a report that was copied beside another case's file from showing that case's EEG.
    check = zlib.crc32(signal.data)
    with path.open("w", encoding="ascii") as file:
        file.writelines(
            ["window.signalBeside = {check: ", str(check), ', data: "', _as_text(finest), '"};\n']
        )
    return about | {"file": path.name, "check": check}
