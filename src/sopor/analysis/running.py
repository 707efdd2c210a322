"""`analyze`: one pass of the engine over each named channel."""

import dataclasses
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from sopor._output import stamp
from sopor._progress import progress_bar
from sopor.analysis.inputs import recording_and_channels, with_phases, with_tables
from sopor.analysis.result import Result
from sopor.analysis.stored import FORMAT_VERSION, Chart
from sopor.depth.case_summary import summarize
from sopor.depth.cautions import cautions, index_applies
from sopor.depth.model import Model
from sopor.engine.engine import (
    Engine,
    MeasuresLike,
    ModelLike,
    measures_in_use,
    models_in_use,
    settings_in_use,
)
from sopor.engine.files import file_blocks, file_engine
from sopor.engine.trend import as_trend, join_columns
from sopor.errors import check_type, warn_each
from sopor.io.arguments import listed
from sopor.measures import spectrogram
from sopor.measures.band_figures import Band
from sopor.preprocessing.conditioning import RATE, Conditioner
from sopor.preprocessing.seconds import SecondCutter
from sopor.recording import Recording, led_by
from sopor.report.case.signal import pack_signal
from sopor.study.phases import finding
from sopor.study.phases.bands import BandsLike, bands_in_use, parse_bands
from sopor.study.phases.channel import TREND_COLUMNS, AnalyzedChannel
from sopor.study.phases.kept_signal import MOST_IN_MEMORY, KeptSignal
from sopor.study.phases.tables import PhaseSettings
from sopor.tracks.contract import Measure
from sopor.tracks.core import SIGNAL


def analyze(
    source: Any,
    sfreq: float | None = None,
    *,
    channel: str | int | Sequence[str | int] | None = None,
    unit: str | None = None,
    scale: float | None = None,
    model: ModelLike = None,
    measures: MeasuresLike = (),
    reference: Any = None,
    events: Any = None,
    exclude: Any = None,
    bands: BandsLike = None,
    signal: bool = True,
    progress: bool = True,
) -> Result:
    """Analyze a recording: exactly the rows that `Monitor` gives live, and the figures of each phase.

    Args:
        source: A `Recording`, a path, an MNE Raw, or an array in microvolts with time on the last axis.
        sfreq: The rate in hertz, for an array or a file that doesn't state it.
        channel: A name, a number from 0, a derivation such as "Fp1-Fp2", or several of these as a list or
            with commas. The first gives the trend, and each gets its phases. By default a frontal one.
        unit: "uV", "mV" or "V", as for `sopor.read`.
        scale: Microvolts per stored value, as for `sopor.read`.
        model: A model or its file, as for `Monitor`.
        measures: More measures by name, as for `Monitor`.
        reference: Trends to compare with and draw, such as BIS, or labels: a file, a DataFrame or a list.
        events: The phases: a file or DataFrame of stretches (`onset_s`, `duration_s`, `label`) or points
            (`time_s`, `label`), Annotations, or a list of these. By default the recording's annotations,
            and without any they are found from the index, which "auto" insists on.
        exclude: Stretches (`onset_s`, `duration_s`) to leave out of everything, in the same forms.
        bands: Bands to change or add, in Hz: "alpha=8-12,slow=0.1-1" or {"alpha": (8, 12)}.
        signal: Whether the report carries the raw EEG.
        progress: Whether long work shows a bar.

    Returns:
        The trend, the phases and their spectra. It no longer depends on `source` or its file.
    """
    check_type("model", model, str | os.PathLike | Model | None, "a model or its file")
    if not isinstance(measures, str):
        expected = "names such as 'higuchi', or a list of them"
        measures = listed("measures", () if measures is None else measures, str | Measure, expected)
    given_bands = parse_bands(bands)
    recording, names = recording_and_channels(source, channel, sfreq=sfreq, unit=unit, scale=scale)
    settings = PhaseSettings(recording.sfreq, bands_in_use(given_bands, recording.sfreq))
    recording, phases = with_phases(recording, events)
    recording = with_tables(recording, reference, exclude)
    models = models_in_use(model)
    measures = [_with_bands(each, given_bands) for each in measures_in_use(measures, models)]

    with progress_bar(
        f"Analyzing {recording.name}", len(names) * recording.duration_s, show=progress
    ) as advance:
        kept_rate = RATE + recording.sfreq * settings.needs_own_rate
        in_memory = len(names) * recording.duration_s * kept_rate <= MOST_IN_MEMORY
        engine, trend, main = _run(recording, models[-1], measures, settings, in_memory, advance)
        others = [
            _run(led_by(recording, name), models[0], (), settings, in_memory, advance)[2]
            for name in names[1:]
        ]
    if phases is None:
        phases = finding.phases_from_index(trend["index"].to_numpy()) if main.index_applies else []
    figures = summarize(trend, main.suppression, recording.references)
    figures["index"]["applies"] = main.index_applies
    found = [*engine.notes, *cautions(recording, engine.models, figures), *_notes_on(others)]
    summary = {
        **stamp("summary", FORMAT_VERSION),
        "recording": _describe(recording, names),
        "settings": {
            **settings_in_use(engine),
            "phases": settings.described(phases[0].source if phases else "automatic"),
            "spectrogram": spectrogram.SETTINGS,
        },
        **figures,
        "phases": [dataclasses.asdict(phase) for phase in phases],
        "notes": list(dict.fromkeys([*recording.notes, *found])),
    }
    chart = Chart(dict(recording.references), list(recording.annotations), engine.panels)
    packed = pack_signal(recording.pick(names)) if signal else None
    result = Result(trend, summary, [main, *others], chart, packed)
    warn_each(note for note in result.notes if note not in recording.notes)
    return result


