"""What channels' names tell: which may hold brain signal, which is the best, and which one is meant."""

import re
from collections.abc import Collection, Sequence
from numbers import Integral

from sopor._settings import unknown_name
from sopor.errors import InputError, check_type

# Best first: the forehead, where depth monitors record, then the rest of the frontal lobe.
_FRONTAL = ("fp1", "fp2", "fpz", "afz", "af3", "af4", "af7", "af8", "fz", "f3", "f4", "f7", "f8", "f1", "f2")
BRAIN_SIGNAL = re.compile(r"eeg|ecog|lfp")
_SCALP_PLACE = re.compile(
    r"(?<![a-z])((fp|af|f|fc|ft|c|cp|t|tp|p|po|o)(z|[1-9]|10)(?![a-z\d])"
    r"|front|forehead|pariet|occip|tempor|cort)"
)
_OTHER_SIGNAL = re.compile(
    r"e[ckmo]g|exg\d|trig|status|marker|event|annot|stim|resp|pleth|s[ap]o2|co2|pulse|temp(?!oral)|"
    r"accel|gyro|photic|imped|battery|counter|\$"
)
_OTHER_WORD = re.compile(
    r"(?<![a-z])(sti|trg|ttl|sync|dc|aux|misc|hr|abp|art|ppg|gsr|eda|acc|chin|loc|roc|bis|psi|sqi|sr|"
    r"labels?|index|muscle|neck|nuchal|frontalis|mentalis|masseter|heart)(?![a-z])"
)


def may_be_brain(name: str, auxiliary: Collection[str] = ()) -> bool:
    """False for a channel that is listed as auxiliary, or named like an ECG, an EMG or a trigger."""
    text = name.casefold()
    # A short word counts only where nothing says EEG, as it does in BIS/EEG1_WAV.
    other = _OTHER_SIGNAL.search(text) or (_OTHER_WORD.search(text) and not BRAIN_SIGNAL.search(text))
    return name not in auxiliary and not other


def best_channel(names: Sequence[str], auxiliary: Collection[str] = ()) -> str:
    """The most frontal channel, else the first called EEG, else the first electrode, else the first."""
    candidates = [name for name in names if may_be_brain(name, auxiliary)]
    if not candidates:
        if len(names) == 1:
            return names[0]
        raise InputError(f"none of the channels {', '.join(names)} looks like EEG; choose one with --channel")
    # Caps that are numbered by bank (A1 to A32, B1, ...) have an F3 that is not the frontal one.
    banked = {"b1", "d1", "e1"} <= {word for name in names for word in name_words(name)}

    def rank(name: str) -> tuple[int, bool, bool]:
        text = name.casefold()
        # Nets number their electrodes, as in E17, and name only the reference.
        placed = names_brain(name) or re.fullmatch(r"[a-z]?\d+", text)
        return _frontal_rank(name, banked=banked), not BRAIN_SIGNAL.search(text), not placed

    return min(candidates, key=rank)


def names_brain(name: str) -> bool:
    """True for a name that says EEG, ECoG or LFP, or a place on the head."""
    return bool(BRAIN_SIGNAL.search(name.casefold()) or _SCALP_PLACE.search(name.casefold()))


def names_eeg_or_forehead(name: str) -> bool:
    """True for a name that makes a channel the default before any whose name tells nothing."""
    return bool(BRAIN_SIGNAL.search(name.casefold())) or _frontal_rank(name) <= len(_FRONTAL)


def find_channel(names: Sequence[str], channel: str | int, variables: Sequence[str] = ()) -> int:
    """The position of a channel, given as its name, its number from 0, or its electrode (Fp1).

    Where no name fits, the MATLAB or NumPy variable that holds it will do: `variables` has one a channel.
    """
    check_type("channel", channel, str | Integral, "a name, a number or a list of them")
    if not isinstance(channel, str) and 0 <= channel < len(names):
        return int(channel)
    text = str(channel).strip()
    if text in names:
        return names.index(text)
    words = name_words(text)
    matches = [row for row, name in enumerate(names) if name_words(name) == words]
    if text.isdecimal():
        if int(text) < len(names):
            return int(text)
    elif words and not text.startswith("-"):
        matches = matches or _with_words(names, words)
        if len(matches) != 1 and text in variables:
            return variables.index(text)
        matches = matches or _with_words(variables, words)
        if len(matches) == 1:
            return matches[0]
        if matches:
            found = ", ".join(names[row] for row in matches[:8])
            raise InputError(f"several channels match {text!r} ({found}); give the whole name")
    if len(names) > 24:
        raise InputError(
            f"unknown channel {text!r}; choose from {', '.join(names[:8])}, ... (`sopor info` lists them), "
            f"or a number from 0 to {len(names) - 1}"
        )
    raise unknown_name("channel", text, names)


def _frontal_rank(name: str, *, banked: bool = False) -> int:
    # In a derivation such as O1-Fz, the second electrode is only the reference.
    active = [] if banked else name_words(re.sub(r"(?<=[\dzZ])\s*[-:/].*", "", name))
    unplaced = len(_FRONTAL) + (not re.search("front|forehead", name.casefold()))
    return min((_FRONTAL.index(word) for word in active if word in _FRONTAL), default=unplaced)


def _with_words(names: Sequence[str], words: Sequence[str]) -> list[int]:
    return [row for row, name in enumerate(names) if set(words) <= set(name_words(name))]


def name_words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())
