"""Tracking the Jansen-Rit model's states and parameters through one signal (Kuhlmann et al. 2016)."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sopor._masks import true_runs
from sopor._output import notebook_html
from sopor._progress import progress_bar
from sopor._settings import check_sfreq
from sopor._types import Floats
from sopor.dynamics.jansen_rit import unscented as column
from sopor.dynamics.jansen_rit.beliefs import uninformed_sd
from sopor.dynamics.jansen_rit.filter import (
    PARAMETERS,
    RATE,
    EegFilter,
    JansenRitEegSettings,
    JansenRitFilter,
    JansenRitFilterSettings,
    mean_and_sd,
)
from sopor.errors import InputError, warn
from sopor.measures.checks import as_epochs
from sopor.physiology.jansen_rit import JansenRit
from sopor.preprocessing.epochs.cleaning import (
    ADVICE,
    LAG_ROWS,
    CleanEpochs,
    Epochs,
    EpochSettings,
    Rule,
    check_rate,
    clean_epochs,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_BLOCK = 2**11
_WORRYING_SHARE_ON_BOUNDS = 0.02
_WORRYING_INNOVATION = 10.0
_SHORTEST_EEG_S = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class JansenRitTrack:
    """What the filter found, with one value for each sample of the signal and NaN where it had none.

    `B` (mV), `b` (1/s) and `mu` (1/s) are the estimates, and `B_sd`, `b_sd` and `mu_sd` their standard
    deviations: the filter's own, or for rescaled EEG those of not knowing. `states` and `states_sd` are
    shaped (6, n_times). `y` is the signal as the filter got it, in the model's mV.
    `innovation` is the error of each prediction in units of its expected SD.
    """

    model: JansenRit
    settings: JansenRitFilterSettings
    sfreq: float
    y: Floats
    B: Floats
    b: Floats
    mu: Floats
    B_sd: Floats
    b_sd: Floats
    mu_sd: Floats
    states: Floats
    states_sd: Floats
    innovation: Floats

    def _repr_html_(self) -> str:
        table = self.table().dropna().drop(columns=["time_s", "y", "y_estimate"])
        return notebook_html(
            "Jansen-Rit: medians of the estimates and their SDs", table.median().to_frame().T
        )

    @property
    def time_s(self) -> Floats:
        """Seconds from the first sample, shaped (n_times,)."""
        return np.arange(self.y.size) / self.sfreq

    @property
    def y_estimate(self) -> Floats:
        """The filter's estimate of the signal, x2 − x3."""
        return self.states[1] - self.states[2]

    def table(self) -> "pd.DataFrame":
        """A row a sample: time, signal, its estimate, and each parameter with its SD."""
        import pandas as pd

        names = ["time_s", "y", "y_estimate", *PARAMETERS, *(f"{name}_sd" for name in PARAMETERS)]
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def summary(self) -> dict[str, Any]:
        """The median of each parameter, and the signs of a poor fit.

        `on_bounds` is the share of estimates that a bound held back. `innovation_rms` is 1 when the model
        and the settings describe the signal; low-passed EEG gives less.
        """
        tracked = np.isfinite(self.y)
        medians = {name: float(np.median(getattr(self, name)[tracked])) for name in PARAMETERS}
        return {"tracked": float(tracked.mean()), "median": medians, **_signs_of_misfit(self)}

    def plot(self, truth: dict[str, Floats] | None = None) -> "Figure":
        """The signal and each parameter with ± 2 SD.

        Args:
            truth: True courses to draw too, by name, each shaped (n_times,), such as a simulation's
                `varying`.

        Returns:
            A Matplotlib figure.
        """
        from sopor.dynamics.jansen_rit.plots import plot_tracks

        return plot_tracks({"": self}, truth or {})


def _signs_of_misfit(track: JansenRitTrack) -> dict[str, Any]:
    tracked = np.isfinite(track.y)
    on_bounds = {}
    for name, low, high in zip(PARAMETERS, track.settings.low, track.settings.high, strict=True):
        values = getattr(track, name)[tracked]
        on_bounds[name] = float(np.mean((values <= low) | (values >= high)))
    return {"on_bounds": on_bounds, "innovation_rms": math.sqrt(np.mean(track.innovation[tracked] ** 2))}


