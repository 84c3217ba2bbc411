"""The spaces and operators on one surface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.mesh.surface import Surface
from parbem.operators.geometry import cell_clusters
from parbem.operators.layout import DOUBLE, HYPERSINGULAR, SINGLE
from parbem.operators.mass import Mass
from parbem.operators.retarded import RetardedOperator
from parbem.operators.spaces import Space, constants, make_space
from parbem.operators.storage import Blocking, assemble
from parbem.operators.tiles import Integrator
from parbem.parallel.backend import Backend
from parbem.parallel.rows import Rows, balanced_bounds
from parbem.parallel.team import Team
from parbem.parallel.threads import Threads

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


@dataclass(frozen=True)
class Assembler:
    """Turns integrators into row-partitioned operators, within a budget of bytes for each rank."""

    backend: Backend
    threads: Threads
    blocking: Blocking
    budget: float = np.inf
    advance: Callable[[float], None] = lambda _: None

    def __call__(self, wanted: Sequence[tuple[Integrator, bool]]) -> list[RetardedOperator]:
        """One operator for each (integrator, transposed). Transposes share their storage. Collective."""
        integrators = list(dict.fromkeys(integrator for integrator, _ in wanted))
        operators, left = {}, self.budget
        for done, integrator in enumerate(integrators):

            def advance(share: float, done: int = done) -> None:
                self.advance((done + share) / len(integrators))

            with self.backend.team.together():
                storage = assemble(integrator, self.blocking, left / (len(integrators) - done), self.threads, advance)
            left -= storage.optional_bytes
            for transposed in (False, True):
                if (integrator, transposed) in wanted:
                    operators[integrator, transposed] = RetardedOperator(
                        integrator, storage, self.blocking, self.backend, self.threads, transposed
                    )
        return [operators[key] for key in wanted]
