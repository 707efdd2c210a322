"""Small neural networks of one shape: stored, checked and run."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from sopor._jit import kernel
from sopor._types import Floats, Ints
from sopor.depth.stored import checked_array

Network = Sequence[tuple[Floats, Floats]]
"""The weights (n_in, n_out) and biases of each layer, with ReLU between, and one output."""


class Ensemble:
    def __init__(self, networks: Sequence[Network]) -> None:
        self.networks = networks
        self._widths = np.array([len(networks[0][0][0]), *(len(biases) for _, biases in networks[0])])
        self._flat = np.array(
            [np.concatenate([part.ravel() for layer in net for part in layer]) for net in networks]
        )
        self._single = self._flat.astype(np.float32)

    def __call__(self, inputs: Floats) -> Floats:
        """From (n, n_inputs) to (n, n_networks), in the inputs' precision. A row with a NaN gives NaN."""
        return _forward(inputs, self._single if inputs.dtype == np.float32 else self._flat, self._widths)

    def stored(self) -> list[list[dict[str, Floats]]]:
        return [[{"weights": weights, "biases": biases} for weights, biases in net] for net in self.networks]

    @classmethod
    def restore(cls, stored: Sequence[Sequence[Mapping[str, Any]]], n_inputs: int) -> Self:
        shapes = list(itertools.pairwise([n_inputs, *(len(layer["biases"]) for layer in stored[0][:-1]), 1]))

        def checked(layer: Mapping[str, Any], shape: tuple[int, int]) -> tuple[Floats, Floats]:
            weights = checked_array(layer["weights"], shape, "weights")
            return weights, checked_array(layer["biases"], shape[1:], "biases")

        return cls([list(itertools.starmap(checked, zip(net, shapes, strict=True))) for net in stored])


@kernel()
def _forward(inputs: Floats, flat: Floats, widths: Ints) -> Floats:
    """BLAS would round differently for blocks of different lengths."""
    out = np.full((len(inputs), len(flat)), np.nan)
    values, sums = np.empty(widths.max(), dtype=flat.dtype), np.empty(widths.max(), dtype=flat.dtype)
    for net in range(len(flat)):
        for row in range(len(inputs)):
            if np.isnan(inputs[row, 0]):
                continue
            for i in range(widths[0]):
                values[i] = inputs[row, i]
            at = 0
            for layer in range(widths.size - 1):
                n_in, n_out = widths[layer], widths[layer + 1]
                _affine(values, flat[net, at : at + (n_in + 1) * n_out].reshape(n_in + 1, n_out), sums)
                at += (n_in + 1) * n_out
                for j in range(n_out):
                    values[j] = max(sums[j], 0)
            out[row, net] = sums[0]
    return out


@kernel(fastmath={"contract"})
def _affine(values: Floats, layer: Floats, sums: Floats) -> None:
    """The last row of `layer` is the biases. Four inputs at a time save most of the stores."""
    n_in, n_out = layer.shape[0] - 1, layer.shape[1]
    for j in range(n_out):
        sums[j] = layer[n_in, j]
    for i in range(0, n_in - 3, 4):
        a, b, c, d = values[i], values[i + 1], values[i + 2], values[i + 3]
        for j in range(n_out):
            sums[j] += a * layer[i, j] + b * layer[i + 1, j] + c * layer[i + 2, j] + d * layer[i + 3, j]
    for i in range(n_in - n_in % 4, n_in):
        for j in range(n_out):
            sums[j] += values[i] * layer[i, j]
