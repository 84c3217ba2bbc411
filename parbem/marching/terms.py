"""How a formulation writes its equations down."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from parbem.arrays import Array
from parbem.chaos.coupling import Coupling
from parbem.history.past import Retarded, Summand, Unknown
from parbem.integrals.partition import Partition
from parbem.parallel.backend import Sparse

Coefficient = Callable[[int], Coupling]  # a function of the step
Values = Callable[[int, Array], Array]  # of an unknown, at rows that live on this rank's cells


class Local(Protocol):
    """An operator with no memory."""

    def matrix(self, partition: Partition, cell_weights: Array | None = None) -> Sparse: ...


class Memory(Protocol):
    """A local part of the equations that remembers all earlier steps. It needs no communication."""

    def add_to(self, loads: Sequence[Array], step: int) -> None:
        """Adds to this rank's rows of each equation's load, for the step that comes next."""

    def append(self, unknowns: Values, step: int) -> None:
        """Passes that step."""


@dataclass(frozen=True)
class Term:
    """coefficient × operator(argument). On a retarded operator, a coefficient needs constant test functions."""

    operator: Retarded | Local
    argument: Unknown
    coefficient: Coefficient | None = None


Equations = Sequence[Sequence[Term]]


def summands_of(equations: Equations) -> tuple[list[Summand], list[tuple[int, Coefficient | None]]]:
    """The retarded terms, and for each of their sums the equation and the coefficient that its terms share."""
    summands: list[Summand] = []
    totals: dict[tuple[int, Coefficient | None], int] = {}
    for equation, terms in enumerate(equations):
        for term in terms:
            if isinstance(term.operator, Retarded):
                total = totals.setdefault((equation, term.coefficient), len(totals))
                summands.append(Summand(term.operator, term.argument, total))
    return summands, list(totals)
