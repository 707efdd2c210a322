"""What every evaluation shares: folds of subjects, the subjects that a model has seen, and the names."""

from collections import Counter
from collections.abc import Sequence

from sopor.depth.model import Label, Model
from sopor.errors import InputError
from sopor.training.cases import Case
from sopor.training.class_labels import scored_rows, sorted_classes
from sopor.training.contract import BaseTrainer

Entry = tuple[BaseTrainer | Model, Sequence[Case]]
"""A method to cross-validate or a model to score, and the cases that hold its measures."""

_MOST_SINGLE_FOLDS = 20
_USUAL_FOLDS = 10


def entry_names(entries: Sequence[Entry]) -> list[str]:
    """A name of its own for each, since tables pool the rows that share one."""
    beside_trainers = any(isinstance(entry, BaseTrainer) for entry, _ in entries)
    names: list[str] = []
    for entry, _ in entries:
        name = (
            entry.variant
            if isinstance(entry, BaseTrainer)
            else entry.method + " (trained model)" * beside_trainers
        )
        while name in names:
            name += "'"
        names.append(name)
    return names


def subject_folds(cases: Sequence[Case], folds: int | None) -> list[list[str]]:
    """The test subjects of each fold, dealt so that those with a rare class are spread over the folds.

    Without `folds`, each of up to 20 subjects is a fold, and more share 10.
    """
    held: dict[str, set[Label]] = {}
    owners: dict[str, Case] = {}
    for case in cases:
        held.setdefault(case.subject, set()).update(scored_rows(case)[1])
        owner = owners.setdefault(case.fingerprint, case)
        if owner.subject != case.subject:
            raise InputError(
                f"subjects {owner.subject!r} and {case.subject!r} have the same recording, so it would be "
                "tested on its own training data; list it under one subject"
            )
    if len(held) < 2:
        raise InputError(
            f"the cohort has one subject that can be used, {cases[0].subject!r}, and testing by subject "
            "needs two or more; add subjects, or score a trained model with --model"
        )
    if folds is None:
        folds = len(held) if len(held) <= _MOST_SINGLE_FOLDS else _USUAL_FOLDS
    if not 2 <= folds <= len(held):
        raise InputError(f"folds must be from 2 to the number of subjects, {len(held)}, not {folds}")
    holders = Counter(label for labels in held.values() for label in labels)
    rare_first = sorted(sorted_classes(holders), key=holders.__getitem__)
    dealt = sorted(held, key=lambda subject: [label not in held[subject] for label in rare_first])
    return [dealt[fold::folds] for fold in range(folds)]


def subjects_seen(model: Model, cases: Sequence[Case], notes: list[str]) -> set[str]:
    """The subjects with a recording that the model was trained on. If there are any, a note says so."""
    seen = {case.subject for case in cases if case.fingerprint in model.provenance.fingerprints}
    if seen:
        notes.append(
            f"the model was trained on {len(seen)} of these {len({case.subject for case in cases})} "
            "subjects; their figures are given as training, and overstate its accuracy on new subjects"
        )
    return seen
