"""A few random sums of the densities, which ring as the whole surface does."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_matrix

from parbem.arrays import Array
from parbem.results.files.solution import SINGLE_LAYER, Solution

_CHANNELS, _FEWEST_FOR_A_SOURCE = 96, 6
# The single layer is a slope, which over this many strides makes a pressure at the highest frequencies.
_STRIDES = 2.0


class Sketch:
    """It does not depend on how the directions were chosen in the span of the load."""

    def __init__(self, basis: Array, sizes: Mapping[str, int], sources: int, stride: float) -> None:
        """`sizes` gives each layer's cells or vertices."""
        random, channels = np.random.default_rng(0), max(_CHANNELS // sources, _FEWEST_FOR_A_SOURCE)
        self._mixing, self._sums, self._steps = random.normal(size=(channels, len(basis))) @ basis, {}, list[Array]()
        for layer, size in sorted(sizes.items()):
            signs = random.choice([-1.0, 1.0], size) * (_STRIDES * stride if layer == SINGLE_LAYER else 1)
            self._sums[layer] = csr_matrix(
                (signs, (random.integers(channels, size=size), range(size))), (channels, size)
            )

    @classmethod
    def of(cls, solution: Solution, sources: int, stride: float) -> "Sketch":
        sketch = cls(solution.basis, {name: layer.shape[2] for name, layer in solution.layers.items()}, sources, stride)
        sketch.read(solution, solution.steps)
        return sketch

    @property
    def series(self) -> Array:
        """(step, source, channel)"""
        return np.array(self._steps)

    def append(self, values: Mapping[str, Array]) -> None:
        """A step, with each layer as (column, entity)."""
        self._steps.append(np.sum([self._mixed(layer, values[layer][None])[0] for layer in self._sums], axis=0))

    def read(self, solution: Solution, steps: int) -> None:
        parts = ([self._mixed(layer, block) for _, block in solution.blocks(layer, steps)] for layer in self._sums)
        self._steps += list(np.sum([np.concatenate(part) for part in parts], axis=0)) if steps else []

    def _mixed(self, layer: str, block: Array) -> Array:
        channels, directions = self._mixing.shape
        sums = (self._sums[layer] @ block.reshape(-1, block.shape[2]).T).reshape(channels, len(block), -1, directions)
        return np.einsum("ktsd,kd->tsk", sums, self._mixing)
