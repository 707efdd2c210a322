"""Simulated frontal EEG that follows a depth of anesthesia, step by step.

It is shaped noise with the textbook look of propofol, not a model of the brain.
"""

import math

import numpy as np

from sopor._settings import check_range, unknown_name
from sopor._types import Bools, Floats
from sopor.errors import InputError

ARTIFACTS = ("cautery", "movement", "dropout", "gap", "mains")

# Density in dB re 1 µV²/Hz at these frequencies, for each depth.
_HZ = np.array([0, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 17, 20, 25, 30, 40, 60, 120, 500])
_SPECTRA: dict[float, list[float]] = {
    0.0: [0, 12, 11, 7, 2, -1, -1, 1, -3, -4.5, -5, -5.5, -6, -6.5, -7, -8, -12, -30],
    0.3: [0, 10, 9, 6, 3, 1, 2, 4, 5, 4, 2, -1, -5, -8, -10, -13, -20, -32],
    0.55: [0, 15, 14, 11, 7, 6, 8, 12, 10, 4, -1, -4, -9, -12, -15, -18, -26, -34],
    0.7: [0, 19, 18, 15, 11, 9, 10, 8, 3, -1, -6, -9, -14, -17, -20, -23, -28, -34],
}
_SUPPRESSED = [-5, 4, 2, -4, -10, -13, -15, -16, -17, -18, -19, -20, -21, -22, -23, -25, -29, -34]
_SUPPRESSION_FROM = 0.7
_SHORTEST_PHASE_S, _EDGE_S = 3.0, 0.2
# Under propofol, alpha and beta wax and wane together. The SD in dB at these depths, and where it applies.
_WAXING_DEPTHS, _WAXING_DB = (0.08, 0.18), (0.0, 2.5)
_WAXING_HZ, _WAXING_SHARES = (4, 7, 24, 32), (0, 1, 1, 0)
_WAXING_KEPT = 0.5  # from one second to the next
_AROUSAL = 0.25  # the depth that full stimulation takes away


