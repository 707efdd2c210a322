"""`sopor evaluate`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from sopor._output import check_folder
from sopor.cli import options
from sopor.cli.printing import print_table, print_written

if TYPE_CHECKING:
    import pandas as pd

_CONSTANT = "constant_"
_HEADERS = {
    "sensitivity": "accuracy",
    "nearest_neighbor": "within one class",
    "mean_error": "mean absolute error",
    "limit_low": "lower limit",
    "limit_high": "upper limit",
}


def run(
    cohort: options.Cohort,
    out: options.OutFolder,
    method: Annotated[
        list[str] | None, Option(metavar="NAME", help=f"{options.METHOD_HELP} Repeat it to compare methods.")
    ] = None,
    model: options.ModelFile = None,
    folds: Annotated[
        int | None,
        Option(
            metavar="N", help="Groups of test subjects. Default: one a subject up to 20 subjects, else 10."
        ),
    ] = None,
    no_report: options.NoReport = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Measure accuracy on subjects that were not trained on.

    --method trains and tests in turn, split by subject. --model scores a trained model.
    With neither, the shipped index is scored.

    Example: sopor evaluate cohort.csv --method arma --method higuchi --out out
    """
    from sopor.evaluation import evaluate

    check_folder(out)
    evaluation = evaluate(cohort, method or (), model=model, folds=folds, jobs=jobs, scheduler=scheduler)
    evaluation.save(out, report=not no_report)
    if evaluation.summary()["simulated"]:
        print("The recordings are simulated.")
    print_table(_readable(evaluation.headline))
    print_written(out, report=not no_report)


def _readable(headline: "pd.DataFrame") -> "pd.DataFrame":
    """Without the intervals, and with the best constant answer's figure after each one that has it."""
    names: list[str] = []
    for name in headline.columns:
        if name in _HEADERS or not (name.endswith(("_low", "_high")) or name.startswith(_CONSTANT)):
            names += [name, *({_CONSTANT + name.removeprefix("mean_")} & set(headline.columns))]
    headers = {name: _HEADERS.get(name, name).replace("_", " ") for name in names}
    return headline[names].rename(
        columns=headers | {n: "(constant)" for n in names if n.startswith(_CONSTANT)}
    )
