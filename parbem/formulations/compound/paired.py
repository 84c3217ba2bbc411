"""The acoustic form, with a one-layer equation beside it.

The first gives the field, since it cannot ring. The second gives the density and the energy that the result shows,
which therefore do not depend on whether a body can ring. It needs no operator of its own.
"""

from collections.abc import Sequence
from dataclasses import replace

from parbem.arrays import Array
from parbem.chaos.separated import Value
from parbem.formulations.boundary_data import BoundaryData
from parbem.formulations.formulation import Formulation
from parbem.history.past import Retarded
from parbem.marching.terms import Equations, Term


class Paired(Formulation):
    """Two formulations that are solved as one system, with the unknown of the `lone` one last."""

    def __init__(self, main: Formulation, lone: Formulation) -> None:
        super().__init__(main.model, main.boundary, main.corrected)
        self._main = main
        self._lone = lone
        self.has_energy = lone.has_energy
        self.layers = [*main.layers, *(replace(layer, lone=True) for layer in lone.layers)]

    def equations(self) -> Equations:
        """Return the equations of both. The main ones use the lone one's operators where they are of one kind."""
        (terms,) = self._lone.equations()
        index = len(self._main.layers)
        shared = {t.operator.integrator.kind: t.operator for t in terms if isinstance(t.operator, Retarded)}

        def sharing(term: Term) -> Term:
            kind = term.operator.integrator.kind if isinstance(term.operator, Retarded) else None
            return replace(term, operator=shared[kind]) if kind in shared else term

        moved = [replace(term, argument=replace(term.argument, index=index)) for term in terms]
        return [*(list(map(sharing, own)) for own in self._main.equations()), moved]

    def load(self, wall: BoundaryData, step: int) -> Sequence[Value]:
        """Return the right-hand sides of both."""
        return [*self._main.load(wall, step), *self._lone.load(wall, step)]

    def energy(self, load_before: Sequence[Array], load: Sequence[Array], solution: Sequence[Array]) -> float:
        """Return the energy of the lone formulation."""
        return self._lone.energy(load_before[-1:], load[-1:], solution[-1:])