class VirtualPatient:
    """One simulated patient's frontal EEG.

    Args:
        sfreq: In hertz, from 60.
        seed: Sets the noise, the amplitude and the alpha frequency.

    >>> patient = VirtualPatient(sfreq=128, seed=1)
    >>> patient.step(0.5, duration_s=2).shape
    (256,)
    """

    def __init__(self, sfreq: float = 128, seed: int = 0) -> None:
        check_range("sfreq", sfreq, 60, 100_000)
        self.sfreq = float(sfreq)
        self.suppressed: Bools = np.empty(0, dtype=bool)
        """For each sample of the last step, whether it was truly suppressed."""
        self._rng = np.random.default_rng(seed)
        self._hop = round(sfreq)
        freqs = np.fft.rfftfreq(2 * self._hop, 1 / sfreq) * self._rng.uniform(0.95, 1.05)
        gain = self._rng.uniform(-2, 2)
        self._spectra = np.array([np.interp(freqs, _HZ, db) + gain for db in _SPECTRA.values()])
        self._floor = np.interp(freqs, _HZ, _SUPPRESSED)
        self._waxing_shares = np.interp(freqs, _WAXING_HZ, _WAXING_SHARES)
        self._waxing, (self._waxing_rng,) = 0.0, self._rng.spawn(1)
        self._window = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop))
        self._overlap: Floats | None = None
        self._ready = np.empty((2, 0))
        self._gate = np.ones(round(_EDGE_S * sfreq))
        self._in_burst, self._phase_left = True, 0.5
        self._time_s, self._n_given = 0.0, 0

    def step(
        self, depth: float, *, duration_s: float = 1.0, stimulation: float = 0.0, artifact: str | None = None
    ) -> Floats:
        """The next samples, in microvolts.

        Args:
            depth: 0 is awake, 0.2 sedated, 0.5 general anesthesia; suppression grows from none at 0.7 to
                all of the time at 1.
            duration_s: The length of the step.
            stimulation: Surgical stimulation from 0 to 1, which lightens the depth by up to 0.25.
            artifact: "cautery", "movement", "dropout", "gap" or "mains", for the whole step.

        Returns:
            The samples, shaped (n_times,).
        """
        if not (0 <= depth <= 1 and 0 <= stimulation <= 1 and 0 < duration_s < math.inf):
            raise InputError(
                "depth and stimulation must be from 0 to 1 and duration_s above 0, "
                f"not {depth}, {stimulation} and {duration_s}"
            )
        if artifact not in (None, *ARTIFACTS):
            raise unknown_name("artifact", str(artifact), ARTIFACTS)
        self._time_s += duration_s
        n = math.ceil(self._time_s * self.sfreq - 1e-6) - self._n_given
        hops = math.ceil((n - self._ready.shape[1]) / self._hop)
        made = [self._next_hop(max(depth - _AROUSAL * stimulation, 0)) for _ in range(hops)]
        (samples, gate), self._ready = np.split(np.hstack([self._ready, *made]), [n], axis=1)
        self.suppressed = gate < 0.5
        time_s = (self._n_given + np.arange(n)) / self.sfreq
        self._n_given += n
        return samples if artifact is None else self._spoiled(samples, time_s, artifact)

    def _next_hop(self, depth: float) -> Floats:
        """About a second of samples, and of the gate that is 1 in a burst."""
        if self._overlap is None:
            self._overlap = self._frames(depth)[:, self._hop :]
        frames = self._frames(depth)
        activity, floor = self._overlap + frames[:, : self._hop]
        self._overlap = frames[:, self._hop :]
        gate = self._next_gate(min(max((depth - _SUPPRESSION_FROM) / (1 - _SUPPRESSION_FROM), 0), 1))
        if self._rng.random() < 0.2 - depth:
            activity += self._rng.uniform(30, 70) * np.exp(
                -0.5 * np.linspace(-7, 7, self._hop) ** 2
            )  # a blink
        return np.array([gate * activity + (1 - gate) * floor, gate])

    def _frames(self, depth: float) -> Floats:
        """Two seconds of activity and of the suppressed background, windowed for overlap-add."""
        position = float(np.interp(depth, list(_SPECTRA), range(len(_SPECTRA))))
        below = min(int(position), len(_SPECTRA) - 2)
        db = self._spectra[below] + (position - below) * (self._spectra[below + 1] - self._spectra[below])
        self._waxing *= _WAXING_KEPT
        self._waxing += math.sqrt(1 - _WAXING_KEPT**2) * self._waxing_rng.standard_normal()
        sd_db = np.interp(depth, _WAXING_DEPTHS, _WAXING_DB) * self._waxing_shares
        # The second term keeps the mean power.
        db = db + sd_db * self._waxing - sd_db**2 * math.log(10) / 20
        amplitude = np.sqrt(10 ** (np.array([db, self._floor]) / 10) * self.sfreq / 2)
        white = np.fft.rfft(self._rng.standard_normal((2, 2 * self._hop)))
        return np.fft.irfft(white * amplitude) * self._window

    def _next_gate(self, ratio: float) -> Floats:
        """Bursts and suppressions alternate with mean lengths in the given ratio, the shorter one 3 s."""
        switched = np.empty(self._hop)
        done = 0
        while done < self._hop:
            own, other = (1 - ratio, ratio) if self._in_burst else (ratio, 1 - ratio)
            pace = min(other / max(own, 1e-9), 1) / (_SHORTEST_PHASE_S * self.sfreq)
            n = self._hop - done if pace == 0 else min(self._hop - done, math.ceil(self._phase_left / pace))
            n = 0 if own == 0 else n
            switched[done : done + n] = self._in_burst
            done += n
            self._phase_left -= n * pace
            if self._phase_left <= 1e-12 or own == 0:
                self._in_burst, self._phase_left = not self._in_burst, self._rng.gamma(8, 1 / 8)
        joined = np.concatenate([self._gate, switched])
        self._gate = joined[self._hop :]
        return np.convolve(joined[1:], np.full(self._gate.size, 1 / self._gate.size), mode="valid")

    def _spoiled(self, samples: Floats, time_s: Floats, artifact: str) -> Floats:
        if artifact == "cautery":
            return samples + self._rng.normal(0, 150, samples.size)
        if artifact == "movement":
            return samples + 900 * np.sin(2 * np.pi * 1.3 * time_s + np.sin(2.1 * time_s))
        if artifact == "mains":
            return samples + 40 * np.sin(2 * np.pi * 50 * time_s)
        return np.full_like(samples, 0.0 if artifact == "dropout" else np.nan)
