"""Moves the vertices of a surface, by mesh.displacement and with the ground. The cells stay as they are."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from parbem.arrays import Array
from parbem.case.case import Case
from parbem.case.tables import METRES
from parbem.case.validation import as_list
from parbem.chaos.separated import table
from parbem.errors import InputError
from parbem.expressions.sampling import Sampler
from parbem.expressions.scope import Scope
from parbem.mesh.repairs.symmetry import folding_signs
from parbem.mesh.surface import Surface
from parbem.model.names import Names, Records
from parbem.model.randomness.boxes import sides_of
from parbem.model.randomness.polylines import Knots, has_expressions

KEY = "mesh.displacement"
# These two are mean cosines between a vertex's normal and those of its cells. Below the first the mitre of a crease
# stops growing, and above the second there is no crease.
_SHARPEST_MITRE = 0.3
_SMOOTH = 0.98
# A vertex of the apron follows this many of the nearest vertices that stand on the ground.
_NEAREST_FEET = 8


class Shaping:
    """The shape of a surface as a function of the random variables, of which `inputs` are those that move it."""

    def __init__(self, case: Case, scope: Scope, surface: Surface) -> None:
        self.surface = surface
        self._constants = scope.constants
        given = case.mesh.displacement
        self.is_along_normals = not isinstance(given, list)
        if isinstance(given, list) and len(given) != surface.shape.dimension:
            raise InputError(f"{KEY}: the mesh has {surface.shape.dimension} axes, so give one expression for each.")
        self._parts = [] if given is None else [scope.expression(one, KEY, ("t",)) for one in as_list(given)]
        self.inputs = frozenset(scope.variables).intersection(name for part in self._parts for name in part.inputs)
        self._mesh = case.mesh
        self._knots = Knots(case.mesh.polyline or [], scope) if has_expressions(case.mesh.polyline) else None
        if self._knots is not None:
            self.inputs |= self._knots.inputs
        self._sides = sides_of(case.mesh, scope)
        self.inputs |= self._sides.inputs

    def shifts(self, nodes: Mapping[str, Array]) -> Array:
        """Return how the vertices move, as (node, vertex, axis), without the apron."""
        shifts = self._displacements(nodes)
        if self._mesh.median_size is not None:
            stretches = self._sides.at(nodes) / self._mesh.median_size - 1
            return shifts + stretches[:, None] * self.surface.bare.vertices
        if self._knots is None:
            return shifts
        vertices = self.surface.bare.vertices
        metres = METRES[self._mesh.unit]
        signs = folding_signs(vertices, self._mesh.mirrors)
        moves = self._knots.shifts(nodes, self._mesh.median_polyline or [], signs * vertices / metres)
        return shifts + signs * moves * metres

    def _displacements(self, nodes: Mapping[str, Array]) -> Array:
        bare = self.surface.bare
        nodes = {name: nodes[name] for name in self.inputs}
        shape = max(map(len, nodes.values()), default=1), len(bare.vertices)
        if not self._parts:
            return np.zeros((*shape, bare.shape.dimension))
        normals, mitres = _vertex_normals(bare)
        cells = np.zeros(len(bare.vertices), int)
        cells[bare.cells] = np.arange(len(bare.cells))[:, None]
        sampler = Sampler(self._constants, nodes, bare.vertices, cells, normals, bare.is_unit_ball)
        values = np.stack([np.broadcast_to(table(sampler(part, 0.0)), shape) for part in self._parts], axis=2)
        return _carried(bare, values * (normals * mitres[:, None] if self.is_along_normals else 1))

    def moved(self, shifts: Array, height: float) -> Surface:
        """Return the surface with its vertices shifted, and with the ground at a `height` in metres.

        `shifts` has the shape (vertex, axis). What stands on the ground stays on it, and stretches so that its top does
        not follow the ground.
        """
        surface, bare = self.surface, self.surface.bare
        is_rigid = not self._parts and self._knots is None and self._mesh.median_size is None
        if is_rigid and (surface.ground is None or height == surface.ground):
            return surface
        vertices = surface.vertices.copy()
        vertices[: len(shifts)] += shifts
        if surface.ground is not None:
            heights = bare.vertices[:, -1] - surface.ground
            tops = np.zeros(len(bare.vertices))
            feet = heights == 0
            tops[bare.cells[np.isin(bare.shells, bare.shells[feet[bare.cells].any(axis=1)])]] = 1
            if (top := (heights * tops).max()) > 0:
                vertices[: len(shifts), -1] += tops * (1 - heights / top) * (height - surface.ground)
            vertices[len(shifts) :] += _dragged(surface.vertices[len(shifts) :], bare.vertices[feet], shifts, feet)
            vertices[surface.vertices[:, -1] == surface.ground, -1] = height
        ground = None if surface.ground is None else height
        return replace(surface, vertices=vertices, ground=ground, rest=surface.vertices)


def displaced(surface: Surface, case: Case, records: Records) -> Surface:
    """Return the surface as the medians of the variables displace it. The ground's height must be a number."""
    names = Names(case, case.medium.sound_speed, case.medium.density, records)
    shaping = Shaping(case, names.scope, surface)
    return shaping.moved(shaping.shifts(names.medians)[0], case.ground.height if case.ground else 0.0)


