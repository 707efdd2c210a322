"""ARMA coefficients and innovation SD of each second, by Broersen's method."""

from dataclasses import dataclass

import numpy as np

from sopor._types import Floats
from sopor.dynamics.arma.broersen import ArmaFit, check_order, fit_arma
from sopor.preprocessing.epochs.cleaning import EpochSettings
from sopor.preprocessing.epochs.filters import RATES
from sopor.tracks.contract import Panel, Stream
from sopor.tracks.epochs import EpochTracker


@dataclass(frozen=True, kw_only=True)
class Settings(EpochSettings):
    order: tuple[int, int] = (2, 1)

    def __post_init__(self) -> None:
        EpochSettings.__post_init__(self)
        check_order(self.order, RATES["arma"])


class Tracker(EpochTracker):
    signal = "arma"
    prefix = "arma"
    title = "ARMA"

    def __init__(self, stream: Stream, settings: Settings) -> None:
        *coefficients, sigma = columns = list(self.columns(settings.order).values())
        super().__init__(stream, settings, columns)
        self._order = p, q = settings.order
        self.panels = (
            Panel(f"{self.title}({p},{q}) coefficients", tuple(coefficients)),
            Panel(f"{self.title}({p},{q}) innovation SD", (sigma,), "µV"),
        )

    @classmethod
    def columns(cls, order: tuple[int, int]) -> dict[str, str]:
        """The column of each parameter: a1, a2, …, b1, …, sigma."""
        p, q = order
        names = [*(f"a{j + 1}" for j in range(p)), *(f"b{k + 1}" for k in range(q)), "sigma"]
        return {name: f"{cls.prefix}_{name}" for name in names}

    def _measure(self, epochs: Floats) -> Floats:
        fit = self._fit(epochs)
        return np.column_stack([fit.ar, fit.ma, fit.sigma])

    def _fit(self, epochs: Floats) -> ArmaFit:
        return fit_arma(epochs, self._order)
