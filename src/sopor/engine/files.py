"""Feeding the engine a whole recording."""

from collections.abc import Iterator

from sopor._types import Columns
from sopor.engine.engine import Engine, MeasuresLike, ModelLike, measures_in_use, models_in_use
from sopor.recording import Recording

_PIECE_SAMPLES = 2**17


def file_engine(recording: Recording, model: ModelLike, measures: MeasuresLike) -> tuple[Engine, Recording]:
    """An engine for a recording, which leaves out its `BAD_` stretches, and the channels that it needs."""
    models = models_in_use(model)
    main = recording.default_channel
    names = [main]
    if any(measure.uses_all_channels for measure in measures_in_use(measures, models)):
        names = [name for name in recording.ch_names if name == main or name in recording.brain_channels]
    engine = Engine(
        recording.sfreq,
        model=models[-1],
        measures=measures,
        n_channels=len(names),
        main_channel=names.index(main),
        excluded=[(bad.onset_s, bad.onset_s + bad.duration_s) for bad in recording.annotations if bad.is_bad],
    )
    return engine, recording.pick(names)


def file_blocks(engine: Engine, recording: Recording) -> Iterator[Columns]:
    """The columns of a whole recording, read in pieces so that memory stays bounded."""
    for piece in recording.pieces(max(_PIECE_SAMPLES // len(recording.ch_names), int(recording.sfreq))):
        if columns := engine.push(piece):
            yield columns
