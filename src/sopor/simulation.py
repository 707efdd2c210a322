"""One call that runs a closed loop in simulation. No pump is ever driven."""

import dataclasses
import os
from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

from sopor._output import json_ready, notebook_html, staged_folder, stamp, write_csv, write_json
from sopor._settings import plain_settings
from sopor.control.design import LinearLoop
from sopor.control.loop import MakeController
from sopor.control.outcome import Outcome, run_scenario
from sopor.control.scenario.fields import Scenario
from sopor.control.scenario.reading import FORMAT_VERSION, load_scenario
from sopor.errors import check_type, warn_each

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Simulation(Outcome):
    """A simulated case.

    `loop` is the table of loop.csv and `notes` tells of missed targets and large excursions. `population`
    holds the tables of a population run, and `eeg` the recording of the "eeg" plant; otherwise they are None.
    """

    def summary(self) -> dict[str, Any]:
        """The figures, notes and settings.

        Returns:
            The content of summary.json. With a population on an index, "score" has the benchmark's figures.
        """
        scenario = self.scenario
        summary = {
            **stamp("simulation", 1),
            "simulated": True,
            "name": scenario.name,
            "controller": self.controller,
            "plant": scenario.chosen_plant,
            "measure": scenario.measure,
            "duration_s": scenario.duration_s,
            **self.performance,
            "notes": self.notes,
        }
        if self.controller == "thesis":
            linear = LinearLoop.of(scenario)
            summary["design"] = {**linear.gains._asdict(), **linear.margins()}
        if self.population is not None:
            summary["population"] = self.population.summary()
            if score := self.population.score():
                summary["score"] = score
        summary["settings"] = {"format_version": FORMAT_VERSION, **plain_settings(scenario)}
        return json_ready(summary)

    def plot(self) -> "Figure":
        """The measurement, the concentration and the rate.

        Returns:
            A Matplotlib figure.
        """
        from sopor.report.simulation.figure import plot_simulation

        return plot_simulation(self)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write loop.csv, summary.json and report.html, and any population's tables and eeg.edf.

        Args:
            folder: Where to write.
            report: Whether to write report.html.
        """
        with staged_folder(folder) as stage:
            write_csv(stage / "loop.csv", self.loop)
            write_json(stage / "summary.json", self.summary())
            if self.population is not None:
                write_csv(stage / "population.csv", self.population.patients.round(5))
                write_csv(stage / "population_targets.csv", self.population.targets.round(5))
            if self.eeg is not None:
                from sopor.io.edf_writing import write_edf

                write_edf(stage / "eeg.edf", self.eeg)
            if report:
                from sopor.report.simulation.page import write_simulation_report

                write_simulation_report(self, stage / "report.html")

    def __repr__(self) -> str:
        return f"<Simulation {self.scenario.name!r}: {self.controller} controller, {len(self.loop):,} s>"

    def _repr_html_(self) -> str:
        from sopor.report.simulation.views import brief_parts

        *earlier, (title, table, remarks) = brief_parts(self)
        parts = [*earlier, (title, table, [*remarks, *self.notes])]
        return "".join(notebook_html(*part) for part in parts)


def simulate(
    scenario: Scenario | str | os.PathLike[str] | Mapping[str, Any] = "nominal",
    *,
    controller: str | MakeController | None = None,
    plant: str | None = None,
    patients: int | None = None,
    duration_s: int | None = None,
    seed: int | None = None,
    progress: bool = True,
) -> Simulation:
    """Let a controller give propofol to a simulated patient. The options replace the scenario's own.

    `simulate("benchmark", controller=Mine).summary()["score"]` scores a controller on the published protocol.

    Args:
        scenario: A built-in one by name, a TOML file, a mapping with its keys, or a `Scenario`.
        controller: "adaptive", "pid", "thesis", "tci", or a function that takes a `sopor.control.Briefing`
            and returns a `sopor.control.Controller`.
        plant: "neural", "fast", "eeg" or "bis".
        patients: The size of a population that is run too.
        duration_s: A shorter one drops the targets and disturbances that would come after it.
        seed: Of the noise, the EEG and the population.
        progress: Whether a long run may show a progress bar.

    Returns:
        The traces, the figures and the notes.

    >>> result = simulate("patient", plant="fast", duration_s=3600)
    >>> result.summary()["overshoot_percent"] < 3
    True
    """
    check_type("scenario", scenario, Scenario | str | os.PathLike | Mapping, "a name, a file or a Scenario")
    check_type("duration_s", duration_s, Real | None, "a number of seconds")
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    custom = controller if callable(controller) else None
    changes: dict[str, Any] = {"controller": None if custom else controller, "plant": plant, "seed": seed}
    if patients is not None:
        changes["population"] = dataclasses.replace(scenario.population, patients=patients)
    if duration_s is not None:
        changes["duration_s"] = duration_s
        for name in ("targets", "disturbances"):
            changes[name] = tuple(event for event in getattr(scenario, name) if event.time_s < duration_s)
    scenario = dataclasses.replace(
        scenario, **{name: new for name, new in changes.items() if new is not None}
    )
    result = Simulation(**run_scenario(scenario, custom, progress=progress))
    warn_each(result.notes)
    return result
