"""What a user must be told before trusting a case's index."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from sopor.depth.index.rules import HOLD_S
from sopor.depth.model import Model, fingerprint
from sopor.depth.model_file import is_shipped
from sopor.errors import first_few
from sopor.io.units import typical_amplitude
from sopor.preprocessing.quality import OK
from sopor.recording import Recording

_NOT_FRONTAL = re.compile(r"(eeg\W*)?(o|po|p|cp|tp|t|c)(z|\d{1,2})(\W.*)?", re.IGNORECASE)
_WIDE_SHARE, _WIDE_S = 0.1, 20
_BEYOND_SCALP_UV = 150
_INTRACRANIAL = re.compile(r"ecog|lfp|seeg|ieeg", re.IGNORECASE)


def sign_of_field_potentials(recording: Recording) -> str | None:
    """Why the default channel seems to be ECoG or LFP, if it does."""
    channel = recording.default_channel
    if _INTRACRANIAL.search(channel):
        return f"{channel} is an ECoG or LFP channel by its name"
    if (amplitude := typical_amplitude(recording.pick(channel))) > _BEYOND_SCALP_UV:
        return f"the amplitude of {amplitude:.0f} µV is that of ECoG or LFP, or of a wrong unit"
    return None


def signal_cautions(recording: Recording) -> Iterator[str]:
    """Signs that this is not the frontal scalp EEG that the index is made for."""
    channel = recording.default_channel
    if sign := sign_of_field_potentials(recording):
        yield f"{sign}; the index is made for scalp EEG, so rely on the measures or on a model that you train"
    elif _NOT_FRONTAL.fullmatch(channel):
        yield f"the index is made for frontal EEG, and {channel} is not; use a frontal channel if you can"


def index_applies(recording: Recording, index_model: Model) -> bool:
    """False for the shipped index on field potentials. Reports then show it in gray and give no state."""
    return not (is_shipped(index_model) and sign_of_field_potentials(recording))


def cautions(recording: Recording, models: Sequence[Model], figures: dict[str, Any]) -> Iterator[str]:
    """All of them, for a whole case. `figures` are those of its summary."""
    yield from signal_cautions(recording)
    quality_s = {name: seconds for name, seconds in figures["quality_s"].items() if name != "excluded"}
    usable = quality_s[OK] / max(sum(quality_s.values()), 1)
    if mostly_unusable := usable < 0.5 and any(quality_s.values()):
        cause = max((name for name in quality_s if name != OK), key=quality_s.__getitem__)
        classified = sum(figures.get("predicted_s", {}).values()) > recording.duration_s / 2
        advice = (
            "the classifier has its own checks" if classified else "check the unit, or choose another channel"
        )
        yield f"only {usable:.0%} of the signal is usable for the index (most of the rest: {cause}); {advice}"
    elif not figures["index"]["answered_share"]:
        yield "there is no index, which needs 11 s of usable signal within 30 s; give a longer recording"
    if (unplugged_s := figures["quality_s"]["unplugged"]) >= HOLD_S:
        yield f"the sensor seems unplugged for {unplugged_s} s; they have no index and are no suppression"
    wide_s = figures["wide_interval_s"]
    if wide_s >= max(_WIDE_SHARE * recording.duration_s, _WIDE_S) and figures["index"]["applies"]:
        yield (
            f"the index is unsure for {wide_s} s, where the evidence conflicts or the signal is unlike its "
            "training data; read index_low and index_high, and look at the EEG"
        )
    if figures["suppression"]["share"] > 0.9:
        yield "nearly all of the signal reads as suppression; a wrong gain or bridged electrodes would too"
    if figures["references"] and fingerprint(recording) in models[0].provenance.fingerprints:
        yield "the index was trained on this recording, so its agreement with the reference is flattered"
    others = [name for name in recording.brain_channels if name != recording.default_channel]
    if mostly_unusable and others and figures["index"]["applies"]:
        yield f"{recording.default_channel} is mostly unusable; try --channel with {first_few(others)}"
