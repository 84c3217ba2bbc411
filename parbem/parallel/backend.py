"""What the solver needs of a linear algebra library. Vectors are arrays of (own rows, modes)."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from parbem.arrays import Array
from parbem.parallel.team import Team

Sparse = Any  # SciPy's CSR: this rank's rows, with all columns
LinearMap = Callable[[Array], Array]


class Solver(Protocol):
    iterations: int  # of the latest solve

    def __call__(self, load: Array) -> Array: ...


class Backend(Protocol):
    """Creating and applying any of these is collective. They live until the scope they were made in ends."""

    name: str
    team: Team

    def scope(self) -> AbstractContextManager["Backend"]: ...

    def unused_options(self) -> set[str]:
        """Those for parbem's solvers that none on this rank has asked for. Not collective."""

    def sparse(self, rows: Sparse, own_columns: int, modes: int) -> LinearMap: ...

    def shell(self, own_rows: int, own_columns: int, product: LinearMap) -> LinearMap:
        """A matrix known by its product with flat vectors."""

    def solver(self, rows: Sparse, modes: int, tolerance: float) -> Solver:
        """For modes that do not act on each other."""

    def coupled_solver(
        self,
        shape: tuple[int, int],
        product: LinearMap,
        nodes: Sequence[Sparse],
        precondition: Callable[[Sequence[LinearMap], Array], Array],
        tolerance: float,
    ) -> Solver:
        """Solves for all modes at once. `precondition` is given approximate inverses of `nodes`."""
