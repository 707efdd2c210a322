"""The 0-100 depth index, from labels on that scale such as BIS."""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from sopor._progress import progress_bar
from sopor._types import Floats
from sopor.depth.index.features import RecentSpectra, network_input, wideness
from sopor.depth.index.model import IndexModel, Network
from sopor.depth.index.model import IndexSettings as Settings
from sopor.errors import InputError, warn
from sopor.measures.index_scale import AWAKE_FROM, SUPPRESSED_PERCENT, TARGET_RANGE
from sopor.tracks.contract import Measure
from sopor.training.cases import BLOCK_S, Case
from sopor.training.contract import BaseTrainer
from sopor.training.index_labels import check_scale, index_labels
from sopor.training.variation import variation

__all__ = ["Settings", "Trainer"]

_HIDDEN = (48, 24)
_ROWS_A_ROUND = 12_800
_LEAD_S = 10  # the networks aim this far ahead, to make up for the smoothing after them
_AWAKE_WEIGHT = 2.0
_FEWEST_LABELS = 20


class Trainer(BaseTrainer):
    classifies = False

    def measures(self) -> tuple[Measure, ...]:
        return ()

    def fit(self, cases: Sequence[Case]) -> IndexModel:
        examples = [_examples(case) for case in cases]
        spectra, labels = (np.concatenate(part) for part in zip(*examples, strict=True))
        _check_labels(labels)
        # Every subject counts the same, however long the operation.
        subjects = np.repeat([case.subject for case in cases], [len(own) for _, own in examples])
        _, owner, counts = np.unique(subjects, return_inverse=True, return_counts=True)
        chances = 1 / counts[owner]
        chances *= np.where(labels >= AWAKE_FROM, _AWAKE_WEIGHT, 1)
        views = {"wide": chances}
        if self.settings.any_device:
            wide = chances * wideness(spectra)
            views = {"narrow": chances} | ({"wide": wide} if wide.sum() > chances.sum() / 2 else {})
        networks: dict[str, list[Network]] = {view: [] for view in views}
        work = [view for view in views for _ in range(self.settings.networks)]
        # Threads only slow down matrices this small.
        with threadpool_limits(1), progress_bar("Training", len(work), show=self.shows_progress) as advance:
            for seed, view in enumerate(work, self.settings.seed):
                networks[view].append(self._network(view, spectra, labels, views[view], seed))
                advance(1)
        return IndexModel(self.settings, networks)

    def _network(self, view: str, spectra: Floats, labels: Floats, chances: Floats, seed: int) -> Network:
        """Each round draws and varies examples anew. The weights are the mean over the later rounds."""
        from sklearn.neural_network import MLPRegressor

        rng = np.random.default_rng(seed)
        network = MLPRegressor(
            hidden_layer_sizes=_HIDDEN,
            alpha=0.3,
            batch_size=256,
            learning_rate_init=2e-3,
            shuffle=False,
            random_state=seed,
        )
        targets = ((labels - 50) / 20).astype(np.float32)
        weights, biases = [], []
        for _ in range(self.settings.rounds):
            drawn = rng.choice(len(labels), _ROWS_A_ROUND, p=chances / chances.sum())
            shown = spectra[drawn]
            if self.settings.any_device:
                shown += variation(labels[drawn], view, rng)
            network.partial_fit(network_input(shown, view).astype(np.float32), targets[drawn])
            weights.append([layer.copy() for layer in network.coefs_])
            biases.append([layer.copy() for layer in network.intercepts_])
        return list(zip(_late_mean(weights), _late_mean(biases), strict=True))


def _late_mean(rounds: list[list[Floats]]) -> list[Floats]:
    late = rounds[len(rounds) // 2 :]
    return [np.array(layer, dtype=np.float64).mean(axis=0).round(5) for layer in zip(*late, strict=True)]


def _examples(case: Case) -> tuple[Floats, Floats]:
    """Spectra and labels, outside suppression, where the ratio and not the networks sets the index."""
    labeled, labels = index_labels(case)
    rows = (labeled[:, None] - _LEAD_S + np.array([-2, 0, 2])).ravel()
    order = np.argsort(rows, kind="stable")
    rows, labels = rows[order].clip(0), np.repeat(labels, 3)[order]
    recent, blocks = RecentSpectra(), []
    for start in range(0, len(case.index_input), BLOCK_S):
        block = recent.push(case.index_input[start : start + BLOCK_S])
        blocks.append(block[rows[(rows >= start) & (rows < start + BLOCK_S)] - start].astype(np.float32))
    spectra = np.concatenate(blocks)
    kept = np.isfinite(spectra[:, 0, 0]) & (
        case.trend["suppression_ratio"].to_numpy()[rows] < SUPPRESSED_PERCENT
    )
    return spectra[kept], labels[kept]


def _check_labels(labels: Floats) -> None:
    if len(labels) < 3 * _FEWEST_LABELS:
        raise InputError(
            f"only {len(labels) // 3} labels fall on usable, unsuppressed signal and the index needs "
            f"{_FEWEST_LABELS}; check the labels' times and the channel, or add recordings"
        )
    low, high = labels.min(), labels.max()
    check_scale(labels)
    if low == high:
        raise InputError(f"every label is {low:g}, so there is no scale to learn; add labels of other depths")
    if high < AWAKE_FROM or low > TARGET_RANGE[1]:
        warn(
            f"the labels run from {low:g} to {high:g} only, so this index can't be trusted outside that "
            "range; add awake and anesthetized stretches"
        )
