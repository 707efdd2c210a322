"""The preprocessing of Kuhlmann et al. (2016, section 2.8; 2017, section II-F), as a stream.

Any recording is first made like the papers' own: 400 Hz, high-passed at 0.5 Hz. Each method's signal comes
from that one, so a feature means the same at every rate. All filters are causal, and their delays are padded
so that an epoch and its verdict cover the same second.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from sopor._settings import check_choice
from sopor._types import Bools, Floats
from sopor.errors import InputError
from sopor.preprocessing.epochs import artifact_rule
from sopor.preprocessing.epochs.filters import DELAY, FILTERS, HIGUCHI_LAG_S, RATE, RATES, HighPass
from sopor.preprocessing.resampling import Resampler
from sopor.preprocessing.seconds import SecondCutter, Seconds
from sopor.preprocessing.soundness import FLAT_RANGE_UV
from sopor.preprocessing.windows import Delay, Trailing

Signal = Literal["arma", "higuchi", "jansen-rit"]
Rule = Literal["80hz", "1000hz", "monitor", "off"]
MuscleTest = Literal["none", "upper limit", "whole"]


ADVICE = {
    "muscle low": "they lack power at 70-110 Hz, as after a low-pass filter; if so, set muscle=false",
    "muscle high": "they have over 400 µV² at 70-110 Hz; check the unit and the electrodes",
    "amplitude low": "they are below 5 µV RMS; check the unit, or set artifacts=monitor for low-voltage EEG",
    "amplitude high": "they are above 150 µV RMS; check the unit",
    "not normal": "they fail Lilliefors's test of normality; artifacts=monitor leaves it out",
}
"""What to tell a user when one test rejects most epochs."""


_LOWEST_SFREQ = {"arma": 80, "higuchi": 100, "jansen-rit": 90}

LAG_ROWS = dict.fromkeys(RATES, 1) | {"higuchi": 1 + HIGUCHI_LAG_S}
"""The delay of each signal in seconds, rounded up."""


@dataclass(frozen=True, kw_only=True)
class EpochSettings:
    """Which epochs are rejected.

    `artifacts` is "80hz" for the papers' rule, "1000hz" for the 2016 paper's second variant, which tests
    amplitude and normality on the 1000 Hz signal, "monitor" for sopor's own quality verdict alone, or "off"
    to reject only gaps and flat epochs. `muscle=False` leaves the muscle test out of the papers' rule.
    """

    artifacts: Rule = "80hz"
    muscle: bool = True

    def __post_init__(self) -> None:
        check_choice("artifact rule", self.artifacts, get_args(Rule))

    @property
    def uses_papers_rule(self) -> bool:
        return self.artifacts in ("80hz", "1000hz")

    def muscle_test(self, sfreq: float) -> MuscleTest:
        """The part of the muscle test that a rate allows.

        Too much power in a part of the band is too much in the whole, but too little proves nothing.
        """
        low, high = artifact_rule.MUSCLE_BAND_HZ
        if not (self.uses_papers_rule and self.muscle) or sfreq / 2 <= low:
            return "none"
        return "whole" if sfreq / 2 >= high else "upper limit"


@dataclass(frozen=True, eq=False)
class Epochs:
    """One epoch a second: `samples` (n, rate) in µV, always finite, and why each was rejected, or None."""

    samples: Floats
    reason: np.ndarray

    @property
    def accepted(self) -> Bools:
        return np.equal(self.reason, np.array(None))


def check_rate(sfreq: float, kind: Signal) -> None:
    if sfreq < _LOWEST_SFREQ[kind]:
        raise InputError(
            f"{kind} needs a recording sampled at {_LOWEST_SFREQ[kind]} Hz or more, and this one has "
            f"{sfreq:g} Hz; export it at a higher rate, or correct --sfreq"
        )


class CleanEpochs:
    """Turns one channel into a method's 1 s epochs, each accepted or rejected.

    "arma" is at 80 Hz, "higuchi" 6-47 Hz at 400 Hz, and "jansen-rit" below 45 Hz at 1000 Hz. An epoch ends
    `delay_s` before its row.
    """

    def __init__(self, sfreq: float, kind: Signal, settings: EpochSettings) -> None:
        check_rate(sfreq, kind)
        self._settings = settings
        self._muscle_test = settings.muscle_test(sfreq)
        self._kind = kind
        self._tested: Signal = "jansen-rit" if settings.artifacts == "1000hz" else "arma"
        self._resampler = Resampler(sfreq, RATE)
        self._high_pass = HighPass()
        self._filters = {name: FILTERS[name]() for name in {kind, self._tested}}
        self._late = Delay(DELAY)
        self._usable = Trailing(2, fill=True)
        lag_s = HIGUCHI_LAG_S if kind == "higuchi" else 0
        self._reasons = Delay(lag_s, fill="start", dtype=object)
        self.rate = RATES[kind]
        self.delay_s = self._resampler.delay_s + DELAY / RATE + lag_s
        self._sfreq = sfreq
        self._tally: Counter[str | None] = Counter()

    @property
    def notes(self) -> tuple[str, ...]:
        """Which part of the rule is used, and, once it is so, that one test rejects most epochs."""
        notes = []
        if self._settings.uses_papers_rule and self._settings.muscle and self._muscle_test != "whole":
            part = "no muscle test" if self._muscle_test == "none" else "only the muscle test's upper limit"
            notes.append(
                f"{self._sfreq:g} Hz can't carry the muscle band, 70-110 Hz, so the artifact rule of the "
                f"model-based measures tests amplitude and normality, with {part}"
            )
        for reason, advice in ADVICE.items():
            if self._tally[reason] > max(self._tally.total() / 2, 15):
                notes.append(f"the artifact rule of the model-based measures rejects most epochs: {advice}")
        return tuple(notes)

    def push(self, seconds: Seconds, usable: Bools) -> Epochs:
        """`seconds` holds one channel, and `usable` is the engine's verdict on each of them."""
        n = len(seconds)
        resampled = self._resampler.push(seconds)[0]
        high_passed = self._high_pass(resampled)
        signals = {name: each(high_passed).reshape(n, -1) for name, each in self._filters.items()}
        unfiltered = self._late.push(resampled).reshape(n, -1)
        failed = {
            "start": seconds.elapsed_s + np.arange(n) == 0,
            "gap": ~np.isfinite(unfiltered).all(axis=1),
            "flat": np.ptp(unfiltered, axis=1) < FLAT_RANGE_UV,
        }
        if self._settings.artifacts != "off":
            # The delay lays an epoch across two of the engine's seconds.
            failed["quality"] = ~self._usable.push(usable).all(axis=-1)
        if self._muscle_test != "none":
            power = artifact_rule.muscle_power(unfiltered)
            failed["muscle high"] = power > artifact_rule.MUSCLE_LIMITS_UV2[1]
            if self._muscle_test == "whole":
                failed["muscle low"] = power < artifact_rule.MUSCLE_LIMITS_UV2[0]
        if self._settings.uses_papers_rule:
            tested = signals[self._tested]
            rms = tested.std(axis=1)
            failed["amplitude low"] = rms < artifact_rule.RMS_LIMITS_UV[0]
            failed["amplitude high"] = rms > artifact_rule.RMS_LIMITS_UV[1]
            failed["not normal"] = artifact_rule.lilliefors_p(tested) < artifact_rule.NORMALITY_LEVEL
        reason = np.full(n, None, dtype=object)
        for name, epochs in reversed(failed.items()):
            reason[epochs] = name
        self._tally.update(reason)
        return Epochs(signals[self._kind], self._reasons.push(reason))


def clean_epochs(x: Floats, sfreq: float, kind: Signal, settings: EpochSettings) -> Epochs:
    """The epochs of a whole signal in µV, by the papers' rule alone, without the engine's verdict."""
    stream = CleanEpochs(sfreq, kind, settings)
    blocks = SecondCutter(sfreq, 1).push(np.atleast_2d(x))
    parts = [stream.push(block, np.ones(len(block), dtype=bool)) for block in blocks]
    return Epochs(
        np.concatenate([np.empty((0, stream.rate)), *(part.samples for part in parts)]),
        np.concatenate([np.empty(0, dtype=object), *(part.reason for part in parts)]),
    )
