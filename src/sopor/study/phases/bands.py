"""The bands of phases.csv: the usual five, with those that the user changes or adds."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from sopor.errors import InputError
from sopor.measures.band_figures import Band, checked_band
from sopor.tracks.core import BANDS

BandsLike: TypeAlias = str | Sequence[str] | Mapping[str, Sequence[float]] | None

_NAME = re.compile(r"[^\W\d_]\w{0,39}")
_TYPED = re.compile(r"([^=]+)=\s*(\d*\.?\d+)\s*[-–]\s*(\d*\.?\d+)\s*(hz)?", re.IGNORECASE)


def parse_bands(bands: BandsLike) -> dict[str, Band]:
    """The bands that are given, as text such as `alpha=8-12,slow=0.1-1` or as a mapping, checked."""
    if bands is None:
        return {}
    texts = [bands] if isinstance(bands, str) else bands
    if isinstance(texts, Mapping):
        pairs = list(texts.items())
    elif isinstance(texts, Sequence) and all(isinstance(text, str) for text in texts):
        pairs = [_typed(part) for text in texts for part in re.split("[,;]", text) if part.strip()]
    else:
        raise InputError(
            f"bands must be text such as 'alpha=8-12' or a dict such as {{'alpha': (8, 12)}}, "
            f"not {bands!r:.60}"
        )
    found: dict[str, Band] = {}
    for given, edges in pairs:
        name = re.sub(r"[\s-]+", "_", str(given).strip().lower())
        if not _NAME.fullmatch(name) or name in ("total", "power"):
            raise InputError(f"a band can't be called {given!r}; give it a name such as slow or low_beta")
        if found.setdefault(name, band := checked_band(name, edges)) != band:
            raise InputError(f"the band {name} is given twice; keep one, or give the other another name")
    return found


def bands_in_use(given: Mapping[str, Band], sfreq: float) -> dict[str, Band]:
    """The usual bands with those given. One that is given must lie within half the rate."""
    for name, (low, high) in given.items():
        if high > sfreq / 2:
            raise InputError(
                f"the band {name}={low:g}-{high:g} reaches above {sfreq / 2:g} Hz, half the rate of "
                f"{sfreq:g} Hz; end it there, or use a recording sampled at {2 * high:g} Hz or more"
            )
    return {name: (float(low), float(high)) for name, (low, high) in BANDS.items()} | dict(given)


def _typed(text: str) -> tuple[str, Any]:
    if not (match := _TYPED.fullmatch(text.strip())):
        raise InputError(
            f"can't read the band {text.strip()!r}; write NAME=LOW-HIGH in Hz with decimal points, "
            "as in alpha=8-12,slow=0.1-1"
        )
    return match[1], (match[2], match[3])