def track_jansen_rit(
    y: ArrayLike,
    sfreq: float = 1000,
    *,
    rescale: bool | Literal["causal"] = False,
    model: JansenRit | None = None,
    settings: JansenRitFilterSettings | None = None,
    artifacts: Rule = "80hz",
    progress: bool = True,
) -> JansenRitTrack:
    """Estimate the Jansen-Rit model's states and its B, b and mu by the unscented Kalman filter.

    This is Eqs. 10-15 of Kuhlmann et al. (2016), as published. Rescaled EEG doesn't determine the
    parameters, so its values are features and not estimates, and its SDs are those of not knowing. For
    estimates from EEG, use `sopor.analyze(..., measures="jansen-rit")`.

    Args:
        y: One channel, shaped (n_times,), with NaN for gaps.
        sfreq: Its rate in hertz, 90 or more.
        rescale: False if `y` is in the model's own mV, as from `simulate_jansen_rit`. True for EEG in µV: it
            is low-passed at 45 Hz, resampled to 1000 Hz, screened, and given the mean and SD of the model's
            output from those of the whole recording. "causal" takes them from the seconds so far, as the
            method jansen-rit does.
        model: The fixed parameters, and the initial B, b and mu.
        settings: What the filter assumes; by default `JansenRitFilterSettings()`, and with rescaling
            `JansenRitEegSettings()`.
        artifacts: The rule that rejects seconds of EEG: "80hz", "1000hz" or "off".
        progress: Whether to show a progress bar.

    Returns:
        The states and parameters at each sample of `y`.

    >>> from sopor.physiology.jansen_rit import simulate_jansen_rit
    >>> track = track_jansen_rit(simulate_jansen_rit(20, JansenRit(B=27)).y, sfreq=1000)
    >>> bool(26 < track.B[-5000:].mean() < 28)
    True
    """
    if rescale not in (False, True, "causal"):
        raise InputError(f"rescale must be False, True or 'causal', not {rescale!r}")
    samples, model = one_channel(y, sfreq), model or JansenRit()
    settings = settings or (JansenRitEegSettings() if rescale else JansenRitFilterSettings())
    if rescale:
        causal = rescale == "causal"
        seen, rows = _track_eeg(samples, sfreq, model, settings, artifacts, causal=causal, progress=progress)
    else:
        seen, rows = samples, _track_output(samples, sfreq, model, settings, progress=progress)
    B, b, mu = rows[column.THETA]
    variances = (column.THETA_VARIANCES, column.STATE_VARIANCES, column.INNOVATION_VARIANCE)
    (B_sd, b_sd, mu_sd), states_sd, expected = (np.sqrt(rows[part], out=rows[part]) for part in variances)
    if rescale:
        B_sd, b_sd, mu_sd = uninformed_sd(rows[column.THETA].T).T
    track = JansenRitTrack(
        model=model,
        settings=settings,
        sfreq=float(sfreq),
        y=seen,
        B=B,
        b=b,
        mu=mu,
        B_sd=B_sd,
        b_sd=b_sd,
        mu_sd=mu_sd,
        states=rows[column.STATES],
        states_sd=states_sd,
        innovation=rows[column.INNOVATION] / expected,
    )
    _check_fit(track, rescaled=bool(rescale))
    return track


def one_channel(y: ArrayLike, sfreq: float) -> Floats:
    """`y` as one row of floats, with NaN for whatever is not finite."""
    check_sfreq(sfreq)
    check_rate(sfreq, "jansen-rit")
    samples = as_epochs(y, at_least=1, measure="the Jansen-Rit filter")
    if samples.size != samples.shape[-1]:
        raise InputError(f"the Jansen-Rit filter takes one channel, not an array shaped {samples.shape}")
    if not np.isfinite(samples).any():
        raise InputError("the signal has no finite sample; check the channel")
    return np.where(np.isfinite(samples), samples, np.nan).ravel()


