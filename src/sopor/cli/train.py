"""`sopor train`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from sopor._output import check_file
from sopor.cli import options


def run(
    cohort: options.Cohort,
    method: Annotated[str, Option(metavar="NAME", help=options.METHOD_HELP)],
    out: Annotated[Path, Option(metavar="MODEL", help="The model file to write, such as model.json.")],
    credit: Annotated[
        str, Option(metavar="TEXT", help="Where the data came from; reports show it.", show_default=False)
    ] = "",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Train a model on your labeled recordings, for `sopor analyze --model`.

    It uses every subject; `sopor evaluate` tells how well the method does on new ones.

    Example: sopor train cohort.csv --method svm --out model.json
    """
    from sopor.training.fitting import train

    check_file(out)
    model = train(cohort, method, credit=credit, jobs=jobs, scheduler=scheduler)
    model.save(out)
    n_subjects, kind = model.provenance.n_subjects, "simulated " * model.provenance.simulated
    print(f"Trained {model.method} on {n_subjects} {kind}subject{'s' * (n_subjects != 1)}.")
    print(f"Use it with: sopor analyze FILE --model {out} --out DIR")
