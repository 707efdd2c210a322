"""The 0-100 depth index, from labels on that scale such as BIS, and stretches labeled awake."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sopor._progress import progress_bar
from sopor._types import Bools, Floats
from sopor.depth.index.features import N_COMMON, N_INPUTS, network_inputs
from sopor.depth.index.model import IndexModel
from sopor.depth.index.model import IndexSettings as Settings
from sopor.depth.index.networks import Ensemble, Network
from sopor.depth.index.reader import Reader
from sopor.depth.index.rules import MARGIN_LEVELS
from sopor.errors import InputError, warn
from sopor.measures.index_scale import AWAKE_FROM, TARGET_RANGE
from sopor.tracks.contract import Measure
from sopor.tracks.index_input import N_BANDS
from sopor.training.cases import Case
from sopor.training.contract import BaseTrainer
from sopor.training.index import calibration
from sopor.training.index.devices import device_gains
from sopor.training.index.examples import Examples, gather_examples
from sopor.training.index.labels import check_scale

__all__ = ["Settings", "Trainer"]

_ROWS_A_ROUND = 12_800
_FEWEST_EXAMPLES = 50
_SHARED = {"alpha": 0.3, "batch_size": 256, "learning_rate_init": 2e-3, "shuffle": False}
# Of the examples drawn: the share that is varied as a patient, and the share that is varied as a device.
_DEPTH_VARIED, _AWAKE_VARIED = (0.3, 0.4), (0.7, 0.8)
_SLOWED_SHARE = 0.025
_SURELY_ASLEEP_BELOW, _SURELY_AWAKE_FROM = 68, 85


class Trainer(BaseTrainer):
    classifies = False

    def measures(self) -> tuple[Measure, ...]:
        return ()

    def fit(self, cases: Sequence[Case]) -> IndexModel:
        """Each network is trained without some subjects, and its errors on those calibrate the interval."""
        settings = self.settings
        subjects = list(dict.fromkeys(case.subject for case in cases))
        # Threads only slow down matrices this small.
        with (
            threadpool_limits(1),
            progress_bar("Training", settings.networks, show=self.shows_progress) as advance,
        ):
            examples = gather_examples(cases, subjects, vary=settings.any_device, seed=settings.seed)
            _check_labels(examples.labels[~examples.at_rest & ~examples.varied])
            rng = np.random.default_rng(settings.seed)
            drawn = rng.choice(len(examples.labels), 4 * _ROWS_A_ROUND)
            whitening = calibration.whitening(self._inputs(examples, drawn, 1.0, rng)[:, :N_COMMON])
            depth, awake, tested = [], [], []
            for left_out in _left_out(examples, settings.networks):
                kept = ~np.isin(examples.subject, left_out)
                depth.append(self._depth_network(examples, kept, rng))
                awake.append(self._awake_network(examples, kept, rng))
                alone = _reader(depth[-1:], awake[-1:], whitening, np.zeros((2, len(MARGIN_LEVELS))))
                names = {subjects[number] for number in left_out}
                tested.append(
                    (IndexModel(settings, alone), [case for case in cases if case.subject in names])
                )
                advance(1)
        margins = calibration.margins(tested) if any(own for _, own in tested) else None
        return IndexModel(settings, replace(_reader(depth, awake, whitening, None), margins=margins))

    def _depth_network(self, examples: Examples, kept: Bools, rng: np.random.Generator) -> Network:
        """Those awake at rest are not shown to it: it would learn that a clean spectrum is awake."""
        from sklearn.neural_network import MLPRegressor

        labels = examples.labels
        chances = _by_subject(examples, kept & ~examples.at_rest, _DEPTH_VARIED[0])
        slowed = kept & examples.at_rest & (labels < AWAKE_FROM)  # under giant slow waves
        chances += _SLOWED_SHARE * chances.sum() * slowed / max(slowed.sum(), 1)
        chances *= np.where((labels >= AWAKE_FROM) & ~examples.varied, 2, 1)
        network = MLPRegressor(hidden_layer_sizes=(40, 24), random_state=rng.integers(2**31), **_SHARED)
        targets = ((labels - 50) / 20).astype(np.float32)
        return self._fit(network, examples, chances, targets, N_INPUTS, _DEPTH_VARIED[1], rng)

    def _awake_network(self, examples: Examples, kept: Bools, rng: np.random.Generator) -> Network | None:
        """Awake at rest against anesthetized. The depth networks know the tense, who count little."""
        from sklearn.neural_network import MLPClassifier

        labels = examples.labels
        resting = _by_subject(examples, kept & examples.at_rest, _AWAKE_VARIED[0])
        others = _by_subject(examples, kept & ~examples.at_rest, _AWAKE_VARIED[0])
        others *= np.where(
            labels >= _SURELY_AWAKE_FROM, 0.6 * ~examples.varied, labels < _SURELY_ASLEEP_BELOW
        )
        if not (resting.any() and others[labels < AWAKE_FROM].any()):
            return None
        network = MLPClassifier(hidden_layer_sizes=(24, 8), random_state=rng.integers(2**31), **_SHARED)
        chances = 0.6 * resting / resting.sum() + others / others.sum()
        options = {"classes": [False, True]}
        return self._fit(
            network, examples, chances, labels >= AWAKE_FROM, N_COMMON, _AWAKE_VARIED[1], rng, options
        )

    def _fit(
        self,
        network: Any,
        examples: Examples,
        chances: Floats,
        targets: np.ndarray,
        n_inputs: int,
        device_share: float,
        rng: np.random.Generator,
        options: dict[str, Any] | None = None,
    ) -> Network:
        """Each round draws and varies examples anew. The weights are the mean over the later rounds."""
        weights, biases = [], []
        for drawn in rng.choice(
            len(targets), (self.settings.rounds, _ROWS_A_ROUND), p=chances / chances.sum()
        ):
            inputs = self._inputs(examples, drawn, device_share, rng)[:, :n_inputs]
            network.partial_fit(inputs, targets[drawn], **options or {})
            weights.append([layer.copy() for layer in network.coefs_])
            biases.append([layer.copy() for layer in network.intercepts_])
        return list(zip(_late_mean(weights), _late_mean(biases), strict=True))

    def _inputs(
        self, examples: Examples, rows: np.ndarray, device_share: float, rng: np.random.Generator
    ) -> Floats:
        means = examples.means[rows]
        if self.settings.any_device:
            means[..., :N_BANDS] += device_gains(examples.labels[rows], device_share, rng)[:, None]
        return network_inputs(means, examples.rhythms[rows])


def _reader(
    depth: Sequence[Network], awake: Sequence[Network | None], whitening: Floats, margins: Floats | None
) -> Reader:
    present = [network for network in awake if network is not None]
    return Reader(Ensemble(depth), Ensemble(present) if present else None, whitening, margins)


def _left_out(examples: Examples, n_networks: int) -> Iterator[np.ndarray]:
    """For each network, the subjects with values that it must not see. None, if it or a subject is alone."""
    valued = np.unique(examples.subject[~examples.at_rest])
    n_groups = min(n_networks, len(valued))
    for number in range(n_networks):
        yield valued[number % n_groups :: n_groups] if n_groups > 1 else valued[:0]


def _by_subject(examples: Examples, kept: Bools, varied_share: float) -> Floats:
    """Chances by which every subject counts the same, however long the operation."""
    group = 2 * examples.subject + examples.varied
    counts = np.bincount(group[kept], minlength=group.max() + 1)
    return kept * np.where(examples.varied, varied_share, 1 - varied_share) / np.maximum(counts[group], 1)


def _late_mean(rounds: list[list[Floats]]) -> list[Floats]:
    late = rounds[len(rounds) // 2 :]
    return [np.array(layer, dtype=np.float64).mean(axis=0).round(5) for layer in zip(*late, strict=True)]


def _check_labels(labels: Floats) -> None:
    if len(labels) < _FEWEST_EXAMPLES:
        raise InputError(
            f"only {2 * len(labels) // 5} values from 0 to 100 fall on usable, unsuppressed signal and the "
            f"index needs {2 * _FEWEST_EXAMPLES // 5}; check the labels' times and the channel, "
            "or add recordings"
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
