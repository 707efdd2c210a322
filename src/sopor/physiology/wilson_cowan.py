"""The Wilson-Cowan model with a metabolic process that makes it burst (Ampleman 2020, chapter 2)."""

import dataclasses
import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sopor._settings import check_range
from sopor._types import Floats
from sopor.errors import InputError

SFREQ = 512
SETTLING_S = 300
"""The start is far from the bursting cycle; statistics leave out this much."""

_STEPS_PER_SAMPLE = 8
_START = (0.3, 0.1, 0.25, 10.0, 0.3)
_MAX_C2 = 100


@dataclass(frozen=True, kw_only=True)
class WilsonCowan:
    """Parameters of a cortical column, with time in seconds and σ the logistic function::

        e' = ω [−e + (1 − e) F(c1 e − c2 i + Σ k e + P + φ; a_e, θ_e)]
        i' = ω [−i + (1 − i) F(c3 e − c4 i + Σ k e + Q; a_i, θ_i)]
        φ' = μ [σ(k_φ (M − η)) − φ]
        M' = k_r β − k_c e² / (0.01 + e²)
        β' = ν [σ(k_β (e − ζ)) − β]
        F(x; a, θ) = σ(a (x − θ)) − σ(−a θ)

    `k_beta`, `zeta` and `nu` are the recovery parameters. c2 stands for the drug, and is given with each run.

    As printed in Ampleman 2020 (Eqs. 1 to 10, Table 2) the model never bursts. We take P as 0.9, not 900, and
    η as 25, and leave φ out of the inhibitory equation. The default k_β and ζ are fitted so that the
    suppression ratio spans the thesis's range; `WilsonCowan.printed()` has its k_β.

    Args:
        k_beta: Steepness of the recovery's dependence on e.
        zeta: The e at which recovery is half on.
        nu: Rate of recovery, per second.
        c1: Weight of e on e.
        c3: Weight of e on i.
        c4: Weight of i on i.
        p: Outside input to e.
        q: Outside input to i.
        a_e: Gain of the excitatory sigmoid.
        theta_e: Its threshold.
        a_i: Gain of the inhibitory sigmoid.
        theta_i: Its threshold.
        omega: Rate of e and i, per second.
        mu: Rate of the gate φ, per second.
        k_phi: Steepness of the gate.
        eta: The metabolic store M at which the gate is half open.
        k_r: Rate at which M is refilled.
        k_c: Rate at which activity uses M up.
    """

    k_beta: float = 10.5
    zeta: float = 0.163
    nu: float = 0.08
    c1: float = 16.0
    c3: float = 15.0
    c4: float = 3.0
    p: float = 0.9
    q: float = 0.0
    a_e: float = 1.3
    theta_e: float = 4.0
    a_i: float = 2.0
    theta_i: float = 3.7
    omega: float = 500.0
    mu: float = 2.0
    k_phi: float = 75.0
    eta: float = 25.0
    k_r: float = 900.0
    k_c: float = 700.0

    def __post_init__(self) -> None:
        # Above these the fixed integration step is too long.
        highest = {"omega": 600, "a_e": 3, "a_i": 3, "c1": 30, "c3": 30, "c4": 30, "mu": 100, "nu": 100}
        for name, value in vars(self).items():
            check_range(name, value, -100 if name in ("p", "q") else 0, highest.get(name, 10_000))

    @classmethod
    def printed(cls) -> "WilsonCowan":
        """The thesis's k_β, with which the suppression ratio never falls below 0.37.

        Returns:
            The column with k_β 4.5 and ζ 0.278.
        """
        return cls(k_beta=4.5, zeta=0.278)

    def scaled(self, *, k_beta: float = 1.0, zeta: float = 1.0, nu: float = 1.0) -> "WilsonCowan":
        """The same column with its recovery parameters multiplied by these factors.

        Args:
            k_beta: On k_β.
            zeta: On ζ.
            nu: On ν.

        Returns:
            A new model.
        """
        return dataclasses.replace(self, k_beta=self.k_beta * k_beta, zeta=self.zeta * zeta, nu=self.nu * nu)


class CorticalColumns:
    """One running Wilson-Cowan column, or several that are coupled.

    Integration is RK4 at 1/4096 s.

    Args:
        model: The parameters; by default `WilsonCowan()`.
        coupling: Shaped (n_columns, n_columns). `coupling[j, k]` is the weight of column k's e in the input
            of column j (Ampleman 2020, Eqs. 1 and 2).
        noise_sd: Strength of the white noise W on e and i, per √s.
        seed: Of that noise.

    >>> e = CorticalColumns().run(c2=30, duration_s=10)
    >>> e.shape
    (5120,)
    """

    sfreq: ClassVar[int] = SFREQ

    def __init__(
        self,
        model: WilsonCowan | None = None,
        *,
        coupling: ArrayLike | None = None,
        noise_sd: float = 0.0,
        seed: int = 0,
    ) -> None:
        model = model or WilsonCowan()
        check_range("noise_sd", noise_sd, 0, 1)
        self._coupling = None if coupling is None else _checked_coupling(coupling)
        self._shape = () if self._coupling is None else (len(self._coupling),)
        self._state = np.tile(_START, (*self._shape, 1))
        rest = [
            1 / (1 + math.exp(min(x, 700))) for x in (model.a_e * model.theta_e, model.a_i * model.theta_i)
        ]
        self._parameters = np.array([*dataclasses.astuple(model), *rest], dtype=float)
        self._noise_sd = noise_sd
        self._rng = np.random.default_rng(seed)

    @property
    def state(self) -> Floats:
        """The present (e, i, φ, M, β), on the last axis."""
        return self._state.copy()

    def run(self, c2: ArrayLike, duration_s: float) -> Floats:
        """Go on from the present state.

        Args:
            c2: The inhibitory coupling, from 0 to 100: one number, or one for each column.
            duration_s: For how long.

        Returns:
            e at 512 Hz, shaped (n_times,), or (n_columns, n_times) if coupled.
        """
        from sopor.physiology.wilson_cowan_kernel import advance_column, advance_network

        check_range("duration_s", duration_s, 0)
        levels = np.asarray(c2, dtype=float)
        if levels.shape not in ((), self._shape):
            raise InputError(f"c2 must be one number, or one for each coupled column, not {levels.size}")
        for level in levels.flat:
            check_range("c2", level, 0, _MAX_C2)
        n_times = round(duration_s * SFREQ)
        out = np.empty((*self._shape, n_times))
        kicks = np.empty((0, *self._shape, 2))
        if self._noise_sd:
            kicks = self._rng.normal(0, self._noise_sd / math.sqrt(SFREQ), (n_times, *self._shape, 2))
        rest = (self._parameters, 1 / (SFREQ * _STEPS_PER_SAMPLE), _STEPS_PER_SAMPLE, kicks, out)
        if self._coupling is None:
            advance_column(self._state, float(levels), *rest)
        else:
            advance_network(self._state, np.full(self._shape, levels), self._coupling, *rest)
        return out


def _checked_coupling(coupling: ArrayLike) -> Floats:
    weights = np.array(coupling, dtype=float, order="C")
    if weights.ndim != 2 or weights.shape[0] != weights.shape[1] or not weights.size:
        raise InputError(f"coupling must be shaped (n_columns, n_columns), not {weights.shape}")
    check_range("the sum of a column's absolute coupling weights", np.abs(weights).sum(axis=1).max(), 0, 20)
    return weights
