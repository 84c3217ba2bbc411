"""The field in time: the potentials by whichever sum is cheaper, with the ground and the incident waves added."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from parbem.activity import doing
from parbem.arrays import Array
from parbem.case.tables import Solver
from parbem.chaos.compression import Span, leading_reduced_modes
from parbem.chaos.expansion import Expansion
from parbem.chaos.separated import factors
from parbem.environment.admittance import GroundAdmittance
from parbem.evaluation.geometry import above_flush_cells, radiating_surface, receives_scattered_field
from parbem.evaluation.time.densities import AddedFlow, Densities
from parbem.evaluation.time.direct import direct_seconds, radiate_directly
from parbem.evaluation.time.over_ground import OverGround, absorbed_flow
from parbem.expressions.sampling import Sampler
from parbem.mesh.queries import moved_into_air, underground
from parbem.mesh.surface import Surface
from parbem.model.free_field import FreeField
from parbem.parallel.backend import Backend
from parbem.parallel.memory import available_memory
from parbem.parallel.team import Team
from parbem.parallel.threads import Threads
from parbem.storage.solution import Solution

_TABLE_ENTRIES = 250_000
# Points within so many strides of the mesh's centre are always evaluated together.
_NEAR_STRIDES = 100
# Below this the direct sum is not worth replacing.
_FEW_SECONDS = 3.0


def _quietly(_: float) -> None:
    """Show no progress."""


@dataclass(frozen=True, eq=False)
class Radiator:
    """The evaluation of a solution's field at points in metres, with the `solver` settings of its case.

    Fields are expansions of (time, point) in pascals, at the times 0, step, …, steps·step. They are zero below the
    ground.
    """

    free_field: FreeField
    surface: Surface
    solver: Solver

    @property
    def steps(self) -> int:
        """The number of time steps."""
        return self.free_field.time.steps

    @doing("Evaluating the field")
    def scattered(
        self,
        solution: Solution | None,
        points: Array,
        backend: Backend,
        threads: Threads,
        advance: Callable[[float], None] = _quietly,
    ) -> Expansion:
        """Return the scattered field. The call is collective, and only the leader needs the solution."""
        densities = Densities(solution, self.free_field, backend.team)
        field = np.zeros((self.steps + 1, len(points), densities.basis.shape[1]))
        # Points at like distances go together, so that a far one does not lengthen the lags of the near ones.
        reach = max(self.surface.diagonal, _NEAR_STRIDES * densities.stride)
        distances = np.linalg.norm(points - self.surface.centroids.mean(axis=0), axis=1)
        ranges = np.ceil(np.log2(np.maximum(distances / reach, 1)) / 2)
        audible = receives_scattered_field(self.surface, points)
        if not audible.any():
            return Expansion(self.free_field.chaos, densities.basis, field)

        open_ground = self.free_field.open_ground
        surface = radiating_surface(self.surface, open_ground)
        ground = None
        if open_ground is not None:
            admittance = GroundAdmittance.of(
                open_ground.material, self.free_field.chaos, self.free_field.time.step, densities.basis.shape[1]
            )
            if added := self._flow_of_flush_cells(densities, admittance, backend, threads):
                densities = Densities(solution, self.free_field, backend.team, added)
            ground = OverGround(densities, surface, open_ground, admittance)

        numbers = np.unique(ranges[audible])
        for done, number in enumerate(numbers):

            def advance_in_range(share: float, done: int = done) -> None:
                advance((done + share) / len(numbers))

            chosen = audible & (ranges == number)
            receivers = moved_into_air(surface, points[chosen])
            field[1:, chosen] = self._radiate(
                densities, surface, receivers, backend, threads, _quietly if ground else advance_in_range
            )
            if ground is not None:
                field[1:, chosen] += ground.excess(receivers, advance_in_range)
        return Expansion(self.free_field.chaos, densities.basis, field)

    def _flow_of_flush_cells(
        self, densities: Densities, admittance: GroundAdmittance, backend: Backend, threads: Threads
    ) -> AddedFlow | None:
        """Return what flush cells radiate since the absorbing ground is not there, or None if there are none."""
        flush, points = above_flush_cells(self.surface)
        if not len(flush):
            return None
        pressure = self._radiate(densities, self.surface, points, backend, threads, _quietly)
        return AddedFlow(flush, absorbed_flow(admittance, np.pad(pressure, ((1, 0), (0, 0), (0, 0)))))

    def _radiate(
        self,
        densities: Densities,
        surface: Surface,
        points: Array,
        backend: Backend,
        threads: Threads,
        advance: Callable[[float], None],
    ) -> Array:
        """Return the field of a surface and its plain images as (step, point, reduced mode), by the cheaper sum."""
        team = backend.team
        seconds = direct_seconds(densities, surface, len(points))
        allows_fft = self.solver.history != "direct" and surface.shape.dimension == 3
        if allows_fft and seconds > _FEW_SECONDS:
            from parbem.evaluation.time.gridded import GriddedPotentials

            gridded = GriddedPotentials(densities, surface, points)
            cost = gridded.method.cost(densities.basis.shape[1], team.size, threads.count)
            room = min(0.8 * available_memory(team), self.solver.memory or np.inf) - cost.needed_bytes
            if cost.seconds < seconds and room > 0:
                return gridded.radiate(backend, threads, room / team.size, advance)
        return radiate_directly(densities, surface, points, range(self.steps), threads, advance)

    @doing("Evaluating the field")
    def scattered_nearby(self, solution: Solution, points: Array, threads: Threads) -> Array:
        """Return the scattered field at points on the surface, as (step, point, reduced mode).

        There the apron stands in well enough for the ground. The call is not collective.
        """
        densities = Densities(solution, self.free_field, Team())
        points = moved_into_air(self.surface, points)
        return radiate_directly(densities, self.surface, points, range(self.steps), threads, _quietly)

    def scattered_at(self, solution: Solution, points: Array, step: int, threads: Threads) -> Array:
        """Return the scattered field at one of the times after 0, as (point, mode).

        The points must be just off the surface. The call is not collective.
        """
        densities = Densities(solution, self.free_field, Team())
        field = radiate_directly(densities, self.surface, points, range(step - 1, step), threads, _quietly)
        return field[0] @ solution.basis.T

    def incident_at(self, points: Array, step: int) -> Array:
        """Return the incident field and its reflection in the ground at one of the times, as (point, mode)."""
        modes = np.zeros((len(points), len(self.free_field.chaos)))
        steps = np.array([step])
        for where, modal, values in chain(self._incident(points, steps), self._echoes(points, steps)):
            modes[where] += modal.T if values is None else values.T @ modal.T
        return modes

    def total(self, scattered: Expansion, points: Array) -> Expansion:
        """Return the scattered field plus the incident waves, in a basis that is widened to hold them."""
        above = np.flatnonzero(~underground(self.surface, points))
        if not self.free_field.waves or not len(above):
            return scattered
        chaos = self.free_field.chaos
        basis = scattered.basis
        steps = np.arange(self.steps + 1)
        echoes = list(self._echoes(points[above], steps))
        if len(chaos) > basis.shape[1]:
            span = Span(len(chaos))
            for _, modal, values in chain(self._incident(points[above], steps), echoes):
                span.add(modal, values)
            own = leading_reduced_modes([span.narrow()], 1e-12).basis
            vectors, sizes, _ = np.linalg.svd(np.hstack([basis, own]), full_matrices=False)
            basis = vectors[:, sizes > 1e-13]
        coefficients = scattered.coefficients @ (scattered.basis.T @ basis)
        for where, modal, values in chain(self._incident(points[above], steps), echoes):
            times, indices = np.divmod(np.arange(where.start, where.stop), len(above))
            coefficients[times, above[indices]] += modal.T @ basis if values is None else values.T @ (modal.T @ basis)
        return Expansion(chaos, basis, coefficients)

    def _echoes(self, points: Array, steps: Array) -> Iterator[tuple[slice, Array, Array]]:
        """Yield what an absorbing ground adds to the waves, in the form of `_incident`."""
        if self.free_field.open_ground is not None:
            for rule in self.free_field.rules(self.free_field.inputs):
                for echo in self.free_field.echoes(rule.nodes, points):
                    values = echo.pressure(points)[steps].reshape(len(steps) * len(points), -1)
                    yield slice(0, len(values)), rule.project(echo.random), values.T

    def _incident(self, points: Array, steps: Array) -> Iterator[tuple[slice, Array, Array | None]]:
        """Yield the incident waves and their plain images, in pieces of the flattened (time, point).

        A piece is its slice and two factors, (mode, r) and (r, entry), or else its slice, (mode, entry) and None.
        """
        free_field = self.free_field
        count = len(steps) * len(points)
        placements = chain.from_iterable(free_field.placements(n, True) for n in range(len(free_field.direct)))
        for rule, wave in placements:
            size = max(256, _TABLE_ENTRIES // len(rule))
            for start in range(0, count, size):
                times, indices = np.divmod(np.arange(start, min(start + size, count)), len(points))
                sampler = Sampler(free_field.scope.constants, rule.nodes, points[indices])
                value = wave.ray(points[indices], free_field.time).value(sampler, steps[times] * free_field.time.step)
                random, values = factors(value, len(rule), len(indices))
                where = slice(start, start + len(indices))
                if random is None:
                    yield where, rule.project(values), None
                else:
                    yield where, rule.project(random), values
