"""Remifentanil in three compartments and an effect site: the models of Minto and Eleveld."""

import math

import numpy as np

from sopor.physiology.pharmacokinetics import Body, Pharmacokinetics, fat_free_mass, james_lean_mass, rise

REMIFENTANIL_SD = np.sqrt([0.104, 0.115, 0.810, 0.0197, 0.0547, 0.285, 1.26])
"""Between patients, the SD of the logarithm of each field of `Pharmacokinetics` (Eleveld 2017)."""


def minto(body: Body) -> Pharmacokinetics:
    """Remifentanil by Minto 1997.

    Args:
        body: An adult. The James lean mass peaks and then falls with weight, so heavier bodies are refused.

    Returns:
        The typical patient of this body. Rates in µg/min give concentrations in ng/mL.
    """
    age, lean = body.age_years - 40, james_lean_mass(body, "minto") - 55
    return Pharmacokinetics(
        v1_l=5.1 - 0.0201 * age + 0.072 * lean,
        v2_l=9.82 - 0.0811 * age + 0.108 * lean,
        v3_l=5.42,
        cl1_l_min=2.6 - 0.0162 * age + 0.0191 * lean,
        cl2_l_min=2.05 - 0.0301 * age,
        cl3_l_min=0.076 - 0.00113 * age,
        ke0_per_min=0.595 - 0.007 * age,
    )


def eleveld_remifentanil(body: Body) -> Pharmacokinetics:
    """Remifentanil by Eleveld 2017.

    Args:
        body: Of any age. The effect site's rate was fitted to adults only.

    Returns:
        The typical patient of this body. Rates in µg/min give concentrations in ng/mL.
    """
    reference = Body(sex="male", age_years=35, weight_kg=70, height_cm=170)
    age, older = body.age_years, body.age_years - reference.age_years
    size = fat_free_mass(body) / fat_free_mass(reference)
    maturity = rise(body.weight_kg, 2.88, 2) / rise(reference.weight_kg, 2.88, 2)
    sex = 1 if body.sex == "male" else 1 + 0.47 * rise(age, 12, 6) * (1 - rise(age, 45, 6))
    v2 = size * math.exp(-0.00327 * older) * sex
    v3 = size * math.exp(-0.0315 * older - 0.026 * (body.weight_kg - reference.weight_kg))
    return Pharmacokinetics(
        v1_l=5.81 * size * math.exp(-0.00554 * older),
        v2_l=8.82 * v2,
        v3_l=5.03 * v3,
        cl1_l_min=2.58 * size**0.75 * maturity * sex * math.exp(-0.00327 * older),
        cl2_l_min=1.72 * v2**0.75 * math.exp(-0.00554 * older) * sex,
        cl3_l_min=0.124 * v3**0.75 * math.exp(-0.00554 * older),
        ke0_per_min=1.09 * math.exp(-0.0289 * older),
    )
