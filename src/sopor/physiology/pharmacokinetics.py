"""Propofol in three compartments and an effect site: the models of Schnider, Marsh and Eleveld."""

import dataclasses
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from sopor._settings import check_choice, check_range, unknown_name
from sopor._types import Floats
from sopor.errors import InputError, warn

if TYPE_CHECKING:
    import pandas as pd

PROPOFOL_SD = np.sqrt([0.610, 0.565, 0.597, 0.265, 0.346, 0.209, 0.702])
"""Between patients, the SD of the logarithm of each field of `Pharmacokinetics` (Eleveld 2018)."""
_USE_ELEVELD = 'the "eleveld" model covers children and the obese'


@dataclass(frozen=True, kw_only=True)
class Body:
    """A patient's demographics. They are given by name, so that height and weight can't be swapped.

    Args:
        sex: "male" or "female".
        age_years: From 0 to 110.
        weight_kg: Total body weight.
        height_cm: It must suit the age and the weight.
    """

    sex: Literal["male", "female"]
    age_years: float
    weight_kg: float
    height_cm: float

    def __post_init__(self) -> None:
        check_choice("sex", self.sex, ("male", "female"))
        check_range("age_years", self.age_years, 0, 110)
        check_range("weight_kg", self.weight_kg, 0.5, 350)
        check_range("height_cm", self.height_cm, 30, 250)
        if not 7 <= self.bmi <= 100:
            raise InputError(
                f"weight_kg {self.weight_kg:g} and height_cm {self.height_cm:g} give a body mass index of "
                f"{self.bmi:.0f}, which must be from 7 to 100; check their units and their order"
            )
        if self.age_years < 16:
            tallest = round(70 + 25 * self.age_years**0.7)
            check_range(f"height_cm at age_years {self.age_years:g}", self.height_cm, 30, tallest)
        else:
            check_range(f"height_cm at age_years {self.age_years:g}", self.height_cm, 100, 250)

    @property
    def bmi(self) -> float:
        """The body mass index, in kg/m²."""
        return self.weight_kg / (self.height_cm / 100) ** 2


