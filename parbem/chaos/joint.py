"""The basis in all variables of a run with nodes."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from parbem.arrays import Array
from parbem.chaos.basis import Chaos
from parbem.chaos.designs import BATCHES, Atoms


class Joint(Chaos):
    """Each mode of the nodes times each mode within a node. The variables within come first, and count fastest."""

    def __init__(self, inner: Chaos, outer: Chaos) -> None:
        super().__init__(inner.variables | outer.variables, max(inner.degree, outer.degree), "listed")
        self.inner, self.outer, self.size = inner, outer, len(inner) * len(outer)
        self.degrees = inner.degrees | outer.degrees

    @cached_property
    def indices(self) -> Array:
        inner, outer = self.inner.indices, self.outer.indices
        return np.hstack([np.tile(inner, (len(outer), 1)), outer.repeat(len(inner), axis=0)])

    @property
    def is_highest(self) -> Array:
        return (self.outer.is_highest[:, None] | self.inner.is_highest).ravel()

    def split(self, germs: Array) -> list[Array]:
        return np.split(germs, [len(self.inner.variables)], axis=1)

    def polynomials(self, germs: Array) -> Array:
        inner, outer = self.split(germs)
        return (self.outer.polynomials(outer)[:, :, None] * self.inner.polynomials(inner)[:, None]).reshape(
            len(germs), -1
        )

    def germs(self, values: Mapping[str, Any]) -> Array:
        outer = self.outer.germs({name: value for name, value in values.items() if name not in self.inner.groups})
        return np.hstack(
            [self.inner.germs({name: values[name] for name in self.inner.groups if name in values}), outer]
        )

    def sample(self, count: int, seed: int = 0, after: int = 0) -> Array:
        """Within a node the draws are the node's own."""
        outer = self.outer.sample(count, seed, after + len(self.inner.variables))
        return np.hstack([self.inner.sample(count, seed, after), outer]) if self.inner.variables else outer

    def batches(self, count: int) -> Array | None:
        if not isinstance(self.outer, Atoms):
            return None
        return self.outer.picked(self.split(self.sample(count))[1]) % BATCHES
