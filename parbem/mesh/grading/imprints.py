"""Draws edges and points on the walls that they nearly touch.

The pressure on a floor changes within a gap's width under a door, which only cells that end there can follow.
"""

import numpy as np

from parbem.arrays import Array
from parbem.mesh.grading.cutting import Cut
from parbem.mesh.queries import pairs_within

# A foot lies within this cosine of the way across its gap, and within so many widths of the gap.
_STRAIGHT = 0.7
_WIDEST = 3.0
# A cell takes one new vertex in a pass. What would need more passes than this is left.
_MOST_PASSES = 24


def with_feet(cut: Cut, points: Array, ways: Array, tolerances: Array) -> Cut:
    """Return the mesh with a vertex at the foot of each point, on the wall to which its vector in `ways` leads.

    A foot that is within its tolerance of a vertex or an edge is moved onto that.
    """
    for _ in range(_MOST_PASSES):
        mesh = cut.mesh
        numbers, cells, feet = _feet(cut, points, ways, tolerances)
        is_new = np.linalg.norm(mesh.corners[cells] - feet[:, None], axis=2).min(axis=1) > 1.5 * tolerances[numbers]
        points, ways, tolerances = (values[numbers[is_new]] for values in (points, ways, tolerances))
        if not len(points):
            break
        cells, first = np.unique(cells[is_new], return_index=True)
        feet = feet[is_new][first]
        ends, edges = cut.edges()
        starts, stops = np.moveaxis(mesh.vertices[ends[edges[cells]]], 2, 0)
        spans = stops - starts
        fractions = np.clip(np.sum((feet[:, None] - starts) * spans, axis=2) / np.sum(spans**2, axis=2), 0, 1)
        distances = np.linalg.norm(starts + fractions[..., None] * spans - feet[:, None], axis=2)
        if (on_an_edge := distances.min(axis=1) < tolerances[first]).any():
            nearest = np.flatnonzero(on_an_edge), distances[on_an_edge].argmin(axis=1)
            chosen, once = np.unique(edges[cells][nearest], return_index=True)
            cut = cut.on_edges(chosen, fractions[nearest][once])
        else:
            cut = cut.within(cells, feet)
    return cut


def _feet(cut: Cut, points: Array, ways: Array, tolerances: Array) -> tuple[Array, Array, Array]:
    """Return the numbers of the points that have a foot, its cell, and its position."""
    mesh = cut.mesh
    gaps = np.linalg.norm(ways, axis=1)
    reaches = _WIDEST * gaps + tolerances
    shortest, cells_found, feet = reaches.copy(), np.full(len(points), -1), points.copy()
    for own, cells in pairs_within(mesh.corners, points, np.full(len(mesh.cells), reaches.max(initial=0))):
        vectors = mesh.shape.nearest(mesh.corners[cells] - points[own, None], mesh.normals[cells])
        distances = np.linalg.norm(vectors, axis=1)
        is_ahead = np.einsum("px,px->p", vectors, ways[own]) >= _STRAIGHT * distances * gaps[own]
        is_ahead &= distances >= gaps[own] / _WIDEST
        np.minimum.at(shortest, own[is_ahead], distances[is_ahead])
        best = is_ahead & (distances == shortest[own])
        cells_found[own[best]], feet[own[best]] = cells[best], points[own[best]] + vectors[best]
    numbers = np.flatnonzero(cells_found >= 0)
    return numbers, cells_found[numbers], feet[numbers]


def with_lines(cut: Cut, ends: Array, ways: Array, tolerances: Array) -> Cut:
    """Return the mesh with its edges cut where they pass under lines, whose `ends` have their feet already."""
    gaps = np.linalg.norm(ways, axis=1)
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    along = (ends[:, 1] - ends[:, 0]) / lengths[:, None]
    sideways = np.cross(along, ways)
    sideways /= np.linalg.norm(sideways, axis=1, keepdims=True)
    frames = np.stack([sideways, along, np.cross(sideways, along)], axis=1)
    for _ in range(_MOST_PASSES):
        vertices, edges = cut.mesh.vertices, cut.edges()[0]
        fractions = np.full(len(edges), np.nan)
        reach = np.full(len(edges), (lengths / 2 + _WIDEST * gaps).max(initial=0))
        for lines, near in pairs_within(vertices[edges], ends.mean(axis=1), reach):
            start, stop = np.einsum("pex,pax->eap", vertices[edges[near]] - ends[lines, :1], frames[lines])
            crosses = (start[0] * stop[0] < 0) & (
                np.minimum(np.abs(start[0]), np.abs(stop[0])) > 1.5 * tolerances[lines]
            )
            shares = np.divide(start[0], start[0] - stop[0], out=np.zeros(len(near)), where=crosses)
            _, position, depth = start + shares * (stop - start)
            crosses &= (position >= 0) & (position <= lengths[lines])
            crosses &= (depth > gaps[lines] / _WIDEST) & (depth < _WIDEST * gaps[lines])
            fractions[near[crosses]] = shares[crosses]
        if not len(chosen := np.flatnonzero(np.isfinite(fractions))):
            break
        cut = cut.on_edges(chosen, fractions[chosen])
    return cut
