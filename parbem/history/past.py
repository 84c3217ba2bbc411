"""What the time loop asks of a sum over the past, and what a run asks before it builds one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from parbem.arrays import Array
from parbem.integrals.clusters import Clusters
from parbem.integrals.integrator import Integrator
from parbem.integrals.partition import Partition
from parbem.integrals.spaces import Space
from parbem.parallel.backend import Backend, Sparse
from parbem.parallel.threads import Threads


@dataclass(frozen=True)
class Unknown:
    """A combination of an unknown's values: `taps` weigh it at a step, at the step before, and so on."""

    index: int
    taps: tuple[float, ...] = (1.0,)

    def filtered(self, *taps: float) -> "Unknown":
        return replace(self, taps=tuple(np.convolve(self.taps, taps).tolist()))

    def __neg__(self) -> "Unknown":
        return self.filtered(-1.0)

    @property
    def rate(self) -> "Unknown":
        return self.filtered(1.0, -1.0)

    @property
    def mean(self) -> "Unknown":
        return self.filtered(0.5, 0.5)


@dataclass(frozen=True)
class Retarded:
    """An operator with lags, not yet assembled: that of an integrator, or its transpose."""

    integrator: Integrator
    transposed: bool = False

    @property
    def test(self) -> Space:
        return self.integrator.spaces(self.transposed)[0]

    @property
    def trial(self) -> Space:
        return self.integrator.spaces(self.transposed)[1]


@dataclass(frozen=True)
class Summand:
    operator: Retarded
    argument: Unknown
    total: int  # which of the sums it belongs to


class Past(Protocol):
    """The lags from 1 on of some summands. Arrays are this rank's (row, mode). All is collective but `current`."""

    memory: float  # on how many of the latest steps its state depends

    def current(self, operator: Retarded) -> Sparse:
        """This rank's rows of lag 0."""

    def restart(self, step: int) -> None:
        """Stand before `step`, with silence behind."""

    def sums(self) -> dict[int, Array]:
        """At the step that comes next, by their numbers. Those that are still silent may be missing."""

    def append(self, unknowns: Sequence[Array]) -> None:
        """Pass the next step, whether or not its sums were asked for."""


@dataclass(frozen=True)
class Means:
    """What a rank builds its part of a `Past` with."""

    backend: Backend
    partition: Partition
    threads: Threads
    modes: int
    budget: float = np.inf  # bytes for what need not be stored
    advance: Callable[[float], None] = lambda _: None
    kept: dict[Any, Any] | None = None  # what runs with the same retarded operators pass on to each other


@dataclass(frozen=True)
class Cost:
    """For one group of ranks."""

    needed_bytes: float
    optional_bytes: float  # of what is recomputed where it is not stored
    current_entries: float  # of the matrices for lag 0
    seconds: float  # on one core, to build it and to pass all steps
    recomputing_seconds: float  # more, if nothing optional is stored


class Method(Protocol):
    """A way to sum the past of given summands. Only `build` is collective."""

    name: str
    tolerance: float  # of a step's solve, if the case gives none

    def work(self, clusters: Clusters) -> Array:
        """What each cluster costs its owner."""

    def cost(self, modes: int, ranks: float, threads: int) -> Cost: ...

    def build(self, means: Means) -> Past: ...
