"""What the solver needs of a linear algebra library. Vectors are arrays of (own rows, modes)."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol

from parbem.arrays import Array
from parbem.errors import InputError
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

    def sparse(self, rows: Sparse, own_columns: int) -> LinearMap: ...

    def shell(self, own_rows: int, own_columns: int, product: LinearMap) -> LinearMap:
        """A matrix known by its product with flat vectors."""

    def solver(self, rows: Sparse, tolerance: float) -> Solver:
        """Solves for each mode by itself."""

    def coupled_solver(
        self,
        shape: tuple[int, int],
        product: LinearMap,
        nodes: Sequence[Sparse],
        precondition: Callable[[Sequence[LinearMap], Array], Array],
        tolerance: float,
    ) -> Solver:
        """Solves for all modes at once. `precondition` is given approximate inverses of `nodes`."""


def choose_backend(team: Team, wanted: str, options: Sequence[str] = ()) -> str:
    """PETSc where it is installed, else SciPy, which serves only one rank. Collective."""
    problem = "solver.backend is 'scipy'"
    if wanted != "scipy":
        problem = ""
        try:
            # The start is collective, so no rank may enter it unless all can.
            with team.together():
                from parbem.parallel.petsc_start import start_petsc
            start_petsc(team, options)
        except ImportError as error:
            problem = f"PETSc is not usable ({error})"
    problem = max(team.gather_all(problem))
    if problem and (team.size > 1 or wanted == "petsc"):
        need = f"{team.size} ranks need a parallel PETSc" if team.size > 1 else "solver.backend is 'petsc'"
        raise InputError(f"{need}, but {problem}. Run one process with SciPy, or install PETSc with launch/setup.")
    return "scipy" if problem else "petsc"


@contextmanager
def open_backend(name: str, team: Team, options: Sequence[str] = ()) -> Iterator[Backend]:
    if name == "petsc":
        from parbem.parallel.petsc_backend import open_petsc

        with open_petsc(team, options) as backend:
            yield backend
        return
    from parbem.parallel.scipy_backend import ScipyBackend

    if options:
        raise InputError(f"PETSc options were given ({' '.join(options)}), but this run uses SciPy. Leave them out.")
    yield ScipyBackend(team)
