"""Published curves from effect-site concentrations to BIS, and their spread between patients."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sopor._settings import check_range
from sopor._types import Floats
from sopor.errors import InputError
from sopor.physiology.pharmacokinetics import Body

# The typical patient's suppression ratio: Ampleman 2020, Eq. 24.
SUPPRESSION_C50_UG_ML = 5.5
SUPPRESSION_GAMMA = 6.6


@dataclass(frozen=True, kw_only=True)
class Pharmacodynamics:
    """index = baseline / (1 + U^γ), where the potency U adds up each drug's concentration over its C50.

    Args:
        baseline: The index without drug.
        c50_ug_ml: The propofol that alone halves the index.
        gamma: γ where U is below 1.
        gamma_above: γ where U is above 1.
        remifentanil_c50_ng_ml: The remifentanil that alone halves the index; infinite if it has no part.
        delay_s: How long the index trails the effect site.
        c50_sd: Between patients, the SD of the logarithm of propofol's C50.
        remifentanil_c50_sd: The same for remifentanil's.
        gamma_sd: The same for γ.
    """

    baseline: float
    c50_ug_ml: float
    gamma: float
    gamma_above: float
    remifentanil_c50_ng_ml: float = math.inf
    delay_s: float = 0.0
    c50_sd: float = 0.0
    remifentanil_c50_sd: float = 0.0
    gamma_sd: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if (name, value) != ("remifentanil_c50_ng_ml", math.inf):
                check_range(name, value, 0 if name.endswith(("_sd", "_s")) else 0.001)

    def index(self, ce_ug_ml: ArrayLike, remifentanil_ng_ml: ArrayLike = 0.0) -> Floats:
        """The steady index.

        Args:
            ce_ug_ml: Propofol at the effect site, of any shape.
            remifentanil_ng_ml: Remifentanil at the effect site, which is broadcast against it.

        Returns:
            The index, from `baseline` down to 0, in the same shape.
        """
        propofol, remifentanil = np.asarray(ce_ug_ml, float), np.asarray(remifentanil_ng_ml, float)
        if (propofol < 0).any() or (remifentanil < 0).any():
            raise InputError("concentrations must be 0 or more")
        potency = propofol / self.c50_ug_ml + remifentanil / self.remifentanil_c50_ng_ml
        return hill_index(potency, self.baseline, self.gamma, self.gamma_above)

    def ce_for(self, index: ArrayLike) -> Floats:
        """The inverse of `index` for propofol alone.

        Args:
            index: Of any shape.

        Returns:
            The concentration in µg/mL: 0 from the baseline up, and infinite at an index of 0.
        """
        with np.errstate(divide="ignore"):
            odds = np.maximum(self.baseline / np.maximum(np.asarray(index, float), 0) - 1, 0)
        return self.c50_ug_ml * odds ** (1 / np.where(odds < 1, self.gamma, self.gamma_above))


def hill_index(
    potency: Floats, baseline: float, gamma: float | Floats, gamma_above: float | Floats
) -> Floats:
    """The curve of `Pharmacodynamics`, for many patients at once."""
    return baseline / (1 + potency ** np.where(potency < 1, gamma, gamma_above))


def eleveld_effect(body: Body) -> Pharmacodynamics:
    """Propofol's effect on BIS by Eleveld 2018. The old need less drug, and their index trails further.

    The delay is 15 + exp(0.0517 × age) seconds. Some implementations take age − 35 there.

    Args:
        body: Only the age matters.

    Returns:
        The typical patient of this age.
    """
    return Pharmacodynamics(
        baseline=93.0,
        c50_ug_ml=3.08 * math.exp(-0.00635 * (body.age_years - 35)),
        gamma=1.89,
        gamma_above=1.47,
        delay_s=15 + math.exp(0.0517 * body.age_years),
        c50_sd=math.sqrt(0.242),
    )


def bouillon_effect() -> Pharmacodynamics:
    """The additive surface of propofol and remifentanil on BIS by Bouillon 2004.

    Returns:
        The typical patient, who is the same at every age.
    """
    c50_sd, remifentanil_c50_sd, gamma_sd = (math.sqrt(math.log1p(cv**2)) for cv in (0.182, 0.888, 0.304))
    return Pharmacodynamics(
        baseline=97.4,
        c50_ug_ml=4.47,
        gamma=1.43,
        gamma_above=1.43,
        remifentanil_c50_ng_ml=19.3,
        c50_sd=c50_sd,
        remifentanil_c50_sd=remifentanil_c50_sd,
        gamma_sd=gamma_sd,
    )
