"""Moves the vertices of a coarsened mesh, so that it lies as much in front of the fine one as behind it.

Its chords would otherwise cut off a part of each volume and of each neck. The lines go first, and then what lies
between them. What is plane or straight stays so.
"""

from dataclasses import replace

import numpy as np

from parbem.arrays import Array
from parbem.mesh.cells import SHAPES, Segment
from parbem.mesh.coarsening.collapses import FREE, ON_A_LINE, freedom_of, lines_of
from parbem.mesh.curved.lift import above_ground, lifts
from parbem.mesh.queries import pairs_within
from parbem.mesh.surface import Surface

# The two meshes are within this share of the longest edge of each other.
_REACH = 0.1
# A line is smooth where the cosine of its bend is above this, which is about twice the bend that merging allows.
_SMOOTH = 0.45
# Each sweep leaves at most 2/3 of the error.
_SWEEPS = 16
# A distance under this share of the longest edge is rounding.
_ROUNDING = 1e-9


def refitted(coarse: Surface, labels: Array, fine: Surface, fine_labels: Array, longest: float) -> Surface:
    """Return the coarse mesh fitted to the fine one, each cell to those with its own label."""
    freedom = freedom_of(coarse, labels, _SMOOTH)
    if coarse.shape.dimension == 3:
        shifts = _along_the_lines(coarse, labels, fine, fine_labels, longest, freedom == ON_A_LINE)
        coarse = replace(coarse, vertices=above_ground(coarse.vertices + shifts, coarse))
    hats = coarse.shape.rule()[0]
    points = (hats @ coarse.corners).reshape(-1, coarse.shape.dimension)
    vectors = nearest_alike(fine.corners, fine_labels, points, labels.repeat(len(hats)), longest)[1]
    gaps = np.einsum("cqx,cx->cq", vectors.reshape(len(labels), len(hats), -1), coarse.normals)
    return replace(coarse, vertices=above_ground(coarse.vertices + lifts(coarse, gaps, freedom != FREE), coarse))


def nearest_alike(corners: Array, labels: Array, points: Array, own: Array, longest: float) -> tuple[Array, Array]:
    """Return the nearest cell or line that has a point's `own` label, or −1 if none is near, and the vector to it."""
    shape = SHAPES[corners.shape[1]]
    shortest = np.full(len(points), np.inf)
    found, vectors = np.full(len(points), -1), np.zeros_like(points)
    for near, cells in pairs_within(corners, points, np.full(len(corners), _REACH * longest)):
        near, cells = (values[own[near] == labels[cells]] for values in (near, cells))
        normals = corners[cells, 0]
        if shape is not Segment:
            normals = shape.area_vectors(corners[cells])
            normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        ways = shape.nearest(corners[cells] - points[near, None], normals)
        distances = np.linalg.norm(ways, axis=1)
        np.minimum.at(shortest, near, distances)
        best = distances == shortest[near]
        found[near[best]], vectors[near[best]] = cells[best], ways[best]
    return found, np.where(np.abs(vectors) > _ROUNDING * longest, vectors, 0)


def _along_the_lines(
    coarse: Surface, labels: Array, fine: Surface, fine_labels: Array, longest: float, is_movable: Array
) -> Array:
    """Return the shifts of the vertices that minimise the mean square of the distance between the lines."""
    own, theirs = lines_of(coarse, labels), lines_of(fine, fine_labels)
    ends = coarse.half_edges[own]
    hats, weights = Segment.rule()
    points = (hats @ coarse.vertices[ends]).reshape(-1, 3)
    targets = fine.vertices[fine.half_edges[theirs]], fine_labels[fine.edge_cells[theirs]]
    vectors = nearest_alike(*targets, points, labels[coarse.edge_cells[own]].repeat(len(hats)), longest)[1]
    vectors = vectors.reshape(len(ends), len(hats), 3)
    spans = np.diff(coarse.vertices[ends], axis=1)
    lengths = np.linalg.norm(spans, axis=2, keepdims=True)
    spans /= lengths
    masses = np.maximum(np.bincount(ends.ravel(), lengths.repeat(2) / 2, len(coarse.vertices)), 1e-300)
    shifts = np.zeros_like(coarse.vertices)
    for _ in range(_SWEEPS):
        left = vectors - hats @ shifts[ends]
        left -= spans * np.sum(left * spans, axis=2, keepdims=True)
        forces = np.zeros_like(shifts)
        np.add.at(forces, ends, lengths * ((weights * hats.T) @ left))
        shifts += forces * (is_movable / masses)[:, None]
    return shifts
