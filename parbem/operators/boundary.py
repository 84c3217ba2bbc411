"""The spaces and operators on one surface."""

from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.mesh.surface import Surface
from parbem.operators.geometry import cell_clusters
from parbem.operators.layout import DOUBLE, HYPERSINGULAR, SINGLE
from parbem.operators.mass import Mass
from parbem.operators.spaces import Space, constants, make_space
from parbem.operators.tiles import Integrator
from parbem.parallel.rows import Rows, balanced_bounds
from parbem.parallel.team import Team

# Centroids farther apart than this many times the larger radius get the far rule. No round number, so that
# the pairs of a regular mesh do not sit on the threshold.
FAR_BEYOND = 3.21


class Boundary:
    """A surface with its cells shared among a team. Its unit of length is the stride of sound in a step."""

    def __init__(self, surface: Surface, stride: float, steps: int, team: Team) -> None:
        self.surface, self.steps = surface.scaled(1 / stride), steps
        self._clusters = cell_clusters(self.surface)
        self._shares = Rows(
            team, balanced_bounds(self._work() if team.size > 1 else np.ones(len(self._clusters)), team.size)
        )

    @cached_property
    def constants(self) -> Space:
        return constants(self._clusters, self._shares, self.surface.shape.dimension)

    def linears(self, free: Array) -> Space:
        """Continuous functions that vanish at the vertices that are not `free`."""
        cells = self.surface.cells
        return make_space(self._clusters, self._shares, np.where(free[cells], cells, -1), on_vertices=True)

    def mass(self, test: Space, trial: Space) -> Mass:
        return Mass(test, trial, self.surface.areas)

    def single_layer(self) -> Integrator:
        """V applied to the time derivative, once its argument is differenced."""
        return Integrator(SINGLE, self.constants, self.constants, self.steps, FAR_BEYOND, np.float32, symmetric=True)

    def double_layer(self, trial: Space) -> Integrator:
        """K, on functions that are constant on a step. Its transpose is K′."""
        return Integrator(DOUBLE, self.constants, trial, self.steps, FAR_BEYOND, np.float32)

    def hypersingular(self, space: Space, precision: type = np.float32) -> Integrator:
        """W, on hat functions in time."""
        return Integrator(HYPERSINGULAR, space, space, self.steps, FAR_BEYOND, precision, symmetric=True)

    def _work(self) -> Array:
        """For each cluster, its coefficients times the share of the run in which they are used."""
        clusters, work = self._clusters, []
        for chosen in np.array_split(np.arange(len(clusters)), -(-len(clusters) // 256)):
            nearest = clusters.distances(chosen, clusters)[0]
            depth = 1 + clusters.largest_radii[chosen, None] + clusters.largest_radii
            work.append((depth * np.maximum(1 - nearest / self.steps, 0)).sum(axis=1))
        return np.concatenate(work) * [len(members) for members in clusters.members]
