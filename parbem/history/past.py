"""The interface to a sum over the past: what the time loop calls, and what a run asks before it builds one."""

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
    """A linear combination of the latest values of the unknown with number `index`.

    `taps` are its weights at a step, at the step before, and so on.
    """

    index: int
    taps: tuple[float, ...] = (1.0,)

    def filtered(self, *taps: float) -> "Unknown":
        """Return this combination convolved with further taps."""
        return replace(self, taps=tuple(np.convolve(self.taps, taps).tolist()))

    def __neg__(self) -> "Unknown":
        return self.filtered(-1.0)

    @property
    def rate(self) -> "Unknown":
        """The backward difference: the value at a step less that at the step before."""
        return self.filtered(1.0, -1.0)

    @property
    def mean(self) -> "Unknown":
        """The mean of the values at a step and at the step before."""
        return self.filtered(0.5, 0.5)


@dataclass(frozen=True)
class Retarded:
    """An operator with lags, not yet assembled: that of an integrator, or its transpose.

    It acts on fields that are odd in the planes of symmetry whose bits `parity` has, and even in the others.
    """

    integrator: Integrator
    transposed: bool = False
    parity: int = 0

    @property
    def test(self) -> Space:
        """The space of the rows."""
        return self.integrator.spaces(self.transposed)[0]

    @property
    def trial(self) -> Space:
        """The space of the columns."""
        return self.integrator.spaces(self.transposed)[1]


@dataclass(frozen=True)
class Summand:
    """A retarded operator applied to `argument`, as one term of the sum with number `total`."""

    operator: Retarded
    argument: Unknown
    total: int


class Past(Protocol):
    """The sums of some summands over the lags from 1 on, step by step.

    Arrays have shape (this rank's row, mode). All methods but `current` are collective.
    """

    memory: float  # The state depends on this many of the latest steps.

    def current(self, operator: Retarded) -> Sparse:
        """Return this rank's rows of an operator's matrix for lag 0."""

    def restart(self, step: int) -> None:
        """Forget the past, so that `step` comes next and the unknowns are zero at all earlier steps."""

    def sums(self) -> dict[int, Array]:
        """Return the sums at the next step, by their numbers. Those that are still zero may be missing."""

    def append(self, unknowns: Sequence[Array]) -> None:
        """Record the unknowns of the next step and move on, whether or not its sums were asked for."""


@dataclass(frozen=True)
class AssemblyContext:
    """The resources with which a rank builds its part of a `Past`.

    Attributes
    ----------
    backend
        The linear algebra library.
    partition
        The division of the rows among the ranks.
    threads
        This rank's threads.
    modes
        The number of modes that are summed at once.
    budget
        The bytes that may be spent on what could be recomputed instead of stored.
    advance
        A function that is called with the fraction of the assembly that is done.
    kept
        A cache through which runs with the same retarded operators pass their tiles on to each other, or None.
    """

    backend: Backend
    partition: Partition
    threads: Threads
    modes: int
    budget: float = np.inf
    advance: Callable[[float], None] = lambda _: None
    kept: dict[Any, Any] | None = None


@dataclass(frozen=True)
class Cost:
    """The estimated memory and time of a method, for one group of ranks.

    Attributes
    ----------
    needed_bytes
        The memory that it cannot do without.
    optional_bytes
        The memory for what is recomputed where it is not stored.
    current_entries
        The number of entries in the matrices for lag 0.
    seconds
        The time on one core to build the sum and to go through all steps.
    recomputing_seconds
        The further time that it takes if nothing optional is stored.
    """

    needed_bytes: float
    optional_bytes: float
    current_entries: float
    seconds: float
    recomputing_seconds: float


class Method(Protocol):
    """A method that sums the past of given summands. Only `build` is collective."""

    name: str
    tolerance: float  # A step is solved to this relative tolerance, if the case gives none.

    def work(self, clusters: Clusters) -> Array:
        """Return the relative work that each cluster causes the rank that owns it."""

    def cost(self, modes: int, ranks: float, threads: int) -> Cost:
        """Estimate the memory and time for that many modes, on a group of `ranks` ranks with `threads` threads each."""

    def build(self, means: AssemblyContext) -> Past:
        """Assemble this rank's part of the sum, ready for step 0."""