@dataclass(frozen=True, kw_only=True)
class Pharmacokinetics:
    """Volumes and clearances of the central, fast and slow compartments, and the effect site's rate.

    The rate constants `k10` to `k31` are per minute. Units are named for propofol, in mg and µg/mL. For
    remifentanil the same numbers stand for µg and ng/mL.

    Args:
        v1_l: Volume of the central compartment.
        v2_l: Volume of the fast compartment.
        v3_l: Volume of the slow compartment.
        cl1_l_min: Clearance by elimination.
        cl2_l_min: Clearance between the central and the fast compartment.
        cl3_l_min: Clearance between the central and the slow compartment.
        ke0_per_min: Rate at which the effect site follows the plasma.
    """

    v1_l: float
    v2_l: float
    v3_l: float
    cl1_l_min: float
    cl2_l_min: float
    cl3_l_min: float
    ke0_per_min: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_range(name, value, 1e-6)

    @property
    def k10(self) -> float:
        """Elimination, per minute."""
        return self.cl1_l_min / self.v1_l

    @property
    def k12(self) -> float:
        """From the central to the fast compartment, per minute."""
        return self.cl2_l_min / self.v1_l

    @property
    def k13(self) -> float:
        """From the central to the slow compartment, per minute."""
        return self.cl3_l_min / self.v1_l

    @property
    def k21(self) -> float:
        """From the fast to the central compartment, per minute."""
        return self.cl2_l_min / self.v2_l

    @property
    def k31(self) -> float:
        """From the slow to the central compartment, per minute."""
        return self.cl3_l_min / self.v3_l

    def scaled(self, **factors: float) -> "Pharmacokinetics":
        """The same model with the named fields multiplied by these factors.

        Args:
            **factors: As in `cl1_l_min=1.2`.

        Returns:
            A new model.
        """
        for name in factors.keys() - vars(self).keys():
            raise unknown_name("pharmacokinetic parameter", name, vars(self))
        return dataclasses.replace(self, **{name: getattr(self, name) * f for name, f in factors.items()})

    def state_space(self) -> tuple[Floats, Floats]:
        """A and B of x' = A x + B u (Ampleman 2020, Eq. 16), with time in seconds and u in mg/min.

        x holds the concentrations, in µg/mL, of the three compartments and the effect site.

        Returns:
            A shaped (4, 4) and B shaped (4,).
        """
        k10, k12, k13, k21, k31, ke0 = self.k10, self.k12, self.k13, self.k21, self.k31, self.ke0_per_min
        a = [
            [-(k10 + k12 + k13), k12, k13, 0],
            [k21, -k21, 0, 0],
            [k31, 0, -k31, 0],
            [ke0, 0, 0, -ke0],
        ]
        return np.array(a) / 60, np.array([1 / self.v1_l, 0, 0, 0]) / 60

    def infuse(self, rate_mg_min: ArrayLike) -> "pd.DataFrame":
        """Give a drug-free patient one rate each second. The solution is exact at the end of each second.

        Args:
            rate_mg_min: Shaped (n_seconds,).

        Returns:
            A row a second: `time_s`, `rate_mg_min`, `cp_ug_ml` (plasma), `ce_ug_ml` (effect site), and the
            `infused_mg`, `in_body_mg` and `eliminated_mg` so far.
        """
        import pandas as pd

        rates = np.asarray(rate_mg_min, dtype=float)
        if rates.ndim != 1 or not np.all(np.isfinite(rates) & (rates >= 0)):
            raise InputError("rate_mg_min must be a list of rates of 0 or more, one for each second")
        a, b = self.state_space()
        a, b = np.pad(a, (0, 1)), np.pad(b, (0, 1))
        a[4, 0] = self.cl1_l_min / 60
        a, b = discretize(a, b)
        x = np.zeros((len(rates) + 1, 5))
        for second, rate in enumerate(rates):
            x[second + 1] = a @ x[second] + b * rate
        return pd.DataFrame(
            {
                "time_s": np.arange(1, len(x)),
                "rate_mg_min": rates,
                "cp_ug_ml": x[1:, 0],
                "ce_ug_ml": x[1:, 3],
                "infused_mg": np.cumsum(rates) / 60,
                "in_body_mg": x[1:, :3] @ [self.v1_l, self.v2_l, self.v3_l],
                "eliminated_mg": x[1:, 4],
            }
        )


def discretize(a: Floats, b: Floats, step_s: float = 1.0) -> tuple[Floats, Floats]:
    """The exact step of x' = A x + B u under a constant u. Leading axes hold separate systems."""
    from scipy.linalg import expm

    n = b.shape[-1]
    joined = np.zeros((*b.shape[:-1], n + 1, n + 1))
    joined[..., :n, :n], joined[..., :n, n] = a, b
    step = expm(joined * step_s)
    return step[..., :n, :n].copy(), step[..., :n, n].copy()


def schnider(body: Body) -> Pharmacokinetics:
    """Propofol by Schnider 1998. Ampleman's Eqs. 20 to 23 are these clearances divided by V1 and rounded.

    Args:
        body: An adult. The James lean mass peaks and then falls with weight, so heavier bodies are refused.

    Returns:
        The typical patient of this body.
    """
    lean = james_lean_mass(body, "schnider")
    age, weight, height = body.age_years, body.weight_kg, body.height_cm
    return Pharmacokinetics(
        v1_l=4.27,
        v2_l=18.9 - 0.391 * (age - 53),
        v3_l=238,
        cl1_l_min=1.89 + 0.0456 * (weight - 77) - 0.0681 * (lean - 59) + 0.0264 * (height - 177),
        cl2_l_min=1.29 - 0.024 * (age - 53),
        cl3_l_min=0.836,
        ke0_per_min=0.456,
    )


def marsh(body: Body) -> Pharmacokinetics:
    """Propofol by Marsh 1991, with k12 0.112 and ke0 0.26 per minute.

    Args:
        body: An adult of up to 150 kg. Only the weight matters.

    Returns:
        The typical patient of this body.
    """
    _check_adult(body, "marsh", heaviest_kg=150)
    v1 = 0.228 * body.weight_kg
    return Pharmacokinetics(
        v1_l=v1,
        v2_l=v1 * 0.112 / 0.055,
        v3_l=v1 * 0.0419 / 0.0033,
        cl1_l_min=v1 * 0.119,
        cl2_l_min=v1 * 0.112,
        cl3_l_min=v1 * 0.0419,
        ke0_per_min=0.26,
    )