def _with_bands(measure: Measure, bands: Mapping[str, Band]) -> Measure:
    """The sliding bands are those of the phases, unless they have edges of their own."""
    if measure.name != "bands":
        return measure
    return Measure(measure.name, measure.settings.following(bands))


def _run(
    recording: Recording,
    model: ModelLike,
    measures: MeasuresLike,
    settings: PhaseSettings,
    in_memory: bool,
    advance: Callable[[float], Any],
) -> tuple[Engine, pd.DataFrame, AnalyzedChannel]:
    """The default channel through the engine."""
    engine, picked = file_engine(recording, model, measures)
    kept = KeptSignal(RATE, lag=round(RATE * Conditioner(recording.sfreq).delay_s), in_memory=in_memory)
    blocks = []
    for columns in file_blocks(engine, picked):
        kept.append(columns[SIGNAL])
        blocks.append({name: values for name, values in columns.items() if not name.startswith("_")})
        advance(len(columns["time_s"]))
    trend, name = as_trend(join_columns(blocks)), recording.default_channel
    drawn = (column for panel in engine.panels for column in panel.columns)
    # Text and angles have no mean.
    measured = (each for each in drawn if trend[each].dtype.kind in "iuf" and not each.endswith("_deg"))
    channel = AnalyzedChannel(
        name,
        trend[list(dict.fromkeys([*TREND_COLUMNS, *measured]))],
        engine.suppression_episodes(),
        index_applies(recording, engine.models[0]),
        kept,
        _at_own_rate(recording.pick(name), in_memory) if settings.needs_own_rate else None,
    )
    return engine, trend, channel


def _at_own_rate(recording: Recording, in_memory: bool) -> KeptSignal:
    kept = KeptSignal(recording.sfreq, in_memory=in_memory)
    cutter, conditioner = SecondCutter(recording.sfreq, 1), Conditioner(recording.sfreq)
    for piece in recording.pieces(2**17):
        for seconds in cutter.push(piece):
            kept.append(conditioner.push(seconds).without_mains)
    return kept


def _notes_on(others: Sequence[AnalyzedChannel]) -> list[str]:
    return [
        f"only {each.usable.mean():.0%} of channel {each.name} is usable "
        f"(most of the rest: {each.chief_cause(~each.usable)}); check it, or leave it out"
        for each in others
        if each.usable.mean() < 0.5
    ]


def _describe(recording: Recording, names: list[str]) -> dict[str, Any]:
    return {
        "name": recording.name,
        "simulated": recording.simulated,
        "channel": names[0],
        "channels": names,
        "sfreq": recording.sfreq,
        "duration_s": recording.duration_s,
    }