def eeg_epochs(eeg: Floats, sfreq: float, artifacts: Rule) -> Epochs:
    """The filter's 1 s epochs of a whole recording, of which one at least is accepted."""
    if eeg.size < _SHORTEST_EEG_S * sfreq:
        raise InputError(f"rescaling needs {_SHORTEST_EEG_S} s of EEG or more, not {eeg.size / sfreq:.3g} s")
    # The mirrored tail pushes the last samples out through the delay of the preprocessing.
    tail = math.ceil((LAG_ROWS["jansen-rit"] + 1) * sfreq)
    padded = np.pad(eeg, (0, tail), mode="reflect")
    epochs = clean_epochs(padded, sfreq, "jansen-rit", EpochSettings(artifacts=artifacts))
    if not epochs.accepted.any():
        cause = Counter(epochs.reason[1:]).most_common(1)[0][0]
        advice = ADVICE.get(cause, "check the channel, and that its unit is µV")
        raise InputError(f"every second of the EEG was rejected, most as {cause!r}: {advice}")
    return epochs


def _track_eeg(
    eeg: Floats,
    sfreq: float,
    model: JansenRit,
    settings: JansenRitFilterSettings,
    artifacts: Rule,
    *,
    causal: bool,
    progress: bool,
) -> tuple[Floats, Floats]:
    epochs = eeg_epochs(eeg, sfreq, artifacts)
    stream = EegFilter(model, settings, whole=None if causal else mean_and_sd(epochs))
    delay_s = CleanEpochs(sfreq, "jansen-rit", EpochSettings()).delay_s
    epoch_of, step_of = np.divmod(np.rint((np.arange(eeg.size) / sfreq + delay_s) * RATE).astype(int), RATE)
    edges = np.searchsorted(epoch_of, np.arange(len(epochs.samples) + 1))
    seen, rows = np.full(eeg.size, np.nan), np.full((column.WIDTH, eeg.size), np.nan)
    with progress_bar("Jansen-Rit filter", epochs.accepted.sum(), show=progress) as advance:
        for number, rescaled, found in stream.push(epochs):
            part = slice(edges[number], edges[number + 1])
            seen[part], rows[:, part] = rescaled[step_of[part]], found[step_of[part]].T
            advance(1)
    if np.isnan(seen).all():
        raise InputError("every second of the EEG was rejected; check the channel, and that its unit is µV")
    return seen, rows


def _track_output(
    y: Floats, sfreq: float, model: JansenRit, settings: JansenRitFilterSettings, *, progress: bool
) -> Floats:
    """Below 1000 Hz the filter predicts through the steps between samples, and nothing is interpolated."""
    steps = math.ceil(RATE / sfreq)
    stream = JansenRitFilter(model, settings, sfreq * steps)
    rows = np.empty((column.WIDTH, y.size))
    rows[:, np.isnan(y)] = np.nan
    stretches = true_runs(np.isfinite(y))
    with progress_bar("Jansen-Rit filter", np.isfinite(y).sum(), show=progress) as advance:
        for start, stop in stretches:
            for first in range(start, stop, _BLOCK):
                part = slice(first, min(first + _BLOCK, stop))
                spaced = np.full((y[part].size, steps), np.nan)
                spaced[:, -1] = y[part]
                rows[:, part] = stream.run(spaced.ravel())[steps - 1 :: steps].T
                advance(len(spaced))
            stream.skip()
    return rows


def _check_fit(track: JansenRitTrack, *, rescaled: bool) -> None:
    advice = "check the settings" if rescaled else "for EEG in µV, pass rescale=True"
    signs = _signs_of_misfit(track)
    if not math.isfinite(signs["innovation_rms"]):
        raise InputError(f"the Jansen-Rit filter diverged on this signal; {advice}")
    held = [name for name, share in signs["on_bounds"].items() if share > _WORRYING_SHARE_ON_BOUNDS]
    if held:
        sign = f"{' and '.join(held)} rested on a bound"
    elif signs["innovation_rms"] > _WORRYING_INNOVATION:
        sign = f"its errors are {signs['innovation_rms']:.0f} times those expected"
    else:
        return
    warn(f"the Jansen-Rit model fits this signal poorly ({sign}), so don't trust the estimates; {advice}")
