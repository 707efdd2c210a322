"""The figures of docs/benchmark.md and docs/thesis-loop.md: python -m validation.simulation [PART ...]

All are on simulated patients. With --rebuild-table the fast plant's table is made again.
"""

import dataclasses
import itertools
import sys
import warnings

import numpy as np
import pandas as pd
import tivatci
from scipy.signal import welch

from benchmarks.harness import show
from sopor.control import LinearLoop, Population, Target, load_scenario, ziegler_nichols
from sopor.control.drawing import draw_patients
from sopor.errors import SoporWarning
from sopor.physiology.column_suppression import frame_suppression, sweep_suppression
from sopor.physiology.drug_effect import CURVES_FILE
from sopor.physiology.wilson_cowan import CorticalColumns, WilsonCowan
from sopor.simulation import simulate
from validation import closed_loop

# From a separate, earlier implementation of the same equations.
EXPECTED_STEADY = {
    "nominal": (0.827, 0.501, 0.196),
    "patient": (0.824, 0.501, 0.196),
    "neurological": (0.818, 0.502, 0.381),
}


def model():
    sweep = sweep_suppression([10, 12, 15, 20, 25, 30, 40, 50, 60, 69], duration_s=600)
    for row in sweep.itertuples():
        show(f"ratio at c2 {row.c2}", row.ratio, "")
    show("the estimator converges in, at least", sweep["convergence_s"].min(), "s")
    show("and at most", sweep["convergence_s"].max(), "s")
    show("range of the ratio over ν × 0.5 to 2", np.ptp(sweep_suppression([30], nu=[0.5, 1, 2])["ratio"]), "")
    printed = sweep_suppression([10, 15, 20, 25, 30], model=WilsonCowan.printed())
    show("lowest ratio with the printed k_β", printed["ratio"].min(), "")
    for c2 in (10, 15, 20):
        freqs, power = welch(CorticalColumns().run(c2, 330)[300 * 512 :], 512)
        show(f"frequency within bursts at c2 {c2}", freqs[freqs > 8][power[freqs > 8].argmax()], "Hz")


def pharmacokinetics():
    rates = np.repeat([120.0, 0, 10, 4], [60, 120, 1800, 1620])
    patients = draw_patients(dataclasses.replace(load_scenario(), population=Population(patients=20)))
    for name in ("schnider", "marsh", "eleveld"):
        gaps, imbalances = [], []
        for p in patients:
            table = dataclasses.replace(p, model=name, opioids=name == "eleveld").expected_pk().infuse(rates)
            peer = tivatci.Model(name, p.age_years, p.sex[0].upper(), p.weight_kg, p.height_cm)
            gaps.append(
                np.abs(peer.ce(len(rates), rates / 60) - table["ce_ug_ml"]).max() / table["ce_ug_ml"].max()
            )
            imbalances.append(
                (table["in_body_mg"] + table["eliminated_mg"] - table["infused_mg"]).abs().max()
            )
        show(f"{name}: largest difference from tivatci's Ce, of the peak", 100 * max(gaps), "%")
        show(f"{name}: largest mass imbalance", max(imbalances), "mg")


def design():
    tuning = ziegler_nichols()
    for name, value in {**tuning._asdict(), **tuning.gains._asdict()}.items():
        show(name, value, "")
    for name, loop in (("Ziegler-Nichols", LinearLoop(gains=tuning.gains)), ("0.15 × those", LinearLoop())):
        margins = loop.margins()
        for key in ("gain_margin_db", "phase_margin_deg", "roll_off_db_decade"):
            show(f"{name}: {key}", margins[key], "")


def thesis():
    for name, expected in EXPECTED_STEADY.items():
        summary = _show_run(name, "thesis")
        gap = np.abs(np.subtract([step["steady_value"] for step in summary["targets"]], expected)).max()
        show(f"{name}: furthest from the expected steady values", gap, "")


def adaptive():
    for name in EXPECTED_STEADY:
        _show_run(name, "adaptive")


def open_loop():
    for name in EXPECTED_STEADY:
        _show_run(name, "tci")