def eleveld(body: Body, *, opioids: bool = False) -> Pharmacokinetics:
    """Propofol by Eleveld 2018, with arterial sampling and birth at term.

    Args:
        body: Of any age.
        opioids: Whether an opioid is given too, which lowers the clearance and V3 with age.

    Returns:
        The typical patient of this body.
    """
    check_range("age_years for the eleveld model", body.age_years, 0, 100)
    check_range("weight_kg for the eleveld model", body.weight_kg, 0.68, 250)
    if body.age_years > 88 or body.weight_kg > 160:
        warn("the eleveld model was fitted up to 88 years and 160 kg; beyond them it is an extrapolation")
    reference = Body(sex="male", age_years=35, weight_kg=70, height_cm=170)
    age, size = body.age_years, body.weight_kg / reference.weight_kg
    weeks, reference_weeks = (years * 52.143 + 40 for years in (age, reference.age_years))
    opioid_years = age if opioids else 0
    v2 = size * math.exp(-0.0156 * (age - reference.age_years))
    v3 = fat_free_mass(body) / fat_free_mass(reference) * math.exp(-0.0138 * opioid_years)
    maturity = rise(weeks, 42.3, 9.06) / rise(reference_weeks, 42.3, 9.06)
    cl1 = (1.79 if body.sex == "male" else 2.10) * size**0.75 * maturity * math.exp(-0.00286 * opioid_years)
    return Pharmacokinetics(
        v1_l=6.28 * rise(body.weight_kg, 33.6) / rise(reference.weight_kg, 33.6),
        v2_l=25.5 * v2,
        v3_l=273 * v3,
        cl1_l_min=cl1,
        cl2_l_min=1.75 * v2**0.75 * (1 + 1.3 * (1 - rise(weeks, 68.3))),
        cl3_l_min=1.11 * v3**0.75 * rise(weeks, 68.3) / rise(reference_weeks, 68.3),
        ke0_per_min=0.146 * size**-0.25,
    )


def _check_adult(body: Body, model: str, *, heaviest_kg: float) -> None:
    check_range(f"age_years for the {model} model", body.age_years, 16, 95, hint=_USE_ELEVELD)
    check_range(f"weight_kg for the {model} model", body.weight_kg, 30, heaviest_kg, hint=_USE_ELEVELD)
    check_range(f"height_cm for the {model} model", body.height_cm, 120, 220, hint=_USE_ELEVELD)


def james_lean_mass(body: Body, model: str) -> float:
    """In kilograms (Ampleman 2020, Eqs. 18 and 19). Bodies beyond its range are refused in `model`'s name."""
    _check_adult(body, model, heaviest_kg=200)
    weight, height = body.weight_kg, body.height_cm
    linear, quadratic = (1.1, 128) if body.sex == "male" else (1.07, 148)
    peak_kg = linear / (2 * quadratic) * height**2
    if weight > peak_kg:
        raise InputError(
            f"weight_kg must be at most {math.floor(peak_kg)} for a {body.sex} of {height:g} cm in the "
            f"{model} model, not {weight:g}: its lean mass formula fails in the obese; use the eleveld model"
        )
    return linear * weight - quadratic * (weight / height) ** 2


def rise(x: float, half: float, slope: float = 1.0) -> float:
    """A sigmoid from 0 to 1 that passes 0.5 at `half`."""
    return x**slope / (x**slope + half**slope)


def fat_free_mass(body: Body) -> float:
    """Al-Sallami 2015, in kilograms."""
    if body.sex == "male":
        return (
            (0.88 + 0.12 * rise(body.age_years, 13.4, 12.7)) * 9270 * body.weight_kg / (6680 + 216 * body.bmi)
        )
    return (1.11 - 0.11 * rise(body.age_years, 7.1, 1.1)) * 9270 * body.weight_kg / (8780 + 244 * body.bmi)
