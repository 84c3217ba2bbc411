"""Statistics of an array of random quantities."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parbem.arrays import Array, triangular_factor
from parbem.chaos.basis import Chaos


@dataclass(frozen=True, eq=False)
class Expansion:
    """A random array, in factors: its modes are `coefficients @ basis.T`."""

    chaos: Chaos
    basis: Array  # (mode, direction)
    coefficients: Array  # (…, direction)

    @cached_property
    def mean(self) -> Array:
        return self.coefficients @ self.basis[0]

    @cached_property
    def variance(self) -> Array:
        return self._squares(np.arange(len(self.basis)) > 0)

    @property
    def std(self) -> Array:
        return np.sqrt(self.variance)

    @property
    def modes(self) -> Array:
        """(…, mode), in the order of `chaos.indices`."""
        return self.coefficients @ self.basis.T

    def _squares(self, chosen: Array) -> Array:
        """The sum of the squares of some modes, with no subtraction that could cancel."""
        if not chosen.any():
            return np.zeros(self.coefficients.shape[:-1])
        return np.sum((self.coefficients @ triangular_factor(self.basis[chosen]).T) ** 2, axis=-1)
