"""The depth index: the mean of a few small neural networks over the recent spectrum."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from sopor._jit import kernel
from sopor._settings import build_settings, check_range
from sopor._types import Columns, Floats
from sopor.depth.index.features import RecentSpectra, n_features, network_input, wideness
from sopor.depth.index.rules import IndexRules
from sopor.depth.model import Model, Predictor
from sopor.depth.stored import checked_array
from sopor.tracks.core import INDEX_INPUT

SHIPPED_PATH = Path(__file__).with_name("index.json")
_LOWERING_SHARE, _MOST_LOWERING = 0.6, 3.5

Network = Sequence[tuple[Floats, Floats]]
"""The weights (n_in, n_out) and biases of each layer, with ReLU between. It gives (index − 50) / 20."""


@dataclass(frozen=True, kw_only=True)
class IndexSettings:
    """`networks` of each kind are averaged. With `any_device`, training also sees other gains, filters and
    wakefulness without muscle activity; turn it off only for a model that will stay on its device.
    """

    networks: int = 4
    rounds: int = 40
    any_device: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        check_range("networks", self.networks, 1, 25)
        check_range("rounds", self.rounds, 2, 10_000)
        check_range("seed", self.seed, 0, 2**31 - 1)


class IndexModel(Model):
    """A model of the 0-100 index. Given to `analyze` or `Monitor`, it replaces the shipped one."""

    method = "index"

    def __init__(self, settings: IndexSettings, networks: Mapping[str, Sequence[Network]]) -> None:
        self.settings = settings
        self._networks = networks

    def start_predictor(self) -> Predictor:
        recent, rules = RecentSpectra(), IndexRules()

        def predict(columns: Columns) -> Columns:
            readings = self._read(recent.push(columns[INDEX_INPUT]))
            return rules.push(readings, columns["suppression_ratio"], columns["quality"])

        return predict

    def _read(self, recent: Floats) -> Floats:
        """The wide networks are the more accurate, but take a filter for depth. So where the signal has
        their band they may raise the narrow reading freely, and lower it only a little.
        """
        readings = {
            view: _mean_of(nets, network_input(recent, view)) for view, nets in self._networks.items()
        }
        if len(readings) == 1:
            return readings.popitem()[1]
        higher = readings["wide"] - readings["narrow"]
        lowered = np.maximum(_LOWERING_SHARE * higher, -_MOST_LOWERING)
        return readings["narrow"] + wideness(recent) * np.maximum(higher, lowered)

    def stored_parameters(self) -> dict[str, Any]:
        return {
            view: [[{"weights": weights, "biases": biases} for weights, biases in net] for net in nets]
            for view, nets in self._networks.items()
        }

    @classmethod
    def restore(cls, method: str, settings: Mapping[str, Any], parameters: Mapping[str, Any]) -> Self:
        networks = {view: [_network(net, view) for net in nets] for view, nets in parameters.items()}
        if not (networks and all(networks.values())):
            raise ValueError("it lacks networks")
        return cls(build_settings(IndexSettings, settings, owner=method), networks)


def _network(layers: Sequence[Mapping[str, Any]], view: str) -> Network:
    widths = [n_features(view), *(len(layer["biases"]) for layer in layers[:-1]), 1]
    return [
        (
            checked_array(layer["weights"], shape, "weights"),
            checked_array(layer["biases"], shape[1:], "biases"),
        )
        for layer, shape in zip(layers, itertools.pairwise(widths), strict=True)
    ]


def _mean_of(networks: Sequence[Network], features: Floats) -> Floats:
    total = np.zeros(len(features))
    for network in networks:
        values = np.ascontiguousarray(features)
        for weights, biases in network[:-1]:
            values = np.maximum(_affine(values, weights, biases), 0)
        total += _affine(values, *network[-1])[:, 0]
    return (50 + 20 * total / len(networks)).clip(0, 100)


@kernel()
def _affine(values: Floats, weights: Floats, biases: Floats) -> Floats:
    """values @ weights + biases. BLAS would round differently for blocks of different lengths."""
    out = np.empty((values.shape[0], biases.size))
    for row in range(values.shape[0]):
        for j in range(biases.size):
            out[row, j] = biases[j]
        for i in range(weights.shape[0]):
            value = values[row, i]
            for j in range(biases.size):
                out[row, j] += value * weights[i, j]
    return out
