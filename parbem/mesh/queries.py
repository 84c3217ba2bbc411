"""Where points lie relative to a surface."""

from itertools import chain

import numpy as np
from scipy.spatial import cKDTree

from parbem.arrays import Array
from parbem.mesh.cells import SHAPES
from parbem.mesh.surface import Surface

_PAIRS_AT_ONCE = 200_000
_HAIR = 1e-6


def winding_numbers(corners: Array, points: Array) -> Array:
    """How often the cells wrap around each point: 1 inside a body and 0 outside."""
    windings = []
    for chunk in np.array_split(points, max(1, min(len(points), len(points) * len(corners) // _PAIRS_AT_ONCE))):
        windings.append(SHAPES[corners.shape[1]].turns(corners - chunk[:, None, None]).sum(axis=1))
    return np.concatenate(windings)


def cells_near(surface: Surface, points: Array, share: float) -> tuple[Array, Array]:
    """The pairs (point, cell) that are closer than this share of the cell's longest edge."""
    reach = share * surface.edge_lengths.max(axis=1)
    radii = np.linalg.norm(surface.corners - surface.centroids[:, None], axis=2).max(axis=1)
    found = cKDTree(points).query_ball_point(surface.centroids, radii + reach)
    cells = np.repeat(np.arange(len(found)), [len(some) for some in found])
    near = np.fromiter(chain.from_iterable(found), int)
    close = surface.shape.distances(surface.corners[cells] - points[near, None], surface.normals[cells]) < reach[cells]
    return near[close], cells[close]


def lifted(surface: Surface, points: Array) -> Array:
    """Points on the surface move a hair into the air, since the field jumps across it."""
    on_surface, cells = cells_near(surface, points, _HAIR)
    shifts = np.zeros_like(points)
    np.add.at(shifts, on_surface, surface.normals[cells] * surface.edge_lengths[cells].max(axis=1, keepdims=True))
    return points + 4 * _HAIR * shifts


def enclosed(surface: Surface, points: Array, most_pairs: float = np.inf) -> Array:
    """Which points lie in a body. If that takes over `most_pairs` of point and cell, only some are tried."""
    corners = surface.with_images(surface.closed)
    if not len(corners):
        return np.zeros(0, int)
    boxed = np.flatnonzero(((points >= corners.min(axis=(0, 1))) & (points <= corners.max(axis=(0, 1)))).all(axis=1))
    boxed = boxed[:: 1 + int(len(boxed) * len(corners) / most_pairs)]
    return boxed[winding_numbers(corners, points[boxed]) > 0.5]
