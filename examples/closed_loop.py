"""Steer a simulated patient to 80% suppression with four controllers, one of them written here.

Usage: python examples/closed_loop.py [OUT_FOLDER] [--quick]
"""

import argparse
from pathlib import Path

import numpy as np

import sopor
from sopor.control import Briefing, Noise, Patient, Scenario, Target


class Proportional:
    """A fixed rate for the body's clearance, corrected in proportion to the error."""

    def __init__(self, briefing: Briefing) -> None:
        self.clearance = np.array([model.cl1_l_min + model.cl3_l_min for model in briefing.models])

    def command(self, measured: np.ndarray, target: float) -> np.ndarray:
        return self.clearance * (6 + 4 * np.nan_to_num(target - measured))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=Path("out/closed_loop"))
    parser.add_argument(
        "--quick", action="store_true", help="a shorter run, with the fast plant and no reports"
    )
    args = parser.parse_args()

    scenario = Scenario(
        name="a sensitive patient",
        duration_s=3600 if args.quick else 14_400,
        targets=(Target(value=0.8),),
        patient=Patient(sex="female", age_years=70, weight_kg=58, height_cm=160, sensitivity=1.25),
        noise=Noise(measurement_sd=0.02),
        plant="fast" if args.quick else "neural",
    )
    for name, controller in {
        "adaptive": "adaptive",
        "thesis": "thesis",
        "tci": "tci",
        "proportional": Proportional,
    }.items():
        result = sopor.simulate(scenario, controller=controller)
        result.save(args.out / name, report=not args.quick)
        summary = result.summary()
        print(
            f"{name} (simulated): overshoot {summary['overshoot_percent']:.1f}%, "
            f"steady error {summary['steady_error']:.3f}, dose {summary['total_dose_mg']:.0f} mg"
        )


if __name__ == "__main__":
    main()
