"""`sopor simulate`: closed-loop anesthesia on a simulated patient."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from sopor.cli import options
from sopor.cli.printing import print_table, print_written

if TYPE_CHECKING:
    from sopor.simulation import Simulation

_SCENARIOS = (
    "nominal, patient or neurological (18 h at suppression ratios 0.8, 0.5 and 0.2), "
    "surgery (1 h at index 50), benchmark (the published protocol on 1,000 patients), or a TOML file."
)
_CONTROLLERS = (
    "adaptive (the default; learns the patient), pid (a baseline for the index), thesis (Ampleman's PID) "
    "or tci (open loop)."
)
_PLANTS = (
    "neural (Wilson-Cowan model), fast (its tabulated curve), bis (a published curve of the index) or eeg "
    "(simulated EEG through sopor's monitor). Default: eeg for an index, fast for a population, "
    "else neural."
)


def run(
    out: options.OutFolder,
    scenario: Annotated[str, Argument(metavar="SCENARIO", help=_SCENARIOS)] = "nominal",
    controller: Annotated[str | None, Option(metavar="NAME", help=_CONTROLLERS)] = None,
    plant: Annotated[str | None, Option(metavar="NAME", help=_PLANTS)] = None,
    patients: Annotated[
        int | None, Option(metavar="N", help="Also run this many virtual patients, and report their spread.")
    ] = None,
    duration: Annotated[int | None, Option(metavar="SECONDS", help="Stop after this simulated time.")] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Seed of the noise, the EEG and the patients.")
    ] = None,
    no_report: options.NoReport = False,
) -> None:
    """Steer propofol by a suppression ratio or the depth index, on a simulated patient.

    Writes loop.csv, summary.json and report.html; also population.csv with --patients, and eeg.edf with the eeg plant. No pump is ever driven.

    Example: sopor simulate surgery --out results

    A scenario file is as short as this. It also takes measure, plant, controller, limits, noise, disturbances, profile, remifentanil, pump, pid, population and seed.

    duration_s = 7200

    targets = [{ time_s = 0, value = 0.8 }, { time_s = 3600, value = "wake" }]

    patient = { sex = "female", age_years = 65, weight_kg = 60, height_cm = 160 }
    """  # noqa: E501  (the help keeps line breaks)
    from sopor._output import check_folder
    from sopor.simulation import simulate

    check_folder(out)
    result = simulate(
        scenario, controller=controller, plant=plant, patients=patients, duration_s=duration, seed=seed
    )
    result.save(out, report=not no_report)
    _print(result)
    print_written(out, report=not no_report)


def _print(result: "Simulation") -> None:
    from sopor.report.simulation import views

    print(f"Simulated: {views.setup(result)}")
    print_table(views.target_table(result))
    print("; ".join(f"{label} {value}" for label, value, _ in views.headline(result)[3:]))
    if result.population is not None:
        print(f"{len(result.population.patients):,} simulated patients, median (95th percentile):")
        print_table(views.population_table(result))
        for label, value, detail in views.score_tiles(result):
            print(f"{label}: {value} ({detail})")
