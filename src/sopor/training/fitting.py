"""Training a model on a cohort."""

from sopor.depth.model import Model, Provenance
from sopor.errors import check_type
from sopor.training.cases import Cohort, load_cases
from sopor.training.contract import parse_method


def train(
    cohort: Cohort,
    method: str,
    *,
    credit: str = "",
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Model:
    """Train on every subject of a cohort. For the accuracy on new subjects, see `sopor.evaluate`.

    Args:
        cohort: A cohort file, a DataFrame like one, or its entries.
        method: A name with any options, such as `"index"` or `"svm:kernel=linear"`.
        credit: Where the data came from; it is stored in the model and shown in reports.
        jobs: Processes that analyze the recordings; by default one for each core.
        scheduler: The address of a Dask scheduler that does so instead.
        progress: Whether to show progress bars.

    Returns:
        The model, for `sopor.analyze(model=)` or to `save`.
    """
    check_type("credit", credit, str, "text")
    trainer = parse_method(method)
    need = trainer.measures()
    cases = load_cases(cohort, [need], jobs=jobs, scheduler=scheduler, progress=progress)[0][need]
    trainer.shows_progress = progress
    model = trainer.fit(cases)
    model.provenance = Provenance(
        n_subjects=len({case.subject for case in cases}),
        fingerprints=tuple(case.fingerprint for case in cases),
        simulated=any(case.simulated for case in cases),
        credit=credit,
    )
    return model
