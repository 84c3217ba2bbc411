"""How a formulation writes its equations down."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from parbem.arrays import Array
from parbem.chaos.coupling import Coupling
from parbem.parallel.backend import Sparse


class Band(Protocol):
    """A range of lags, applied to a block of steps at once."""

    @property
    def first_lag(self) -> int: ...
    @property
    def last_lag(self) -> int: ...
    @property
    def block(self) -> int: ...
    @property
    def apply(self) -> Callable[[Array, int], Array]: ...
    @property
    def absorb(self) -> Callable[[Array], None] | None:
        """If lags without end follow the last: takes, in order, all steps that have left the window."""


class TestSpace(Protocol):
    @property
    def own_entities(self) -> Array:
        """The cell or vertex of each of this rank's rows."""


class Operator(Protocol):
    """A convolution in time: a matrix for lag 0, and bands for the others."""

    @property
    def test(self) -> TestSpace: ...
    @property
    def bands(self) -> Sequence[Band]: ...

    def current(self, cell_weights: Array | None = None) -> Sparse: ...


@dataclass(frozen=True)
class Unknown:
    """`now` times an unknown at a step, plus `before` times the same at the step before."""

    index: int
    now: float = 1.0
    before: float = 0.0

    def __neg__(self) -> "Unknown":
        return replace(self, now=-self.now, before=-self.before)

    @property
    def rate(self) -> "Unknown":
        return replace(self, before=-self.now)

    @property
    def mean(self) -> "Unknown":
        return replace(self, now=self.now / 2, before=self.now / 2)


@dataclass(frozen=True)
class Term:
    """coefficient × operator(argument). The coefficient is a function of the step."""

    operator: Operator
    argument: Unknown
    coefficient: Callable[[int], Coupling] | None = None


Equations = Sequence[Sequence[Term]]
