"""`sopor evaluate`."""

from typing import Annotated

from typer import Option

from sopor._output import check_folder, one_line
from sopor.cli import options
from sopor.cli.printing import print_written

_WIDTH = 80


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
    from sopor.report.evaluation.brief import brief_table

    check_folder(out)
    evaluation = evaluate(cohort, method or (), model=model, folds=folds, jobs=jobs, scheduler=scheduler)
    evaluation.save(out, report=not no_report)
    if evaluation.summary()["simulated"]:
        print("The recordings are simulated.")
    table = brief_table(evaluation.headline).rename(columns=one_line)
    print(table.to_string(line_width=_WIDTH))
    print_written(out, report=not no_report)
