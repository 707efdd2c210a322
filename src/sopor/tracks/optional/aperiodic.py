"""Offset and exponent of the spectrum's aperiodic part, of the last 30 s (Donoghue 2020)."""

from dataclasses import dataclass

from sopor._settings import check_range
from sopor._types import Floats
from sopor.errors import InputError
from sopor.measures.aperiodic import RANGE_HZ, aperiodic_fit, highest_hz
from sopor.tracks.contract import Panel, Stream
from sopor.tracks.sliding import FREQS, TOP_HZ, SlidingSettings, SlidingTracker, mean_spectrum


@dataclass(frozen=True, kw_only=True)
class Settings(SlidingSettings):
    """The fit runs from `fmin` to `fmax` in Hz, by default to 40 Hz, or less at a rate under 96 Hz."""

    fmin: float = RANGE_HZ[0]
    fmax: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fmax is not None:
            check_range("fmax", self.fmax, 4.5, TOP_HZ)
        check_range("fmin", self.fmin, 0.5, (self.fmax or 24) - 4)


class Tracker(SlidingTracker):
    panels = (
        Panel("Aperiodic exponent", ("aperiodic_exponent",)),
        Panel("Aperiodic offset", ("aperiodic_offset",), "log10 µV²/Hz"),
    )

    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings)
        self._fmin, self._fmax = settings.fmin, settings.fmax or highest_hz(stream.sfreq)
        if settings.fmax is None and self._fmax < RANGE_HZ[1]:
            self.notes = (f"at a rate of {stream.sfreq:g} Hz, the aperiodic fit ends at {self._fmax:g} Hz",)
        if self._fmax > 0.435 * stream.sfreq:  # where the resampler begins to cut
            raise InputError(
                f"an aperiodic fit up to {self._fmax:g} Hz needs a higher rate than {stream.sfreq:g} Hz; "
                f"give the measure as aperiodic:fmax={highest_hz(stream.sfreq):g}"
            )

    def measure(self, window: Floats) -> dict[str, float]:
        if (psd := mean_spectrum(window)) is None:
            return {}
        offset, exponent = aperiodic_fit(FREQS[::2], psd[::2], fmin=self._fmin, fmax=self._fmax)
        return {"aperiodic_offset": float(offset), "aperiodic_exponent": float(exponent)}
