"""Finding the signals among variables of no known layout, each with its own rate, name and unit."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from sopor.errors import InputError
from sopor.io.contents import Channel, Contents
from sopor.io.formats.matrix import Matrix
from sopor.io.formats.series import without_lookalikes
from sopor.io.formats.variables import Stack, Struct, Variable, cells, number, numbers, text, texts, walk
from sopor.io.limits import check_extent, check_unpacked
from sopor.io.timeline import TIME_NAMES, Timeline, find_timeline, looks_like_times
from sopor.io.units import microvolts_per
from sopor.recording import BRAIN_SIGNAL, may_be_brain

_RATE = r"fs|sf|sr|sfreq|srate|fsample|fsamp|rate|sampl?(e|ing)?_?(rate|freq|frequency)"
_INTERVAL = r"dt|interval|sampl(e|ing)_?(interval|period)"
_NAMES = r"(ch|chan|channel)_?(names?|labels?)|channels|chans|chanlocs|labels?|names?|titles?|electrodes"
_UNITS = r"units?"
_GAIN = r"scale|gain|scal(e|ing)_?factor|resolution|bit_?volts"
_SIGNAL = re.compile(r"data|signals?|samples|trial|values?|[xy]")
_FEWEST_SAMPLES = 256
_SLOWEST_HZ = 30
_T = TypeVar("_T")


class _Search:
    """Variables by their full names, and which of them describe a signal."""

    def __init__(self, variables: Struct, name: str) -> None:
        self.name = name
        self.all = dict(walk(variables))
        self.all[""] = variables.get("")
        self.series = {
            key: each
            for key, each in self.all.items()
            if isinstance(each, Matrix) and (each.shape[1] > 1 or not key)
        }
        self._by_scope: dict[str, list[str]] = {}
        for key, each in self.all.items():
            if isinstance(each, tuple) and re.fullmatch(_NAMES, _leaf(key)):
                self.all[key] = each = _names_in(each) or each
            is_short = isinstance(each, Matrix) and each.shape[0] == 1 and each.shape[1] < _FEWEST_SAMPLES
            if isinstance(each, list) or is_short:
                self._by_scope.setdefault(_scope(key), []).append(key)
        self._scopes = {_scope(key) for key, each in self.series.items() if each.shape[1] >= _FEWEST_SAMPLES}

    def about(self, signal: str, pattern: str) -> list[str]:
        """The variables named by `pattern` that are nearest to a signal.

        Those are the ones that bear its name, as `fs_eeg` does, then those beside or above it, and then the
        outermost in structures that hold no signal of their own.
        """
        own = re.escape(_leaf(signal))
        plain = rf"({pattern})(_?hz)?"
        general = plain if not may_be_brain(signal) else rf"(eeg_?)?{plain}(_?eeg)?"
        scopes = [_scope(signal)]
        while scopes[-1]:
            scopes.append(_scope(scopes[-1]))
        others = [scope for scope in self._by_scope if scope not in self._scopes]
        rings = [[scope] for scope in scopes]
        rings += [[scope for scope in others if scope.count(".") == depth] for depth in range(3)]
        # A header within the signal's own structure is nearer than one within another's.
        rings.insert(1, [scope for scope in others if scopes[0] and _scope(scope) == scopes[0]])
        for ring in rings:
            keys = [key for scope in ring for key in self._by_scope.get(scope, ())]
            for form in (rf"{own}_?{plain}|{plain}_?{own}", general):
                if found := [key for key in keys if re.fullmatch(form, _leaf(key))]:
                    return found
        return []

    def rate(self, signal: str) -> tuple[float | None, str]:
        """The stated rate and the variable that states it; none where several disagree."""
        stated = {key: numbers(self.all[key]).ravel().tolist() for key in self.about(signal, _RATE)}
        own = {key: set(self._own(signal, each)) for key, each in stated.items()}
        rates = {key: each.pop() for key, each in own.items() if len(each) == 1}
        # A suppression ratio is also called SR, and an interval may be in any unit.
        rates = {key: rate for key, rate in rates.items() if _leaf(key) != "sr" or rate >= _SLOWEST_HZ}
        if not rates:
            steps = {key: number(self.all[key]) or 0 for key in self.about(signal, _INTERVAL)}
            rates = {key: round(1 / step, 6) for key, step in steps.items() if 0 < step <= 1 / _SLOWEST_HZ}
        if len(set(rates.values())) != 1:
            return None, ""
        key, rate = next(iter(rates.items()))
        check_extent(f"the variable {key} of {self.name}", sfreq=rate)
        return rate, key if len(set(stated.get(key, ()))) < 2 else f"{key} for {signal}"

    def texts(self, signal: str, pattern: str, counts: Sequence[int]) -> list[str]:
        lists = (self._own(signal, texts(self.all[key])) for key in self.about(signal, pattern))
        return next((each for each in lists if len(each) in counts), [])

    def _own(self, signal: str, values: list[_T]) -> list[_T]:
        """Of a list with an entry for each cell of a cell array, the entry of the signal's cell."""
        cell = re.fullmatch(r"(.*)\{(\d+)\}", signal)
        return [values[int(cell[2]) - 1]] if cell and len(values) == len(cells(self.all[cell[1]])) else values


