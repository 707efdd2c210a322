"""The one engine: samples in, a row a second out."""

import math
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sopor._settings import plain_settings
from sopor._types import Bools, Columns, Floats
from sopor.depth.model import Model
from sopor.depth.model_file import load_model, shipped_model
from sopor.engine.trend import join_columns, rounded
from sopor.errors import InputError
from sopor.io.limits import check_extent
from sopor.preprocessing.quality import NAMES, Quality
from sopor.preprocessing.seconds import SecondCutter, Seconds
from sopor.tracks.contract import Measure, Stream
from sopor.tracks.core import USABLE, CoreTracker

LOWEST_SFREQ = 60
_BETWEEN_MEASURES = re.compile(r",(?!\s*[-.\d])")  # a comma before a number belongs to an option

ModelLike = Model | str | os.PathLike[str] | None
MeasuresLike = str | Sequence[str | Measure]


class Engine:
    """Turns samples into the columns of a trend. Its arguments are those of `Monitor`.

    `excluded` holds the start and stop of stretches to leave out: each second that one touches becomes a gap
    on all channels, under a quality of its own. `models` are the index model, then any classifier.
    """

    def __init__(
        self,
        sfreq: float,
        *,
        model: ModelLike = None,
        measures: MeasuresLike = (),
        n_channels: int = 1,
        main_channel: int = 0,
        excluded: Sequence[tuple[float, float]] = (),
    ) -> None:
        if not sfreq >= LOWEST_SFREQ:
            raise InputError(
                f"the rate is {sfreq:g} Hz and depth needs {LOWEST_SFREQ} Hz or more; "
                "check the rate, or use the recording from before it was downsampled"
            )
        check_extent("the signal", n_channels=n_channels, sfreq=sfreq)
        if not 0 <= main_channel < n_channels:
            raise InputError(f"main_channel must be from 0 to {n_channels - 1}, not {main_channel}")
        self.sfreq = float(sfreq)
        self._stream = Stream(self.sfreq, n_channels, main_channel)
        self._cutter = SecondCutter(self.sfreq, n_channels)
        self._excluded = [
            (math.floor(start), max(math.ceil(stop), math.floor(start) + 1)) for start, stop in excluded
        ]
        self._core = CoreTracker(self.sfreq)
        self.models = models_in_use(model)
        for used in self.models:
            used.check_rate(self.sfreq)
        self.measures = measures_in_use(measures, self.models)
        self._trackers = [measure.start(self._stream) for measure in self.measures]
        self._predictors = [used.start_predictor() for used in self.models]
        self.panels = [panel for tracker in self._trackers for panel in tracker.panels]
        self.panels += [panel for used in self.models for panel in used.output_panels()]

    @property
    def notes(self) -> list[str]:
        """What the user should know of this run so far, such as a band that the rate can't carry."""
        measured = (note for tracker in self._trackers for note in tracker.notes)
        predicted = (note for predict in self._predictors for note in getattr(predict, "notes", ()))
        trained = (
            f"the {used.method} model was trained on simulated data, so it says nothing about real patients"
            for used in self.models
            if used.provenance.simulated
        )
        return list(dict.fromkeys([*trained, *measured, *predicted]))

    def suppression_episodes(self) -> pd.DataFrame:
        """`onset_s` and `duration_s` of each suppression so far. The last may still be growing."""
        return pd.DataFrame(self._core.suppression.episodes(), columns=["onset_s", "duration_s"])

    def push(self, chunk: ArrayLike) -> Columns:
        """The columns of the completed seconds, the internal ones (with an underscore) too; {} for none."""
        blocks = [self._update(seconds) for seconds in self._cutter.push(self._checked(chunk))]
        return join_columns(blocks) if blocks else {}

    def twin(self) -> "Engine":
        """A new engine with the same settings."""
        n_channels, main = self._stream.n_channels, self._stream.main
        return Engine(
            self.sfreq,
            model=self.models[-1],
            measures=self.measures,
            n_channels=n_channels,
            main_channel=main,
        )

    def _checked(self, chunk: ArrayLike) -> Floats:
        try:
            samples = np.atleast_2d(np.asarray(chunk).astype(np.float64, casting="same_kind", copy=False))
        except (TypeError, ValueError):
            raise InputError("a chunk must be an array of real numbers, with NaN for a gap") from None
        if samples.ndim != 2 or len(samples) != self._stream.n_channels:
            raise InputError(
                f"a chunk must be shaped ({self._stream.n_channels}, n_times), not {np.shape(chunk)}; "
                "put time on the last axis, and pick one channel or set n_channels"
            )
        infinite = np.isinf(samples)
        return np.where(infinite, np.nan, samples) if infinite.any() else samples

    def _update(self, seconds: Seconds) -> Columns:
        if self._excluded:
            left_out = self._left_out(seconds)
            blanked = np.where(np.repeat(left_out, np.diff(seconds.edges)), np.nan, seconds.samples)
            seconds = Seconds(blanked, seconds.edges, seconds.elapsed_s)
        columns: Columns = {"time_s": np.arange(seconds.elapsed_s + 1, seconds.elapsed_s + 1 + len(seconds))}
        columns |= rounded(self._core.update(seconds.channel(self._stream.main)))
        if self._excluded:
            columns["quality"][left_out] = NAMES[Quality.EXCLUDED]
        for tracker in self._trackers:
            columns |= rounded(tracker.update(seconds, columns[USABLE]))
        for predict in self._predictors:
            columns |= rounded(predict(columns))
        return columns

    def _left_out(self, seconds: Seconds) -> Bools:
        left_out = np.zeros(len(seconds), dtype=bool)
        for start, stop in self._excluded:
            left_out[max(start - seconds.elapsed_s, 0) : max(stop - seconds.elapsed_s, 0)] = True
        return left_out


def models_in_use(model: ModelLike) -> list[Model]:
    """The index model, then the classifier if there is one."""
    if model is None:
        return [shipped_model()]
    given = model if isinstance(model, Model) else load_model(model)
    return [given] if given.method == "index" else [shipped_model(), given]


def measures_in_use(measures: MeasuresLike, models: Sequence[Model]) -> tuple[Measure, ...]:
    """Each measure once. One that is asked for by name alone takes the settings that a model needs."""
    chosen = {measure.name: measure for model in models for measure in model.needed_measures()}
    for asked in _BETWEEN_MEASURES.split(measures) if isinstance(measures, str) else measures:
        if isinstance(asked, str) and (not asked.strip() or asked.strip().lower() in chosen):
            continue
        measure = Measure.parse(asked) if isinstance(asked, str) else asked
        if chosen.setdefault(measure.name, measure) != measure:
            raise InputError(
                f"the measure {measure.name} is wanted twice with different settings (a model brings its "
                "own); give it once, or without options"
            )
    return tuple(chosen.values())


def settings_in_use(engine: Engine) -> dict[str, Any]:
    """Its models and measures, as summaries and live recordings store them."""
    models = [
        {
            "name": model.name,
            "method": model.method,
            "settings": plain_settings(model.settings),
            "n_subjects": model.provenance.n_subjects,
            "credit": model.provenance.credit,
        }
        for model in engine.models
    ]
    return {
        "models": models,
        "measures": {each.name: plain_settings(each.settings) for each in engine.measures},
    }