def _carried(surface: Surface, shifts: Array) -> Array:
    """Return the shifts with those of a graded mesh's rows interpolated. On their own, thin rows could fold over."""
    if surface.carriers is None:
        return shifts
    carriers = surface.carriers if surface.joints is None else surface.carriers[surface.joints]
    corners = surface.vertices[carriers]
    offsets = surface.vertices - corners.mean(axis=1)
    hats = 1 / corners.shape[1] + np.einsum("vcx,vx->vc", surface.shape.hat_gradients(corners), offsets)
    return np.einsum("vc,nvcx->nvx", hats, shifts[:, carriers])


def _dragged(apron: Array, positions: Array, shifts: Array, feet: Array) -> Array:
    """Return the shifts of the apron, which follows the nearest feet, or else the mean of all that is above it."""
    if not len(apron) or not len(positions):
        return shifts.mean(axis=0)
    distances, nearest = cKDTree(positions).query(apron, range(1, min(_NEAREST_FEET, len(positions)) + 1))
    weights = np.maximum(distances, 1e-30)[..., None] ** -2
    return (weights * shifts[feet][nearest]).sum(axis=1) / weights.sum(axis=1)


def _vertex_normals(surface: Surface) -> tuple[Array, Array]:
    """Return the unit normal of each vertex, and how far it must go so that the faces at a crease go a unit."""
    angles = np.ones(surface.cells.shape)
    if surface.shape.dimension == 3:
        ahead, behind = (np.roll(surface.corners, turn, axis=1) - surface.corners for turn in (1, -1))
        angles = np.arctan2(2 * surface.areas[:, None], np.einsum("cki,cki->ck", ahead, behind))
    # What lies in the ground stays there.
    angles *= np.where(surface.flush, 1e-9, 1)[:, None]
    sums = np.zeros(surface.vertices.shape)
    whole = np.zeros(len(surface.vertices))
    np.add.at(sums, surface.joined_cells, angles[:, :, None] * surface.normals[:, None])
    np.add.at(whole, surface.joined_cells, angles)
    own = slice(None) if surface.joints is None else surface.joints
    lengths = np.maximum(np.linalg.norm(sums[own], axis=1), 1e-9 * whole[own])
    cosines = lengths / whole[own]
    is_smooth = (cosines > _SMOOTH) | surface.is_unit_ball
    return sums[own] / lengths[:, None], np.where(is_smooth, 1, cosines / np.maximum(cosines, _SHARPEST_MITRE) ** 2)
