"""Meshes the ground under and around a surface, for the sound that goes from one of its parts to another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from parbem.activity import doing
from parbem.arrays import Array
from parbem.mesh.queries import enclosed, shaded
from parbem.mesh.repairs.refinement import TooManyCells
from parbem.mesh.repairs.symmetry import doubled
from parbem.mesh.surface import TOUCHING, Surface

# The admittance begins to fade at this share of the margin.
_FULL = 0.2
# A new vertex stays this share of an edge away from those on the lines of contact.
_CLEAR = 0.62
# Cells with a smaller share of the admittance are left out.
_FAINTEST = 1e-3
# The outline of the surface's shadow is measured in this many directions.
_DIRECTIONS = 32


@doing("Meshing the ground")
def with_apron(surface: Surface, edge: float, margin: float, most_cells: int, axes: Sequence[int] = ()) -> Surface:
    """Return the surface followed by an apron: cells in the ground, with edges of about the length `edge`.

    The apron reaches `margin` beyond the surface's shadow, and follows the lines on which the surface meets the ground.
    `TooManyCells` is raised if its bounding box holds more than `most_cells` squares of that edge, or in two dimensions
    segments. The apron is symmetric in the coordinate planes that are normal to `axes`.
    """
    shadow = surface.vertices[:, :-1]
    flat = surface.shape.dimension == 2
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    directions = np.array([[1.0], [-1.0]]) if flat else np.stack([np.cos(angles), np.sin(angles)], axis=1)
    supports = (shadow @ directions.T).max(axis=0)

    def beyond(points: Array) -> Array:
        return (points @ directions.T - supports).max(axis=1) / margin

    low, high = shadow.min(axis=0) - margin, shadow.max(axis=0) + margin
    if np.prod((high - low) / edge) > most_cells:
        raise TooManyCells
    points = _lattice(low, high, edge)
    lines = _contact_points(surface, edge)
    for axis in axes:
        points = _up_to_a_plane(points, axis, edge, low, high)
        lines[np.abs(lines[:, axis]) < TOUCHING * edge, axis] = 0
        lines = lines[lines[:, axis] >= 0]
    points = points[(beyond(points) < 1) & (points[:, list(axes)] >= 0).all(axis=1)]
    if len(lines):
        points = np.concatenate([lines, points[cKDTree(lines).query(points)[0] > _CLEAR * edge]])
    cells = _filling(points)
    apron = Surface(np.insert(points, points.shape[1], surface.ground or 0.0, axis=1), cells)
    longest = apron.edge_lengths.max(axis=1)
    kept = (longest < 2.5 * edge) & (apron.areas > 1e-6 * (edge if flat else longest**2))
    fade = np.cos(np.pi / 2 * np.clip((beyond(apron.centroids[:, :-1]) - _FULL) / (1 - _FULL), 0, 1)) ** 2
    for covered, _, _ in shaded(apron.centroids[:, :-1], surface.corners[surface.flush, :, :-1]):
        kept[covered] = False
    if surface.is_room:
        kept[enclosed(surface, apron.centroids)] = False
    kept &= fade > _FAINTEST
    used, cells = np.unique(cells[kept], return_inverse=True)
    apron, fade = Surface(apron.vertices[used], cells.reshape(-1, points.shape[1] + 1)), fade[kept]
    for axis in axes:
        apron, _, originals = doubled(apron, axis)
        fade = fade[originals]
    return _joined(surface, apron.vertices, apron.cells, fade)


def lone_tile(position: Array, edge: float) -> Surface:
    """Return one cell of apron at a `position` on the ground, to stand for the mesh of a scene that has none."""
    corners = edge * np.array([[1.0, 0], [0, 0]] if len(position) == 2 else [[0, 0, 0], [1, 0, 0], [0.5, 0.75**0.5, 0]])
    return Surface(position + corners, np.arange(len(position))[None], ground=float(position[-1]), fade=np.ones(1))


def _lattice(low: Array, high: Array, edge: float) -> Array:
    """Return points that cover a box in the ground: the corners of equilateral triangles, or of equal segments."""
    along = np.arange(low[0] - edge, high[0] + edge, edge)
    if len(low) == 1:
        return along[:, None]
    across = np.arange(low[1] - edge, high[1] + edge, 0.75**0.5 * edge)
    x = along + edge / 2 * (np.arange(len(across)) % 2)[:, None]
    return np.stack([x.ravel(), np.repeat(across, len(along))], axis=1)


def _up_to_a_plane(points: Array, axis: int, edge: float, low: Array, high: Array) -> Array:
    """Return the points of a lattice that are well in front of a coordinate plane, and a row of them in it."""
    row = np.zeros((1, 1))
    if points.shape[1] == 2:
        reach = np.ceil(max(-low[1 - axis], high[1 - axis]) / edge)
        row = np.insert(edge * np.arange(-reach, reach + 1)[:, None], axis, 0, axis=1)
    return np.concatenate([row, points[points[:, axis] > _CLEAR * edge]])


def _contact_points(surface: Surface, edge: float) -> Array:
    """Return points along the feet of what stands on the ground, and along the borders of what is flush with it."""
    on_line = ~surface.aloft & (~surface.flush[surface.edge_cells] | (surface.edge_valence == 1))
    ends = surface.vertices[np.unique(np.sort(surface.half_edges[on_line]), axis=0)][..., :-1]
    pieces = np.ceil(np.linalg.norm(ends[:, -1] - ends[:, 0], axis=1) / (1.2 * edge)).astype(int)
    inner = [
        np.linspace(a, b, count + 1)[1:-1] for (a, b), count in zip(ends[pieces > 1], pieces[pieces > 1], strict=True)
    ]
    return np.unique(np.concatenate([ends.reshape(-1, ends.shape[2]), *inner]), axis=0)


def _filling(points: Array) -> Array:
    """Return cells that join the points in the ground, and face up."""
    if points.shape[1] == 2:
        return Delaunay(points - points.mean(axis=0)).simplices.astype(int)
    order = np.argsort(points[:, 0])
    return np.stack([order[1:], order[:-1]], axis=1)


def _joined(surface: Surface, vertices: Array, cells: Array, fade: Array) -> Surface:
    count = len(surface.vertices)

    def extended(values: Array | None, more: Array) -> Array | None:
        return None if values is None else np.concatenate([values, more])

    return replace(
        surface,
        vertices=np.concatenate([surface.vertices, vertices]),
        cells=np.concatenate([surface.cells, count + cells]),
        leeway=extended(surface.leeway, np.zeros(len(vertices))),
        joints=extended(surface.joints, count + np.arange(len(vertices))),
        solid=extended(surface.solid, np.zeros(len(cells), bool)),
        fade=fade if len(fade) else None,
    )
