"""The methods paragraph of a result, made from its summary: the settings that were really used."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from sopor._settings import option_text
from sopor.measures.index_scale import AWAKE_FROM, SUPPRESSED_PERCENT, TARGET_RANGE
from sopor.preprocessing.conditioning import RATE
from sopor.report.case.sources import MEASURES, REFERENCES
from sopor.report.style import duration_text

_Summary = Mapping[str, Any]
_PHASE_SOURCES = {
    "automatic": "were found automatically from the index",
    "events": "were taken from a list of events",
    "annotations": "were taken from the recording's annotations",
}


def methods_text(summary: _Summary) -> str:
    """The paragraph and its references, as methods.txt."""
    paragraph, references = methods_parts(summary)
    return "\n".join([paragraph, "", "References", *references, ""])


def methods_parts(summary: _Summary, *, general: bool = False) -> tuple[str, list[str]]:
    """The paragraph, which cites by author and year, and the references that it cites.

    With `general`, it leaves out what only holds for this recording, so that it can speak for a cohort.
    """
    parts = (_signal(summary, general), _index(summary), _phases(summary, general), _measures(summary))
    paragraph = " ".join(sentence for part in parts for sentence in part)
    cited = set(re.findall(r"(?<=[(;]) ?([^();]+ \d{4})(?=[);])", paragraph))
    return paragraph, sorted(text for name, text in REFERENCES.items() if name in cited)


def _signal(summary: _Summary, general: bool) -> Iterator[str]:
    about, version = summary["recording"], summary["sopor_version"]
    what = "Simulated EEG" if about["simulated"] else "EEG"
    if not general:
        channels = about.get("channels") or [about["channel"]]
        what += f" from channel{'s' * (len(channels) > 1)} {_listed(channels)}"
        what += f", sampled at {about['sfreq']:.6g} Hz,"
    yield f"{what} was analyzed with sopor {version}."
    yield f"Mains hum was removed with notch filters, and the signal was resampled to {RATE} Hz."
    unplugged = " an unplugged sensor," * ("unplugged" in summary["quality_s"])
    yield (
        f"Each second was checked automatically for gaps,{unplugged} a flat or clipped signal, "
        "cautery, movement and noise."
    )
    if general:
        yield "Seconds that failed, or that were marked for exclusion, were left out."
        return
    excluded_s = summary["quality_s"].get("excluded")
    marked = f", as was {duration_text(excluded_s)} marked for exclusion" if excluded_s else ""
    yield (
        f"Those that failed were left out{marked}, which left {summary['usable_share']:.1%} of "
        f"{duration_text(about['duration_s'])}."
    )


def _index(summary: _Summary) -> Iterator[str]:
    index, *classifiers = summary["settings"]["models"]
    yield (
        "Suppression was any stretch of at least 1 s whose amplitude at 6-45 Hz was far below that of the "
        "subject's unsuppressed EEG, and the suppression ratio was its share of the preceding 60 s."
    )
    if summary["index"].get("applies", True):
        deep, light = TARGET_RANGE
        name = f" (model {index['name']})" if index.get("name") else ""
        yield (
            f"A depth index from 100 (awake) to 0{name} was computed each second from the preceding "
            f"minute of EEG and the suppression ratio, by neural networks {_training(index)}."
        )
        yield (
            f"States were awake (index of {AWAKE_FROM} or more), sedated (from {light}), general anesthesia "
            f"(from {deep}), deep (below {deep}) and burst suppression "
            f"(ratio of {SUPPRESSED_PERCENT}% or more)."
        )
        if summary["index"].get("interval_width") is not None:
            yield "The index's 90% interval was calibrated on subjects left out of training."
        if summary.get("uncertain_s"):
            yield "No state was given where the index was too uncertain."
    for model in classifiers:
        yield (
            f"Each second was classified by sopor's method {model['method']}{_options(model['settings'])}, "
            f"{_training(model)}."
        )


def _training(model: _Summary) -> str:
    credit = f" (data: {model['credit']})" if model["credit"] else ""
    return f"trained on {model['n_subjects']} subjects{credit}"


def _phases(summary: _Summary, general: bool) -> Iterator[str]:
    if not (used := summary["settings"].get("phases")):
        return
    names = [phase["name"] for phase in summary.get("phases", ())]
    if names and used["source"] in _PHASE_SOURCES:
        which = "" if general or len(names) > 8 else f" ({', '.join(names)})"
        yield f"Phases{which} {_PHASE_SOURCES[used['source']]}."
    spectrum, coupling = used["spectrum"], used["coupling"]
    own_rate = ", at the recording's own rate" * (spectrum["sfreq"] != RATE)
    yield (
        f"The spectrum of {'each phase' if names else 'the recording'}, if it had "
        f"{used['least_usable_s']:g} s of usable signal, was the mean of multitaper estimates (Thomson 1982) "
        f"over usable {_tapered(spectrum)}{own_rate}."
    )
    top_hz = used["total_hz"][1]  # a band that the rate can't carry lies above it
    bands = _listed(f"{name} ({_hertz(band)})" for name, band in used["bands"].items() if band[1] <= top_hz)
    yield f"Power in the bands {bands} is given in dB re 1 µV² and relative to {_hertz(used['total_hz'])}."
    yield (
        f"The aperiodic offset and exponent were fitted over {_hertz(used['aperiodic_hz'])} without a knee "
        "(Donoghue et al. 2020)."
    )
    yield (
        f"Coupling of the amplitude at {_hertz(coupling['alpha_hz'])} to the phase at "
        f"{_hertz(coupling['slow_hz'])} (Purdon et al. 2013) was the modulation index over "
        f"{coupling['bins']} bins (Tort et al. 2010), tested against {coupling['surrogates']} surrogates."
    )
    if len(summary["recording"].get("channels", ())) > 1:
        yield "Coherence between channels was the magnitude of the multitaper coherency, not its square."


def _measures(summary: _Summary) -> Iterator[str]:
    if spectrogram := summary["settings"].get("spectrogram"):
        yield f"Spectrograms were multitaper estimates over {_tapered(spectrogram)}."
    described = []
    for name, settings in summary["settings"]["measures"].items():
        what, source = MEASURES.get(name, (f"sopor's measure {name}", ""))
        described.append(what + _options(settings, source))
    if described:
        yield f"Also computed each second: {_listed(described)}."


def _tapered(spectrum: _Summary) -> str:
    return (
        f"windows of {spectrum['window_s']:g} s, with a time-bandwidth product of "
        f"{spectrum['time_bandwidth']:g} and {spectrum['tapers']} tapers"
    )


def _options(settings: _Summary, source: str = "") -> str:
    given = ", ".join(f"{key} = {text}" for key, text in _flattened(settings) if text)
    inside = "; ".join(filter(None, [given, source]))
    return f" ({inside})" if inside else ""


def _flattened(settings: _Summary, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, option_text(value)


def _hertz(band: Iterable[float]) -> str:
    return "-".join(f"{edge:g}" for edge in band) + " Hz"


def _listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