def _names_in(structs: tuple[Variable, ...]) -> list[str]:
    """The name in each of an array of structures that describe channels, if all have one."""
    fields = (each.items() if isinstance(each, dict) else () for each in structs)
    names = [
        next((text(value) for key, value in each if re.fullmatch(_NAMES, key.casefold())), "")
        for each in fields
    ]
    return names if all(names) else []


def from_variables(variables: Struct, kind: str, name: str, sfreq: float | None) -> Contents:
    """Every variable that is long enough to be a signal gives channels, the likeliest to be the EEG first."""
    search = _Search(variables, name)
    groups: dict[tuple[int, float | None], dict[str, Matrix]] = {}
    for key in _candidates(search):
        groups.setdefault((search.series[key].shape[1], search.rate(key)[0]), {})[key] = search.series[key]
    check_extent(name, n_channels=sum(each.shape[0] for each in next(iter(groups.values())).values()))
    contents = Contents(kind, [])
    owners: dict[str, str] = {}
    for (n_times, rate), signals in groups.items():
        first = next(iter(signals))
        origin = search.rate(first)[1]
        owner = owners.setdefault(origin, first)
        # One rate can't be that of two lengths, unless they are pieces of one cell array.
        if origin and re.sub(r"\{\d+\}", "", owner) != re.sub(r"\{\d+\}", "", first):
            rate = None
            contents.notes.append(
                f"{name} states one rate for signals of different lengths; it is taken as that of {owner}, "
                f"so give --sfreq if you choose {first} with --channel"
            )
        is_main = not contents.channels
        clock = _find_clock(signals, search, n_times)
        timeline = None
        try:
            timeline = _timeline(search, clock, rate, origin, sfreq) if clock is not None else None
        except InputError:
            if is_main:
                raise
        if is_main:
            contents.rate_origin = f"variable {origin}" if rate else "times"
            contents.notes += [*(timeline.notes if timeline else ()), *_unused_gain(search, first)]
        channels = _channels(search, signals, clock, rate or (timeline.sfreq if timeline else None), is_main)
        contents.channels += [
            replace(each, source=timeline.spread(each.source)) if timeline else each for each in channels
        ]
    return contents


def _candidates(search: _Search) -> list[str]:
    series = search.series
    longest = max((each.shape[1] for each in series.values()), default=0)

    def is_named(key: str) -> bool:
        return bool(BRAIN_SIGNAL.search(key.casefold())) and may_be_brain(_plain(key))

    def is_long(key: str) -> bool:
        n_times = series[key].shape[1]
        if n_times < _FEWEST_SAMPLES:
            return 2 * n_times > longest
        return (
            n_times >= longest / 50
            or is_named(_leaf(key))
            or _scope(key) == _scope(search.rate(key)[1]) != ""
        )

    def rank(key: str) -> tuple[bool, ...]:
        leaf = _leaf(key)
        return (
            leaf in TIME_NAMES,
            not may_be_brain(_plain(key)),
            not is_named(leaf),
            not is_named(key),
            series[key].shape[1] < longest,
            not _SIGNAL.fullmatch(leaf),
        )

    keys = sorted(filter(is_long, series), key=rank)
    stacks = {key: each.size for key, each in search.all.items() if isinstance(each, Stack)}
    if stacks and not (keys and (is_named(_leaf(keys[0])) or _SIGNAL.fullmatch(_leaf(keys[0])))):
        stack = max(stacks, key=stacks.__getitem__)
        if not keys or stacks[stack] > math.prod(series[keys[0]].shape):
            raise InputError(
                f"{stack} in {search.name} has three axes, as if cut into epochs; "
                "save the continuous signal as (n_channels, n_times)"
            )
    if not keys:
        raise InputError(
            f"{search.name} holds no vector or matrix of samples; save the signal as (n_channels, n_times), "
            "not as a table or another object"
        )
    # Times alone are no signal, and the search for a signal's clock finds them.
    return [key for key in keys if _leaf(key) not in TIME_NAMES or series[key].shape[0] > 1] or keys


