"""A formulation on the part of a symmetric surface, once for each even or odd part of the load.

The parts have the same operators but for the signs of the images, so that they share their tiles.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import diags

from parbem.arrays import Array
from parbem.chaos.separated import Value
from parbem.formulations.boundary_data import BoundaryData
from parbem.formulations.formulation import Formulation, Layer
from parbem.history.past import Retarded
from parbem.integrals.partition import Partition
from parbem.marching.terms import Equations, Memory, Term, Values


@dataclass(frozen=True)
class _OnLayers:
    """A memory that sees only the equations and the unknowns from `first` on."""

    memory: Memory
    first: int

    def add_to(self, loads: Sequence[Array], step: int) -> None:
        self.memory.add_to(loads[self.first :], step)

    def append(self, unknowns: Values, step: int) -> None:
        self.memory.append(lambda number, rows: unknowns(self.first + number, rows), step)


class Split(Formulation):
    """The equations of `base` for one parity after the other, solved as one system."""

    def __init__(self, base: Formulation) -> None:
        super().__init__(base.model, base.boundary, base.corrected)
        self._base = base
        self.has_energy = base.has_energy
        parities = self.model.symmetry.parities
        self._firsts = {parity: number * len(base.layers) for number, parity in enumerate(parities)}
        self.layers = [_of_parity(layer, parity) for parity in parities for layer in base.layers]

    def equations(self) -> Equations:
        """Return the equations of all parities."""

        def moved(term: Term, parity: int) -> Term:
            operator = replace(term.operator, parity=parity) if isinstance(term.operator, Retarded) else term.operator
            argument = replace(term.argument, index=self._firsts[parity] + term.argument.index)
            return Term(operator, argument, term.coefficient)

        equations = self._base.equations()
        return [[moved(term, parity) for term in terms] for parity in self._firsts for terms in equations]

    def load(self, wall: BoundaryData, step: int) -> Sequence[Value]:
        """Return the right-hand sides of the base, which `Load` splits."""
        return self._base.load(wall, step)

    def memories(self, partition: Partition, basis: Array, source: int, parity: int = 0) -> Sequence[Memory]:
        """Return the local states of all parities."""
        return [
            _OnLayers(memory, first)
            for own, first in self._firsts.items()
            for memory in self._base.memories(partition, basis, source, own)
        ]

    def energy(self, load_before: Sequence[Array], load: Sequence[Array], solution: Sequence[Array]) -> float:
        """Return the energy of the whole surface, to which the parities add up."""
        parts = (slice(first, first + len(self._base.layers)) for first in self._firsts.values())
        energies = (self._base.energy(load_before[own], load[own], solution[own]) for own in parts)
        return self.model.symmetry.folding.copies * sum(energies)


def _of_parity(layer: Layer, parity: int) -> Layer:
    """Return a layer whose functions vanish in the planes in which they are odd."""
    if not (vanishes := layer.space.vanishes(parity)).any():
        return layer
    kept = diags(np.where(vanishes, 0.0, 1.0), format="csr")
    conforming = kept if layer.space.conforming is None else (kept @ layer.space.conforming).tocsr()
    return replace(layer, space=replace(layer.space, conforming=conforming))
