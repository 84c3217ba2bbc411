"""Fits flat cells to a smooth surface. With their vertices on it they would all lie on its hollow side."""

from dataclasses import replace

import numpy as np

from parbem.activity import doing
from parbem.arrays import Array
from parbem.mesh.curved.true_surface import TrueSurface
from parbem.mesh.queries import cells_near
from parbem.mesh.surface import Surface

# Each sweep leaves at most 3/4 of the error.
_SWEEPS = 16
_ROUNDING = 1e-9
# A source is beside a cell if it is closer than this share of the cell's longest edge.
_BESIDE = 0.2


@doing("Fitting the cells to the smooth surface")
def fitted_to(true: TrueSurface, flat: Surface, parents: Array, sources: Array) -> tuple[Surface, Surface]:
    """Return `flat` with its vertices on the true surface, and again with them lifted to fit that surface best.

    `flat` refines the facets of `true`, and `parents` has the facet of each of its cells. Cells are not lifted beside
    the positions `sources`, which they could enclose.
    """
    hats = _hats_in(true.facets.corners[parents], flat.corners)
    vertices = flat.vertices.copy()
    new = hats.max(axis=2) < 1 - _ROUNDING
    vertices[flat.cells[new]] = true.at(parents, hats)[new]
    sampled = replace(flat, vertices=above_ground(vertices, flat))

    pinned = np.zeros(len(vertices), bool)
    on_side = (hats < _ROUNDING) & true.pinned_sides[parents, None]
    at_corner = (hats > 1 - _ROUNDING) & true.pinned_corners[parents, None]
    pinned[flat.cells[(on_side | at_corner).any(axis=2)]] = True
    pinned[flat.cells[cells_near(sampled, sources, _BESIDE)[1]]] = True
    pinned |= vertices[:, -1] == flat.ground

    points, weights = flat.shape.rule()
    gaps = np.einsum("nqx,nx->nq", true.at(parents, points @ hats) - points @ sampled.corners, sampled.normals)
    lifted = replace(flat, vertices=above_ground(vertices + lifts(sampled, gaps, pinned), sampled))

    # The true surface is deepest behind a cell at a corner, or where it is hollow, about the middle.
    raised = np.einsum("ncx,nx->nc", lifted.corners - sampled.corners, sampled.normals)
    depths = np.hstack([raised, raised @ points.T - gaps]).max(axis=1)
    leeway = np.zeros(len(vertices))
    np.maximum.at(leeway, flat.cells, 1.25 * np.maximum(depths, -gaps @ weights)[:, None])
    return sampled, replace(lifted, leeway=leeway)


def _hats_in(parents: Array, points: Array) -> Array:
    """Return the barycentric coordinates of points in their parent cells, with the shape (cell, point, corner)."""
    spokes = parents[:, 1:] - parents[:, :1]
    shares = np.linalg.solve(spokes @ spokes.swapaxes(1, 2), spokes @ (points - parents[:, :1]).swapaxes(1, 2))
    hats = np.concatenate([1 - shares.sum(axis=1, keepdims=True), shares], axis=1).swapaxes(1, 2)
    # Halving gives binary fractions, which rounding has blurred in a sliver.
    return np.round(hats * 2**20) / 2**20


def lifts(surface: Surface, gaps: Array, pinned: Array) -> Array:
    """Return steps along the vertices' normals that minimise the mean square of the gaps at the quadrature points."""
    cells = surface.cells
    count = len(surface.vertices)
    points, weights = surface.shape.rule()

    def summed(values: Array) -> Array:
        return np.bincount(cells.ravel(), np.broadcast_to(values, cells.shape).ravel(), count)

    normals = np.stack([summed(part[:, None]) for part in surface.area_vectors.T], axis=1)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    slants = np.einsum("ncx,nx->nc", normals[cells], surface.normals)
    tested = weights[:, None] * points
    scales = surface.areas[:, None] * slants
    wanted = gaps @ tested
    mass = points.T @ tested
    relaxation = ~pinned / summed(surface.areas[:, None] / cells.shape[1])
    steps = np.zeros(count)
    for _ in range(_SWEEPS):
        steps += relaxation * summed(scales * (wanted - (steps[cells] * slants) @ mass))
    return steps[:, None] * normals


def above_ground(vertices: Array, before: Surface) -> Array:
    """Keep the vertices that were on the ground on it, and the others above it. The array is changed and returned."""
    if before.ground is not None:
        heights = before.vertices[:, -1] - before.ground
        vertices[:, -1] = before.ground + np.maximum(vertices[:, -1] - before.ground, 0.05 * heights) * (heights > 0)
    return vertices
