"""What a formulation provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from parbem.arrays import Array
from parbem.boundaries.formulations import FormulationKind
from parbem.chaos.separated import Value
from parbem.formulations.boundary_data import BoundaryData
from parbem.integrals.partition import Partition
from parbem.integrals.spaces import Space
from parbem.marching.terms import Equations, Memory
from parbem.model.model import Model
from parbem.operators.boundary import Boundary


@dataclass(frozen=True)
class Layer:
    """An unknown of a formulation, which is the density of a layer potential.

    All that an unknown must provide is in its space. The time loop needs its rows, which a `Partition` shares out among
    the ranks, and `corner_unknowns`, which says which rows each cell touches, with −1 for none. The load needs the same
    to test its equation on the cells. The evaluation needs `on_vertices` to choose the potential.

    Attributes
    ----------
    space : Space
        The functions in which the unknown lies. It is a single layer on cells, and a double layer on vertices.
    sign : float
        The factor of its potential in the field.
    lone : bool
        Whether it would give the whole field by itself. Such a layer is only shown, and is not added to the field.
    """

    space: Space
    sign: float = 1.0
    lone: bool = False


class Formulation(ABC):
    """A system of equations, with one unknown for each equation.

    `Unknown(i)` stands for layer i. Equation i is tested with the space of that layer, and with functions that are
    constant on a step. So each unknown must provide a `Layer`, a list of terms in `equations`, and a value in `load`,
    all at the same index.

    A state that radiates nothing itself and is local to a rank needs no layer: it is a `Memory`, which adds to the load
    and then reads the step's solution, as `WallState` does. An unknown that lives on no cell but is solved with the
    densities, such as the velocity of a loudspeaker's cone, would need a space whose rows a `Partition` can share out,
    and a `Local` operator for each of its couplings. No such space exists yet.

    Attributes
    ----------
    kind : type of FormulationKind
        The class that states what the formulation can solve.
    layers : sequence of Layer
        The unknowns.
    has_energy : bool
        Whether `energy` is defined.
    model : Model
        The problem that is solved.
    boundary : Boundary
        The spaces and the operators on its surface.
    corrected : bool
        Whether the equations have the terms of the corrected time scheme.
    """

    kind: ClassVar[type[FormulationKind]]
    layers: Sequence[Layer]
    has_energy = False

    def __init__(self, model: Model, boundary: Boundary, corrected: bool) -> None:
        self.model = model
        self.boundary = boundary
        self.corrected = corrected

    @property
    def spaces(self) -> list[Space]:
        """The space of each unknown."""
        return [layer.space for layer in self.layers]

    @property
    def layers_of_a_parity(self) -> Sequence[Layer]:
        """The unknowns for the even part of the load, which any other part repeats."""
        return self.layers[: len(self.layers) // len(self.model.symmetry.parities)]

    @abstractmethod
    def equations(self) -> Equations:
        """Return the terms on the left-hand side of each equation."""

    @abstractmethod
    def load(self, wall: BoundaryData, step: int) -> Sequence[Value]:
        """Return the right-hand side of each equation at the points of `wall`, integrated over a step."""

    def memories(self, partition: Partition, basis: Array, source: int, parity: int = 0) -> Sequence[Memory]:
        """Return the local states of this rank's rows, for one source and parity, and the reduced modes in `basis`."""
        return ()

    def energy(self, load_before: Sequence[Array], load: Sequence[Array], solution: Sequence[Array]) -> float:
        """Return what some rows add to the energy in one step, or 0 if the formulation has no energy."""
        return 0.0
