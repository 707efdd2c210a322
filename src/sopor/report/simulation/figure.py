"""A simulation's traces as one Matplotlib figure."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from sopor.control.outcome import Outcome
from sopor.report.simulation import views
from sopor.report.style import BLUE, PURPLE


def plot_simulation(outcome: Outcome) -> Figure:
    figure, panels = plt.subplots(
        3, 1, sharex=True, figsize=(9, 6.5), height_ratios=(3, 2, 2), layout="constrained"
    )
    figure.suptitle(f"{outcome.scenario.name} (simulated), {outcome.controller} controller", parse_math=False)
    rows, (unit_s, time_title) = views.drawn_rows(outcome), views.time_axis(outcome)
    if outcome.population is not None:
        spread = outcome.population.spread
        for axes, name, color in zip(panels, ("actual", "ce_ug_ml"), (BLUE, PURPLE), strict=False):
            low, high = spread[f"{name}_p5"], spread[f"{name}_p95"]
            axes.fill_between(
                spread["time_s"] / unit_s, low, high, color=color, alpha=0.15, lw=0, label="90% of patients"
            )
    for axes, (title, lines) in zip(panels, views.panels(outcome).items(), strict=True):
        for line in lines:
            axes.plot(
                rows["time_s"] / unit_s, rows[line.column], color=line.color, lw=line.width, label=line.label
            )
        axes.set(ylabel=title, ylim=(min(0, *(rows[line.column].min() for line in lines)), None))
    for event in outcome.scenario.disturbances:
        span = (event.time_s / unit_s, (event.time_s + event.duration_s) / unit_s)
        color = views.DISTURBANCE_COLORS[event.kind]
        panels[0].axvspan(*span, color=color, alpha=0.2, lw=0, label=event.kind.replace("_", " "))
    for axes in panels[:2]:
        handles = dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
        axes.legend(handles.values(), handles, fontsize="small", ncols=3, loc="upper right")
    panels[2].set(xlabel=time_title, xlim=(0, outcome.scenario.duration_s / unit_s))
    return figure
