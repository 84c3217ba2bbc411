"""A case that is bound to its mesh. `building.py` makes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.boundaries.formulations import FormulationKind
from parbem.case.case import Case
from parbem.chaos.basis import Chaos
from parbem.environment.echo import Echo
from parbem.materials.material import Material
from parbem.mesh.surface import Surface
from parbem.model import steps
from parbem.model.discretisation.choices import Discretisation
from parbem.model.discretisation.damping import damping_frequency
from parbem.model.discretisation.symmetry import Symmetry
from parbem.model.free_field import FreeField
from parbem.model.meshing.grading import NarrowGap
from parbem.model.response.schedule import Schedule
from parbem.model.walls.patches import Patch
from parbem.time_grid import TimeGrid


@dataclass(frozen=True, eq=False)
class Model:
    """All that defines one run. It never changes: a run of another length gets another model.

    Attributes
    ----------
    case : Case
        What the user asked for, with numbers for the medium and the ground's height.
    free_field : FreeField
        The incident waves, the ground, the probes and the time grid.
    patches : sequence of Patch
        The cells of each boundary entry, with their condition and data.
    probes : ndarray of shape (probe, axis)
        The probes at the medians of the variables, in metres.
    materials : sequence of Material
        The materials that a wall or the ground uses.
    discretisation : Discretisation
        The formulations that are solved.
    symmetry : Symmetry
        The planes of symmetry that save work, and the parts of the load.
    narrow_gap : NarrowGap or None
        The gap that its cells resolve the least, if that spoils the levels.
    admittance_inputs : frozenset of str
        The names on which any admittance depends.
    admittance_ranges : mapping
        The least and the greatest value of each admittance, by its patch and its key.
    schedule : Schedule or None
        The steps at which a run for a frequency response tests whether the sound has died down.
    horizons : list of int
        The numbers of steps for which the run may be laid out, one after the other.
    """

    case: Case
    free_field: FreeField
    patches: Sequence[Patch]
    probes: Array
    materials: Sequence[Material]
    discretisation: Discretisation
    symmetry: Symmetry
    narrow_gap: NarrowGap | None
    admittance_inputs: frozenset[str]
    admittance_ranges: Mapping[tuple[Patch, str], tuple[float, float]]
    schedule: Schedule | None
    horizons: list[int]

    def laid_out(self, count: int) -> "Model":
        """Return the model for a run of so many steps."""
        return replace(self, free_field=replace(self.free_field, time=replace(self.time, steps=count)))

    @property
    def surface(self) -> Surface:
        """The mesh that is solved on, in metres."""
        return self.free_field.surface

    @property
    def time(self) -> TimeGrid:
        """The steps of the run."""
        return self.free_field.time

    @property
    def chaos(self) -> Chaos:
        """The polynomial basis."""
        return self.free_field.chaos

    @property
    def formulation(self) -> FormulationKind:
        """The formulation that gives the field."""
        return self.discretisation.formulation

    @property
    def time_scheme(self) -> str:
        """The name of the time scheme that gives the field."""
        return self.time.scheme

    @property
    def loaded_steps(self) -> int:
        """The number of steps after which the load has nothing new."""
        return self.schedule.shortest if self.schedule else self.time.steps

    @property
    def mesh_frequency(self) -> float:
        """The highest frequency that the mesh resolves, in hertz."""
        return steps.mesh_frequency(self.surface, self.time.speed)

    @property
    def step_frequency(self) -> float:
        """The highest frequency that the step resolves, in hertz."""
        return steps.step_frequency(self.time.step)

    @property
    def highest_frequency(self) -> float:
        """The highest frequency that both resolve, in hertz."""
        return min(self.mesh_frequency, self.step_frequency)

    @cached_property
    def damping_frequency(self) -> float:
        """The frequency in hertz above which the time scheme's own damping may lower a band's level by over 0.5 dB."""
        alphas = {
            patch: float(np.mean(self.admittance_ranges[patch, patch.front.alpha.key])) if patch.front.alpha else 0.0
            for patch in self.patches
        }
        return damping_frequency(self.free_field, alphas)

    @property
    def varies_in_time(self) -> bool:
        """Whether an admittance depends on time, so that each step has a matrix of its own."""
        return "t" in self.admittance_inputs

    @property
    def coupling_variables(self) -> list[str]:
        """The random variables on which an admittance depends."""
        return [name for name in self.chaos.variables if name in self.admittance_inputs]

    @cached_property
    def coupled(self) -> bool:
        """Whether an admittance is random, so that the modes must be solved together."""
        return bool(self.coupling_variables)

    def echoes(self, nodes: Mapping[str, Array]) -> list[Echo]:
        """Return the ground's echoes for the whole surface, so that they do not depend on how it is shared out."""
        key = b"".join(name.encode() + values.tobytes() for name, values in nodes.items())
        if key not in self._echoes:
            surface = self.surface.bare
            self._echoes[key] = self.free_field.echoes(nodes, np.vstack([surface.vertices, surface.centroids]))
        return self._echoes[key]

    @cached_property
    def _echoes(self) -> dict[bytes, list[Echo]]:
        return {}