def _find_clock(signals: Mapping[str, Matrix], search: _Search, n_times: int) -> str | None:
    """The variable whose first row holds the time of each sample."""
    scope = _scope(next(iter(signals)))
    named = [
        key
        for key, each in search.series.items()
        if _leaf(key) in TIME_NAMES and each.shape == (1, n_times) and [key] != list(signals)
    ]
    if named:
        return min(named, key=lambda key: _scope(key) != scope)
    if sum(each.shape[0] for each in signals.values()) < 2:
        return None
    return next(
        (key for key, each in signals.items() if looks_like_times(each.read([0], 0, min(n_times, 2**14))[0])),
        None,
    )


def _timeline(search: _Search, clock: str, rate: float | None, origin: str, sfreq: float | None) -> Timeline:
    times = search.series[clock]
    check_unpacked(search.name, 8 * times.shape[1])
    timeline = find_timeline(
        times.read([0], 0, times.shape[1])[0], name=search.name, sfreq=rate or sfreq, in_seconds=False
    )
    if rate and not math.isclose(rate, timeline.sfreq, rel_tol=0.01):
        raise InputError(
            f"{search.name} states {rate:g} Hz in its variable {origin}, but its times give "
            f"{timeline.sfreq:g} Hz; remove the wrong one"
        )
    return timeline


def _channels(
    search: _Search, signals: Mapping[str, Matrix], clock: str | None, rate: float | None, is_main: bool
) -> list[Channel]:
    rows = {key: range(key == clock, each.shape[0]) for key, each in signals.items()}
    rows = {key: kept for key, kept in rows.items() if kept}
    channels = []
    for key, kept in rows.items():
        n_rows, alone = signals[key].shape[0], is_main and len(rows) == 1
        variables = [key] if n_rows == 1 else [f"{key}:{n}" for n in range(len(kept))]
        names = _names(search, key, (n_rows, len(kept)), alone)
        if not names and n_rows == 1 and key:
            names = [_plain(key)]
        names = names or ([str(n) for n in range(len(kept))] if alone else variables)
        suffix = re.sub(r".*_", "", key) if "_" in key else ""
        units = [suffix] if microvolts_per(suffix) else search.texts(key, _UNITS, (1, n_rows, len(kept)))
        units = (units or [""]) * (len(kept) if len(units) < 2 else 1)
        channels += [
            Channel(label, signals[key], row, rate, unit, not may_be_brain(_plain(key)), variable)
            for row, label, unit, variable in zip(
                kept, names[-len(kept) :], units[-len(kept) :], variables, strict=True
            )
        ]
    # A lone array is what the user says it is.
    return (
        channels
        if list(search.series) == [""] and len(channels) == 1
        else without_lookalikes(channels, flat_too=False)
    )


def _names(search: _Search, key: str, counts: Sequence[int], alone: bool) -> list[str]:
    """One name is a signal's only if it stands beside it in a structure of their own, or it is alone."""
    names = search.texts(key, _NAMES, counts)
    if len(names) != 1 or key.endswith("}"):
        return names
    found = search.about(key, _NAMES)[0]
    neighbors = [
        each for each in search.series if _scope(each) == _scope(key) and _leaf(each) not in TIME_NAMES
    ]
    own = _scope(found) == _scope(key) != "" and len(neighbors) == 1
    # At the top of a file, a name or a title is rather the patient's or the study's.
    return names if own or (alone and _leaf(found) not in ("name", "title")) else []


def _unused_gain(search: _Search, signal: str) -> list[str]:
    gains: dict[str, Variable] = {key: search.all[key] for key in search.about(signal, _GAIN)}
    return [
        f"{search.name} has a variable {key} that is not applied; if {signal} holds counts, give --scale"
        for key, each in gains.items()
        if number(each) not in (None, 1) and not (search.series[signal].read([0], 0, 2)[0] % 1).any()
    ]


def _plain(key: str) -> str:
    """A field that is called EEG is one, also in a structure with a name such as `stim_session`."""
    field = key.rpartition(".")[2]
    return field if BRAIN_SIGNAL.search(field.casefold()) and not may_be_brain(key) else key


def _scope(key: str) -> str:
    return key.rpartition(".")[0]


def _leaf(key: str) -> str:
    return re.sub(r"\{\d+\}", "", key.rpartition(".")[2].casefold())
