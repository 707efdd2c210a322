"""`sopor simulate`: closed-loop anesthesia on a simulated patient."""

from typing import Annotated

from typer import Argument, Option

from sopor._output import check_folder
from sopor.cli import options
from sopor.cli.printing import print_table, print_written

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
    from sopor.report.simulation.views import brief_parts
    from sopor.simulation import simulate

    check_folder(out)
    result = simulate(
        scenario, controller=controller, plant=plant, patients=patients, duration_s=duration, seed=seed
    )
    result.save(out, report=not no_report)
    for title, table, remarks in brief_parts(result):
        print(title)
        print_table(table)
        for remark in remarks:
            print(remark)
    print_written(out, report=not no_report)
