"""BIDS events files, whose numbers are trigger codes and sample numbers, not trends."""

import numpy as np

from sopor.io.tables.table import Table


def event_names(table: Table) -> np.ndarray | None:
    """Each row's `trial_type`, or else its `value`, as text. None if the table is no BIDS events file."""
    if not table.has_header or table.find("onset") is None:
        return None
    kind, code = table.find("trial_type"), table.find("value")
    if kind is None and not table.name.casefold().endswith("_events.tsv"):
        return None
    columns = [table.text(column) for column in (kind, code) if column is not None]
    return np.array([cells[0] or cells[-1] for cells in zip(*columns, strict=True)]) if columns else None
