"""The sound pressure on the surface at one moment, at a small part of the cost of a solve."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from parbem.arrays import Array
from parbem.boundaries.formulations import FormulationKind
from parbem.case.case import Case
from parbem.chaos.expansion import Expansion
from parbem.chaos.rules import Rule
from parbem.chaos.separated import factors
from parbem.errors import InputError
from parbem.evaluation.silence import LocalPressure, has_pressure_as_jump
from parbem.evaluation.time.radiator import Radiator
from parbem.expressions.sampling import Sampler
from parbem.expressions.scope import POSITION
from parbem.mesh.clusters import clusters
from parbem.mesh.queries import steps_into_air
from parbem.model.walls.patches import Patch, make_patches
from parbem.parallel.threads import Threads
from parbem.storage.solution import DOUBLE_LAYER, SINGLE_LAYER, Solution

# The potentials are evaluated at one point for so many cells, within the three limits that follow.
_CELLS_PER_POINT = 8
_FEWEST_POINTS = 96
_MOST_POINTS = 1024
_MOST_PAIRS = 100_000_000
# Up to this many cells, each gets a point of its own.
_ALL_CELLS = 300
# Each other cell is interpolated between so many of those points.
_NEIGHBOURS = 6
# The step with the highest pressure is sought at so many points of the driven walls.
_RECEIVERS = 8
_ENTRIES_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class SurfacePressure:
    """The pressure on each cell at one step.

    Attributes
    ----------
    step : int
        The number of the time.
    mean, std : ndarray of shape (cell,)
        The mean and the standard deviation, in pascals.
    total : bool
        Whether it is the total pressure, or else only the scattered part.
    samples : int
        The number of points between which some cells are interpolated, or 0 if none is.
    """

    step: int
    mean: Array
    std: Array
    total: bool
    samples: int


class Walls:
    """The walls of a stored result. A Python function in its case raises InputError instead of giving a value."""

    def __init__(
        self, radiator: Radiator, case: Case, formulation: FormulationKind, solution: Solution, threads: Threads
    ) -> None:
        self._threads = threads
        self._radiator, self._case, self._formulation, self._solution = radiator, case, formulation, solution
        self._surface = radiator.surface.bare
        self._free_field = radiator.free_field
        self._patches: list[Patch] = []
        self._driven = np.ones(len(self._surface.cells), bool)
        with suppress(InputError):
            self._patches = make_patches(case, self._free_field, self._surface)
        for patch in self._patches:
            self._driven[patch.cells] = bool(patch.data_expressions)

    def peak_step(self, largest_density: int) -> int:
        """Return the step with the highest pressure on driven walls, or without any the step `largest_density`.

        The density is no guide on a driven wall: if that displaces air, the density may grow while there is no sound.
        """
        if not self._driven.any():
            return largest_density
        points = self._surface.centroids[self._driven]
        field = self._radiator.scattered_nearby(self._solution, points[_spread(points, _RECEIVERS)], self._threads)
        return 1 + int((field**2).sum(axis=(1, 2)).argmax())

    def pressure(self, step: int, towards: Array | None = None) -> SurfacePressure:
        """Return the pressure on the air's side. Given the direction `towards` a viewer, evaluate only what it sees."""
        surface, radiator = self._surface, self._radiator
        values = np.full((2, len(surface.cells)), np.nan)
        for cells, mean, std in self._known(step):
            values[:, cells] = mean, std
        away = np.zeros(len(surface.cells), bool) if towards is None else surface.normals @ towards < 0
        sides = np.where(away & ~surface.closed & ~surface.flush & self._formulation.has_back, -1, 1)[:, None]
        wanted = np.isnan(values[0])
        seen = ~(away & surface.closed)
        total = True
        if not (wanted & seen).any():
            mean, std = np.nan_to_num(values)
            return SurfacePressure(step, mean, std, total, 0)
        try:
            radiator.incident_at(surface.centroids[:1], step)
        except InputError:
            wanted[:] = True
            total = False

        chosen = np.flatnonzero(wanted & seen)
        affordable = min(len(surface.cells) // _CELLS_PER_POINT, _MOST_PAIRS // len(surface.cells))
        count = int(np.clip(affordable, _FEWEST_POINTS, _MOST_POINTS))
        spacing = (surface.areas[chosen].sum() / count) ** (1 / (surface.shape.dimension - 1))
        # Cells that face in different directions are far apart, so that the two sides of a thin body do not mix.
        positions = np.hstack([surface.centroids, 2 * spacing * sides * surface.normals])
        sampled = chosen
        if len(chosen) > max(count, _ALL_CELLS):
            # Cells count by their area, or the thin rows of a graded mesh would take all points.
            areas = np.cumsum(surface.areas[chosen])
            drawn = chosen[np.searchsorted(areas, (np.arange(len(chosen)) + 0.5) / len(chosen) * areas[-1])]
            sampled = np.unique(drawn[_spread(positions[drawn], count)])
        points = surface.centroids[sampled] + sides[sampled] * steps_into_air(surface, sampled)
        modes = radiator.scattered_at(self._solution, points, step, self._threads)
        if total:
            modes += radiator.incident_at(points, step)
        neighbours = range(1, min(_NEIGHBOURS, len(points)) + 1)
        distances, nearest = cKDTree(positions[sampled]).query(positions[wanted], neighbours)
        weights = np.maximum(distances / spacing, 1e-9) ** -3
        values[:, wanted] = [np.average(known[nearest], axis=1, weights=weights) for known in _moments(modes)]
        samples = len(sampled) if len(sampled) < len(chosen) else 0
        return SurfacePressure(step, values[0], values[1], total, samples)

    def _known(self, step: int) -> Iterator[tuple[Array, Array, Array]]:
        """Yield cells with the mean and standard deviation of their total pressure, where that needs no potential."""
        surface = self._surface
        if has_pressure_as_jump(self._case, surface, self._formulation) and surface.closed.any():
            cells = np.flatnonzero(surface.closed)
            pressure = Expansion(self._free_field.chaos, self._solution.basis, self._from_the_layers(step)[cells])
            yield cells, pressure.mean, pressure.std
        for patch in self._patches:
            # A result does not hold the vibrations that its data may use.
            may_use_vibrations = self._case.vibrations and patch.data_inputs.issuperset(POSITION)
            if patch.condition.fixes_pressure and not may_use_vibrations:
                with suppress(InputError):
                    yield from self._data(patch, step)

    def _from_the_layers(self, step: int) -> Array:
        """Return the pressure on closed cells as (cell, reduced mode). It has second order unless it is local."""
        solution, time = self._solution, self._free_field.time
        around = solution.window(DOUBLE_LAYER, step - 2, step + 1)[self._surface.cells].mean(axis=1)
        # The hats' coefficients are 1 + θ²/12 times the values.
        pressure = around[:, 1] + time.is_spline * np.diff(around, 2, axis=1)[:, 0] / 12
        if (local := LocalPressure.of(self._case, self._free_field, self._formulation)).is_stirred:
            flow = sum(solution.together(block.sum(axis=0)) for _, block in solution.blocks(SINGLE_LAYER, step))
            pressure[local.cells] = (around[:, 1] - time.stride * np.transpose(flow)[: len(around)])[local.cells]
        return pressure

    def _data(self, patch: Patch, step: int) -> Iterator[tuple[Array, Array, Array]]:
        if patch.front.data is None:
            yield patch.cells, np.zeros(len(patch.cells)), np.zeros(len(patch.cells))
            return
        free_field = self._free_field
        rule = Rule(free_field.chaos, patch.front.data.inputs)
        size = max(256, _ENTRIES_AT_ONCE // max(len(rule), len(free_field.chaos)))
        for cells in np.array_split(patch.cells, -(-len(patch.cells) // size)):
            sampler = Sampler.on_cells(free_field.scope.constants, rule.nodes, self._surface, cells)
            random, values = factors(sampler(patch.front.data, step * free_field.time.step), len(rule), len(cells))
            yield cells, *_moments(rule.project(values).T if random is None else values.T @ rule.project(random).T)


def _moments(modes: Array) -> tuple[Array, Array]:
    return modes[:, 0], np.linalg.norm(modes[:, 1:], axis=1)


def _spread(positions: Array, count: int) -> Array:
    """Return the indices of at most `count` of the positions, each from the middle of a cluster."""
    found = clusters(positions, -(-len(positions) // count))
    offsets = (np.linalg.norm(positions[some] - positions[some].mean(axis=0), axis=1) for some in found)
    return np.array([some[own.argmin()] for some, own in zip(found, offsets, strict=True)])