def _show_run(name, controller):
    result = simulate(name, controller=controller)
    summary = result.summary()
    for step in summary["targets"]:
        show(f"{name}: steady value at {step['target']}", step["steady_value"], "")
    show(f"{name}: overshoot", summary["overshoot_percent"], "%")
    show(f"{name}: undershoot", summary["undershoot_percent"], "%")
    show(f"{name}: reaches 0.77 in", summary["reach_time_s"], "s")
    show(f"{name}: last effect-site concentration", result.loop["ce_ug_ml"].iloc[-1], "µg/mL")
    return summary


def population():
    _show_overshoot("neurological", 0.8)
    _show_overshoot("patient", 0.3)
    for controller in ("adaptive", "thesis", "tci"):
        run = simulate("patient", controller=controller, patients=200).population
        for step in run.summary()["targets"]:
            name = f"{controller}, {step['reachable']} patients who can reach {step['target']}"
            past = np.fmax(step["overshoot_percent"]["p95"], step["undershoot_percent"]["p95"])
            show(f"{name}: past it, 95th pct.", past, "%")
            show(f"{name}: those who do", step["reached"], "")
            show(f"{name}: their median time", step["reach_time_s"]["p50"], "s")
        show(f"{controller}: highest effect-site concentration", run.patients["max_ce_ug_ml"].max(), "µg/mL")


def _show_overshoot(name, target):
    scenario = dataclasses.replace(load_scenario(name), targets=(Target(value=target),), duration_s=5000)
    overshoot = simulate(scenario, patients=200).population.summary()["targets"][0]["overshoot_percent"]
    show(
        f"adaptive, patients around {name}, induction to {target}: overshoot, 95th pct.",
        overshoot["p95"],
        "%",
    )


def fast_plant():
    steps = (Target(value=0.8), Target(time_s=4000, value=0.5), Target(time_s=8000, value=0.2))
    scenario = dataclasses.replace(load_scenario(), targets=steps, duration_s=12_000)
    fast, neural = (simulate(scenario, plant=plant, patients=6).population for plant in ("fast", "neural"))
    gaps = (fast.targets["steady_value"] - neural.targets["steady_value"]).abs()
    show("6 patients, fast against neural: steady ratio differs by at most", gaps.max(), "")
    for name in ("overshoot_percent", "undershoot_percent"):
        show(f"{name} by at most", (fast.patients[name] - neural.patients[name]).abs().max(), "points")
    doses = fast.patients["total_dose_mg"] / neural.patients["total_dose_mg"]
    show("dose by at most", 100 * (doses - 1).abs().max(), "%")


def rebuild_table():
    """c2 goes downward, because at low c2 some columns stop bursting and take long to start again."""
    levels = [
        69,
        65,
        60,
        55,
        52.5,
        50,
        47.5,
        45,
        42.5,
        40,
        35,
        30,
        25,
        22,
        20,
        17,
        15,
        13,
        12,
        11,
        10.5,
        10.25,
        10,
    ]
    zetas = [0.94, 0.95, 0.96, 0.97, 0.98, 0.99, 1, 1.02, 1.04, 1.06, 1.08, 1.1]
    rows = []
    for zeta, k_beta in itertools.product(zetas, np.arange(925, 1101, 25) / 1000):
        column = CorticalColumns(WilsonCowan().scaled(zeta=zeta, k_beta=k_beta))
        row = {"zeta": zeta, "k_beta": k_beta}
        # The default column's curve is inverted to get c2, so it must be smooth.
        patience = 5 if zeta == k_beta == 1 else 1
        for c2 in levels:
            settling_s, duration_s = (110, 25) if c2 > 13 else (150, 250)
            column.run(c2, patience * settling_s)
            row[c2] = frame_suppression(column.run(c2, patience * duration_s)).mean()
        rows.append(row)
    pd.DataFrame(rows)[["zeta", "k_beta", *levels[::-1]]].round(3).to_csv(str(CURVES_FILE), index=False)


def main(names=()):
    warnings.simplefilter("ignore", SoporWarning)
    if "--rebuild-table" in names:
        rebuild_table()
        return
    parts = (model, pharmacokinetics, design, thesis, adaptive, open_loop, population, fast_plant)
    for part in (*parts, *closed_loop.PARTS):
        if not names or part.__name__ in names:
            print(f"Simulation: {part.__name__}")
            part()


if __name__ == "__main__":
    main(sys.argv[1:])
