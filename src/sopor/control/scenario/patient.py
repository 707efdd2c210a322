"""A simulated patient: what a controller may know of them, and what is hidden."""

from dataclasses import dataclass
from typing import Literal

from sopor._settings import check_choice, check_range
from sopor.errors import InputError
from sopor.physiology.pharmacokinetics import Body, Pharmacokinetics, eleveld, marsh, schnider
from sopor.physiology.remifentanil import eleveld_remifentanil, minto


@dataclass(frozen=True, kw_only=True)
class PkError:
    """Factors by which the patient's true pharmacokinetics differ from the model's.

    Args:
        v1: On the central volume.
        v2: On the fast compartment's volume.
        v3: On the slow compartment's volume.
        cl1: On the clearance by elimination.
        cl2: On the fast compartment's clearance.
        cl3: On the slow compartment's clearance.
        ke0: On the effect site's rate.
    """

    v1: float = 1.0
    v2: float = 1.0
    v3: float = 1.0
    cl1: float = 1.0
    cl2: float = 1.0
    cl3: float = 1.0
    ke0: float = 1.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_range(f"patient.pk_error.{name}", value, 0.001, 1000)

    def apply(self, model: Pharmacokinetics) -> Pharmacokinetics:
        """Scale a model.

        Args:
            model: The typical patient.

        Returns:
            The patient with these errors.
        """
        return model.scaled(**dict(zip(vars(model), vars(self).values(), strict=True)))


@dataclass(frozen=True, kw_only=True)
class Patient:
    """Demographics, which a controller sees, and factors on the typical patient, which it doesn't.

    Args:
        sex: "male" or "female".
        age_years: Age.
        weight_kg: Total body weight.
        height_cm: Height.
        model: The pharmacokinetics of propofol that the controller is told.
        opioids: Whether Eleveld's model takes its form for a patient who also gets an opioid.
        true_model: Hidden: the model that the patient follows, if it is another.
        pk_error: Hidden factors on that model.
        sensitivity: Hidden factor on the concentration of propofol that the brain feels.
        steepness: Hidden factor on the Hill exponent.
        zeta: Hidden factor on ζ of the Wilson-Cowan model.
        k_beta: Hidden factor on its k_β.
        nu: Hidden factor on its ν.
        remifentanil_pk_error: Hidden factors on the pharmacokinetics of remifentanil.
        remifentanil_sensitivity: Hidden factor on the remifentanil that the brain feels.
        delay_s: Hidden delay of the "bis" and "eeg" plants, on top of the curve's or the monitor's own.
    """

    sex: Literal["male", "female"] = "male"
    age_years: float = 53.0
    weight_kg: float = 77.0
    height_cm: float = 177.0
    model: Literal["schnider", "marsh", "eleveld"] = "schnider"
    opioids: bool = False
    pk_error: PkError = PkError()
    sensitivity: float = 1.0
    steepness: float = 1.0
    zeta: float = 1.0
    k_beta: float = 1.0
    nu: float = 1.0
    true_model: Literal["schnider", "marsh", "eleveld"] | None = None
    remifentanil_pk_error: PkError = PkError()
    remifentanil_sensitivity: float = 1.0
    delay_s: float = 0.0

    def __post_init__(self) -> None:
        check_choice("patient.model", self.model, ("schnider", "marsh", "eleveld"))
        check_choice("patient.true_model", self.true_model or self.model, ("schnider", "marsh", "eleveld"))
        if self.opioids and "eleveld" not in (self.model, self.true_model):
            raise InputError('patient.opioids has no part in this model; remove it, or set model = "eleveld"')
        check_range("patient.sensitivity", self.sensitivity, 0.01, 100)
        check_range("patient.remifentanil_sensitivity", self.remifentanil_sensitivity, 0.001, 1000)
        check_range("patient.delay_s", self.delay_s, 0, 300)
        check_range("patient.steepness", self.steepness, 0.1, 10)
        for name in ("zeta", "k_beta", "nu"):
            check_range(f"patient.{name}, a factor on the default,", getattr(self, name), 0.25, 4)
        for model in {self.model, self.true_model or self.model}:
            self._typical(model)

    @property
    def body(self) -> Body:
        """The demographics alone."""
        return Body(
            sex=self.sex, age_years=self.age_years, weight_kg=self.weight_kg, height_cm=self.height_cm
        )

    def expected_pk(self) -> Pharmacokinetics:
        """What the demographics predict.

        Returns:
            The pharmacokinetics of propofol that a controller is told.
        """
        return self._typical(self.model)

    def true_pk(self) -> Pharmacokinetics:
        """What the patient does with the drug.

        Returns:
            The pharmacokinetics of propofol with the hidden model and factors.
        """
        return self.pk_error.apply(self._typical(self.true_model or self.model))

    def _typical(self, model: str) -> Pharmacokinetics:
        if model == "eleveld":
            return eleveld(self.body, opioids=self.opioids)
        return schnider(self.body) if model == "schnider" else marsh(self.body)


@dataclass(frozen=True, kw_only=True)
class Remifentanil:
    """Remifentanil tied to the propofol. With it the index follows Bouillon's surface, not Eleveld's curve.

    Args:
        ug_per_mg: Micrograms with each milligram of propofol; 0 for none.
        model: Its pharmacokinetics.
    """

    ug_per_mg: float = 0.0
    model: Literal["eleveld", "minto"] = "eleveld"

    def __post_init__(self) -> None:
        check_range("remifentanil.ug_per_mg", self.ug_per_mg, 0, 20)
        check_choice("remifentanil.model", self.model, ("eleveld", "minto"))

    def expected_pk(self, body: Body) -> Pharmacokinetics:
        """What the demographics predict.

        Args:
            body: The patient's.

        Returns:
            The pharmacokinetics of remifentanil, in µg and ng/mL.
        """
        return minto(body) if self.model == "minto" else eleveld_remifentanil(body)
