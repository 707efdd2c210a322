"""Time-varying ARMA coefficients and innovation SD, by the Kalman filter with fading memory."""

from dataclasses import dataclass

from sopor._types import Floats
from sopor.dynamics.arma.broersen import ArmaFit
from sopor.dynamics.arma.kalman import DRIFT, ArmaFilter, check_memory
from sopor.preprocessing.epochs.filters import RATES
from sopor.tracks.contract import Stream
from sopor.tracks.optional import arma


@dataclass(frozen=True, kw_only=True)
class Settings(arma.Settings):
    fading: float = 1.0
    drift: float = DRIFT

    def __post_init__(self) -> None:
        arma.Settings.__post_init__(self)
        check_memory(self.fading, self.drift)


class Tracker(arma.Tracker):
    """A row holds the estimate at the end of its epoch. The filter never sees a rejected one."""

    prefix = "arma_kalman"
    title = "Time-varying ARMA"

    def __init__(self, stream: Stream, settings: Settings) -> None:
        super().__init__(stream, settings)
        self._filter = ArmaFilter(
            RATES["arma"], order=settings.order, fading=settings.fading, drift=settings.drift
        )

    def _fit(self, epochs: Floats) -> ArmaFit:
        fit = self._filter.push(epochs.ravel())
        ends = slice(epochs.shape[1] - 1, None, epochs.shape[1])
        return ArmaFit(fit.ar[ends], fit.ma[ends], fit.sigma[ends])
