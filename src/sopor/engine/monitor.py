"""`Monitor`: the engine as users meet it, with tables for rows and a check of the unit."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sopor.engine.engine import Engine, MeasuresLike, ModelLike
from sopor.engine.stream_checks import UnitCheck
from sopor.engine.trend import as_trend
from sopor.errors import warn_each
from sopor.recording import Recording


class Monitor:
    """Turns a stream of samples in microvolts into the rows of a trend.

    The row of second t uses only samples before t, and doesn't depend on how they were cut into chunks.

    Args:
        sfreq: The rate in hertz, 60 or more, whole or not.
        model: A model or its file. An index model replaces the shipped one; a classifier adds `predicted`.
        measures: More measures by name, such as `["higuchi", "arma:order=4+2"]`; `sopor methods` lists them.
        n_channels: Channels in each chunk. Only array measures read more than the main one.
        main_channel: The row of the channel that gives the index.

    >>> monitor = Monitor(sfreq=128)
    >>> monitor.push(np.zeros(300))[["time_s", "quality"]].values.tolist()
    [[1, 'flat'], [2, 'flat']]
    """

    def __init__(
        self,
        sfreq: float,
        *,
        model: ModelLike = None,
        measures: MeasuresLike = (),
        n_channels: int = 1,
        main_channel: int = 0,
    ) -> None:
        self._engine = Engine(
            sfreq, model=model, measures=measures, n_channels=n_channels, main_channel=main_channel
        )
        self.sfreq, self.panels = self._engine.sfreq, self._engine.panels
        self._n_channels, self._main = n_channels, main_channel
        self._unit = UnitCheck(Recording(np.zeros(1), self.sfreq, name="the stream"), counts_likely=False)
        self._unit_notes: list[str] | None = None
        self._no_rows: pd.DataFrame | None = None

    @property
    def notes(self) -> list[str]:
        """What the user should know of this run so far, such as a band that the rate can't carry."""
        return [*(self._unit_notes or ()), *self._engine.notes]

    def push(self, chunk: ArrayLike) -> pd.DataFrame:
        """Take the next samples.

        Args:
            chunk: Microvolts, shaped (n_times,) or (n_channels, n_times), with NaN for a gap.

        Returns:
            The trend's rows for the seconds that they completed, which may be none.
        """
        columns = self._engine.push(chunk)
        if self._unit_notes is None:
            self._unit.push(np.atleast_2d(np.asarray(chunk, dtype=np.float64))[self._main])
            if self._unit.has_seen_enough:
                self._unit_notes = warn_each(filter(None, [self._unit.fault, self._unit.doubt]))
        if columns:
            return as_trend(columns)
        if self._no_rows is None:
            second = np.zeros((self._n_channels, int(self.sfreq) + 1))
            self._no_rows = as_trend(self._engine.twin().push(second)).iloc[:0]
        return self._no_rows.copy()

    def suppression_episodes(self) -> pd.DataFrame:
        """`onset_s` and `duration_s` of each suppression so far. The last may still be growing."""
        return self._engine.suppression_episodes()
