"""The stretch, panels and size that a user chooses for a case's figure."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sopor._settings import check_range, unknown_name
from sopor.errors import InputError
from sopor.report.style import duration_text

if TYPE_CHECKING:
    from sopor.report.case.rows import Row
    from sopor.report.case.view import CaseView

FIGURE_FORMATS = ("pdf", "svg", "png")
_LONGEST_EEG_S = 600
_SIDE_CM = (4, 120)
_CM = {"cm": 1, "mm": 0.1, "in": 2.54}
_NUMBER = r"\d+(?:\.\d+)?"
_CLOCK = rf"\d+:[0-5]\d:[0-5]\d(?:\.\d+)?|\d+:[0-5]\d(?:\.\d+)?|{_NUMBER}"


@dataclass(frozen=True)
class FigureChoice:
    """None stands for the whole case, the report's panels, and a size that suits them."""

    start_s: float | None = None
    stop_s: float | None = None
    panels: str | Sequence[str] | None = None
    size_cm: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name, value in (("start_s", self.start_s), ("stop_s", self.stop_s)):
            if value is not None:
                check_range(name, value, 0, hint="give seconds from the start of the recording")
        if self.stop_s is not None and self.stop_s < (self.start_s or 0) + 1:
            raise InputError(
                f"the stretch from {self.start_s or 0:g} to {self.stop_s:g} s doesn't last a second; "
                "give its start and then its end"
            )
        names = self.panels
        if not (names is None or (isinstance(names, Sequence) and all(isinstance(n, str) for n in names))):
            raise InputError(f"panels must be names, as in ['spectrogram', 'index'], not {names!r}")
        if self.size_cm is not None:
            if not isinstance(self.size_cm, tuple | list) or len(self.size_cm) != 2:
                raise InputError(
                    f"size_cm must be a width and a height, as in (18, 12), not {self.size_cm!r}"
                )
            for side in self.size_cm:
                check_range("a figure's width or height in centimeters", side, *_SIDE_CM)

    @classmethod
    def parse(cls, stretch: str = "", panels: str = "", size: str = "") -> "FigureChoice":
        """From `0:10:00-0:40:00` or `600-2400`, `spectrogram,index`, and `18x12`, `180x120mm` or `7x5in`."""
        times = re.fullmatch(rf"\s*({_CLOCK})?\s*[-–]\s*({_CLOCK})?\s*", stretch.strip() or "-")
        if not times:
            raise InputError(f"--stretch can't be {stretch!r}; write 0:10:00-0:40:00, or in seconds 600-2400")
        sides = re.fullmatch(rf"({_NUMBER})[x×]({_NUMBER})(cm|mm|in)?", "".join(size.lower().split()))
        if size.strip() and not sides:
            raise InputError(f"--size can't be {size!r}; write 18x12 for centimeters, 180x120mm or 7x5in")
        unit = _CM[sides[3] or "cm"] if sides else 1
        size_cm = (unit * float(sides[1]), unit * float(sides[2])) if sides else None
        return cls(_seconds(times[1]), _seconds(times[2]), panels.strip() or None, size_cm)

    def check(self, view: "CaseView") -> None:
        """Raise if this case lacks the stretch or a panel."""
        self.rows(view)

    def stretch(self, view: "CaseView") -> tuple[float, float]:
        """Its start and stop in seconds. One that runs past the end stops there."""
        start_s, duration_s = self.start_s or 0, len(view.trend)
        if start_s >= duration_s:
            raise InputError(
                f"the stretch starts at {duration_text(start_s, exact=True)} and the recording ends at "
                f"{duration_text(duration_s, exact=True)}; choose a stretch inside it"
            )
        return start_s, min(self.stop_s or duration_s, duration_s)

    def rows(self, view: "CaseView") -> list["Row"]:
        """The chosen panels in order: those of the report, `eeg`, or any numeric column of the trend."""
        from sopor.report.case.rows import Rows, panel_name
        from sopor.tracks.contract import Panel

        case = Rows(view, *self.stretch(view))
        usual = case.usual()
        names = self.panels.split(",") if isinstance(self.panels, str) else self.panels or ()
        columns = {panel_name(name): name for name in view.trend.select_dtypes("number").columns[1:]}
        chosen = []
        for name in dict.fromkeys(filter(None, map(panel_name, names))):
            if rows := [row for row in usual if row.panel == name]:
                chosen += rows
            elif name in columns:
                chosen.append(case.measure(Panel(columns[name], (columns[name],))))
            elif name == "eeg":
                _check_eeg(view, case.stop_s - case.start_s)
                chosen += case.eeg()
            else:
                raise unknown_name("panel", name, dict.fromkeys([*(r.panel for r in usual), "eeg", *columns]))
        return chosen or usual


def _seconds(clock: str | None) -> float | None:
    return sum(float(part) * 60**k for k, part in enumerate(clock.split(":")[::-1])) if clock else None


def _check_eeg(view: "CaseView", duration_s: float) -> None:
    if view.signal is None:
        raise InputError("this result holds no signal for the panel eeg; analyze the recording again with it")
    if duration_s > _LONGEST_EEG_S:
        raise InputError(
            f"the panel eeg shows up to {duration_text(_LONGEST_EEG_S)}, not {duration_text(duration_s)}; "
            "choose a shorter stretch"
        )
