"""Where to solve, for variables that Galerkin's method does not serve, and how those solutions give the modes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import hadamard

from parbem.arrays import Array
from parbem.chaos.basis import Chaos, owner
from parbem.chaos.distributions import Distribution, uniform
from parbem.errors import InputError

BATCHES = 8
_CANDIDATES = 2001


class Listed(Chaos):
    """With any set of modes that holds all lower ones too."""

    def __init__(self, variables: Mapping[str, Distribution], indices: Array) -> None:
        super().__init__(variables, int(indices.max(initial=0)), "listed")
        self.indices, self.size = indices, len(indices)
        self.degrees = dict(zip(variables, indices.max(axis=0).tolist(), strict=True))

    @property
    def is_highest(self) -> Array:
        """Those with none above them. A linear one counts only if all are linear."""
        steps, sums = np.eye(len(self.variables), dtype=int), self.indices.sum(axis=1)
        below = {tuple(lower) for index in self.indices for lower in (index - steps[index > 0]).tolist()}
        highest = np.array([index not in below for index in map(tuple, self.indices.tolist())])
        return highest & (sums >= np.clip(sums.max(), 1, 2))


class Atoms(Chaos):
    """Variables that are known only at samples. Together they are one, which picks a sample."""

    def __init__(self, variables: Mapping[str, Distribution], count: int) -> None:
        super().__init__({" and ".join(dict.fromkeys(map(owner, variables))): uniform(0, 1)}, count - 1)
        self.indices, self.size = np.arange(count)[:, None], count
        self.signs = hadamard(count, np.int8)

    @property
    def is_highest(self) -> Array:
        return np.zeros(len(self), bool)

    def picked(self, germs: Array) -> Array:
        return np.minimum((germs[:, 0] + 1) / 2 * len(self), len(self) - 1).astype(int)

    def polynomials(self, germs: Array) -> Array:
        return self.signs[self.picked(germs)].astype(float)

    def germs(self, values: Mapping[str, Any]) -> Array:
        raise InputError(f"There are no realisations, since the run has only samples of {next(iter(self.variables))}.")


@dataclass(frozen=True, eq=False)
class Design:
    """`germs` are (node, variable). Without `indices` they are samples, whose batches take turns."""

    variables: dict[str, Distribution]
    germs: Array
    indices: Array | None = None

    def __len__(self) -> int:
        return len(self.germs)

    @cached_property
    def chaos(self) -> Chaos:
        return Atoms(self.variables, len(self)) if self.indices is None else Listed(self.variables, self.indices)

    @cached_property
    def projection(self) -> Array:
        """(mode, node). On a Gauss grid, to interpolate is to project."""
        if self.indices is None:
            return hadamard(len(self), float) / len(self)
        values = self.chaos.polynomials(self.germs)
        sizes = np.linalg.norm(values, axis=1)
        return np.linalg.inv(values / sizes[:, None]) / sizes

    @cached_property
    def tail(self) -> Array:
        """The rows of the projection that tell how much is left out."""
        return self.projection[self.chaos.is_highest]

    def weights(self, germs: Array) -> Array:
        """(node, draw), for germs of `chaos`."""
        return (self.chaos.polynomials(germs) @ self.projection).T


def gauss_grid(variables: Mapping[str, Distribution], degrees: Mapping[str, int]) -> Design:
    """The heaviest node is the first."""
    lines = [one.gauss(degrees[name] + 1) for name, one in variables.items()]
    germs, weights = (np.array(list(product(*(line[part] for line in lines)))) for part in (0, 1))
    order = np.argsort(-np.log(weights).sum(axis=1).round(9), kind="stable")
    indices = np.array(list(product(*(range(degrees[name] + 1) for name in variables))))
    return Design(dict(variables), germs[order].round(14) + 0.0, indices)


def sparse_grid(variables: Mapping[str, Distribution], indices: Array) -> Design:
    """With one node for each mode, so that a larger set of modes keeps all nodes."""
    columns = zip(variables.values(), indices.T.tolist(), strict=True)
    return Design(dict(variables), np.array([[_leja(one, k) for k in own] for one, own in columns]).T, indices)


def samples(variables: Mapping[str, Distribution], count: int) -> Design:
    """Twice the count keeps all nodes. It is a power of two."""
    batches = [Chaos(variables, 0).sample(count // BATCHES, seed) for seed in range(1, BATCHES + 1)]
    return Design(dict(variables), np.stack(batches, axis=1).reshape(count, -1))


@cache
def _leja(distribution: Distribution, number: int) -> float:
    """Leja's sequence with Christoffel's weight, which keeps the interpolation's mean square error small."""
    if number == 0:
        return distribution.median
    low, high = distribution.gauss(number + 1 + (number > 1))[0][[0, -1]]
    germs = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, _CANDIDATES)) ** 2
    distances = np.abs(germs[:, None] - [_leja(distribution, earlier) for earlier in range(number)])
    weights = np.linalg.norm(distribution.polynomials(germs, number - 1), axis=1)
    merits = np.log(distances + 1e-300).sum(axis=1) - np.log(weights)
    return round(float(germs[merits.round(9).argmax()]), 12)
