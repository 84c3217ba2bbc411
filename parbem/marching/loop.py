"""Marching on in time."""

from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from parbem.arrays import Array
from parbem.marching.history import History, LagSum
from parbem.marching.system import System
from parbem.marching.terms import Term
from parbem.parallel.backend import Backend
from parbem.parallel.kronecker import KroneckerSolver


class Marcher(ExitStack):
    """Solves step after step. Its whole state follows from the latest `memory` solutions. All is collective.

    `rotation` nearly diagonalises the coefficients' matrices; `varies` says that they change with the step.
    """

    def __init__(
        self, system: System, backend: Backend, modes: int, rotation: Array, tolerance: float, varies: bool
    ) -> None:
        super().__init__()
        self._system, self._backend, self._modes = system, backend, modes
        self._rotation, self._tolerance, self._varies = rotation, tolerance, varies
        terms = [term for terms in system.equations for term in terms]
        bands = [band for term in terms for band in term.operator.bands]
        self._kept = 1 + max((band.last_lag + (band.block if band.absorb else 0) for band in bands), default=0)
        self.memory = np.inf if any(band.absorb for band in bands) else self._kept
        self._solver: KroneckerSolver | None = None
        self.iterations = 0
        self.restart(0)

    def restart(self, step: int) -> None:
        """Stand before `step`, with silence behind."""
        system, self.step = self._system, step
        self._histories = [History(rows.count, self._modes, self._kept, step) for rows in system.unknowns]
        self._sums = [
            (equation, term, LagSum(term, self._histories[term.argument.index]))
            for equation, terms in enumerate(system.equations)
            for term in terms
        ]
        self._previous = np.zeros((system.rows.count, self._modes))

    def remember(self, solution: Sequence[Array]) -> None:
        """Take a step whose solution is known."""
        for _, _, lag_sum in self._sums:
            lag_sum.skip(self.step)
        self._keep(solution)

    def _keep(self, solution: Sequence[Array]) -> None:
        for history, values in zip(self._histories, solution, strict=True):
            history.append(values)
        self._previous = np.concatenate(solution)
        self.step += 1

    def advance(self, load: Sequence[Array]) -> list[Array]:
        """From this rank's rows of each equation's load to its rows of each unknown."""
        system = self._system
        if self._solver is None or self._varies:
            self.close()
            current, self._before = system.matrices(self.step)
            backend = self.enter_context(self._backend.scope())
            self._solver = KroneckerSolver(backend, system.rows, current, self._rotation, self._tolerance)
        right = np.concatenate(load)
        parts = system.split(right)
        for equation, term, lag_sum in self._sums:
            if (past := lag_sum.at(self.step)).ndim:
                parts[equation] -= self._weighted(term, past)
        if any(term.argument.before for _, term, _ in self._sums):
            right -= self._before.times(system.rows.gather(self._previous))
        solution = system.split(self._solver(right))
        self.iterations = self._solver.iterations
        self._keep(solution)
        return solution

    def _weighted(self, term: Term, values: Array) -> Array:
        if term.coefficient is None:
            return values
        coupling, cells = term.coefficient(self.step), term.operator.test.own_entities
        random = sum(weights[cells, None] * (values @ modal) for weights, modal in coupling.random)
        return coupling.fixed[cells, None] * values + random
