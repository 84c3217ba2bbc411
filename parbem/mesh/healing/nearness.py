"""Finds where cells come close to each other, or cross, without being joined."""

from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.mesh.curved.creases import bends
from parbem.mesh.graphs import components
from parbem.mesh.proximity.contacts import most_tests, overlapping
from parbem.mesh.queries import within_reach
from parbem.mesh.surface import Surface

# A sheet that bends by more degrees than this at an edge lies on itself.
FOLDED = 179.0
# Edges count as parallel if the square of the sine between them is smaller.
_PARALLEL = 1e-14


@dataclass(frozen=True, eq=False)
class Contacts:
    """The positions where cells meet without being joined. It is false if there are none.

    Attributes
    ----------
    vertices, cells : ndarray of int, shape (pair,)
        The pairs of a vertex and a cell that it is close to.
    crossings : ndarray, shape (crossing, coordinate)
        The points where an edge passes through a cell or by another edge.
    crossed_edges : ndarray of int, shape (crossing, 2, end)
        The vertices of those edges. An edge that passes through a cell is given twice.
    crossed_cells : ndarray of int, shape (crossing,)
        The cell that is passed through, or a cell of the second edge.
    """

    vertices: Array
    cells: Array
    crossings: Array
    crossed_edges: Array
    crossed_cells: Array

    def __bool__(self) -> bool:
        return bool(len(self.vertices) or len(self.crossings))


def find_contacts(surface: Surface, tolerance: float) -> Contacts:
    """Return where cells cross, or come within `tolerance` of each other, without being joined."""
    labels = _labels(surface)
    candidates = np.zeros(len(surface.vertices), bool)
    found = [(np.zeros((0, surface.shape.dimension)), np.zeros((0, 2, 2), int), np.zeros(0, int))]
    if labels.min() < labels.max():
        lows = surface.corners.min(axis=1) - tolerance
        highs = surface.corners.max(axis=1) + tolerance
        for one, other in overlapping(lows, highs, most_tests(len(labels)), labels):
            candidates[surface.cells[np.append(one, other)]] = True
            found.append(_through_cells(surface, one, other, tolerance))
            if surface.shape.dimension == 3:
                found.append(_through_cells(surface, other, one, tolerance))
                found.append(_by_edges(surface, one, other, tolerance))
    vertices = cells = np.zeros(0, int)
    if candidates.any():
        vertices, cells = _resting(surface, np.flatnonzero(candidates), labels, tolerance)
    return Contacts(vertices, cells, *map(np.concatenate, zip(*found, strict=True)))


def _labels(surface: Surface) -> Array:
    """Return a label for each cell. Cells with the same label are not compared.

    A sheet is compared with itself only along its rim, or if it is folded flat. So a thin body keeps its thickness,
    and a clean body costs nothing.
    """
    count = len(surface.cells)
    if surface.shape.dimension == 2:
        alone = ~surface.closed | _crosses_itself(surface)
    else:
        folds = (bends(surface) > FOLDED) & (surface.edge_valence == 2)
        alone = np.isin(surface.sheets, surface.sheets[surface.edge_cells[folds]])
        alone |= surface.rim[surface.cells].any(axis=1)
    return np.where(alone, count + np.arange(count), surface.sheets)


def _crosses_itself(outline: Surface) -> Array:
    """Return, for each segment, whether its line crosses or runs back over itself."""
    faulty = [outline.edge_cells[(bends(outline) > FOLDED) & (outline.edge_valence == 2)]]
    lows, highs = outline.corners.min(axis=1), outline.corners.max(axis=1)
    for pairs in overlapping(lows, highs, most_tests(len(lows))):
        own = pairs[:, outline.sheets[pairs[0]] == outline.sheets[pairs[1]]]
        faulty.append(_through_cells(outline, own[0], own[1], 0.0)[2])
    return np.isin(outline.sheets, outline.sheets[np.concatenate(faulty)])


def _resting(surface: Surface, vertices: Array, labels: Array, tolerance: float) -> tuple[Array, Array]:
    """Return the pairs of a vertex and a cell that it is close to but not joined with."""
    near, cells, _ = unjoined(surface, vertices[:, None], tolerance)
    vertices = vertices[near]
    lowest = np.full(len(surface.vertices), labels.max())
    highest = np.zeros(len(surface.vertices), int)
    np.minimum.at(lowest, surface.cells.ravel(), labels[surface.edge_cells])
    np.maximum.at(highest, surface.cells.ravel(), labels[surface.edge_cells])
    compared = (lowest[vertices] != labels[cells]) | (highest[vertices] != labels[cells])
    return vertices[compared], cells[compared]


def unjoined(surface: Surface, owners: Array, reach: float) -> tuple[Array, Array, Array]:
    """Return rows of `owners`, cells within their reach that lie across a gap, and the distances.

    A row holds a vertex, or the ends of an edge to stand for its middle. A cell lies across a gap if no path on the
    surface leads to it without leaving the reach. So slivers and tiny cells are not mistaken for gaps.
    """
    points = surface.vertices[owners].mean(axis=1)
    near, cells, distances = within_reach(surface, points, np.full(len(surface.cells), reach))
    if not len(near):
        return near, cells, distances
    size = surface.cells.shape[1]
    sides = surface.corners[cells][:, surface.shape.sides]
    pair, side = np.nonzero(onto_segments(points[near, None], sides[:, :, 0], sides[:, :, -1])[1] < reach)
    keys = near[pair] * surface.cells.size + surface.edge_numbers[cells[pair] * size + side]
    links = len(near) + np.unique(keys, return_inverse=True)[1]
    pieces = components(len(near) + len(keys), pair, links)[: len(near)]
    own = (owners[near][:, :, None] == surface.cells[cells][:, None]).any(axis=2).all(axis=1)
    apart = ~np.isin(pieces, pieces[own])
    return near[apart], cells[apart], distances[apart]


def onto_segments(points: Array, tails: Array, heads: Array) -> tuple[Array, Array]:
    """Return the parameter, from 0 to 1, at which each segment is nearest to its point, and the distance."""
    along, offsets = heads - tails, points - tails
    shares = np.clip(_dot(offsets, along) / np.maximum(_dot(along, along), 1e-300), 0, 1)
    return shares, np.linalg.norm(offsets - shares[..., None] * along, axis=-1)


def _through_cells(surface: Surface, one: Array, other: Array, tolerance: float) -> tuple[Array, Array, Array]:
    """Find where the edges of the cells `one` pass through the cells `other`."""
    spans = np.array(surface.shape.spans)
    heights = _dot(surface.corners[one] - surface.corners[other, :1], surface.normals[other, None])
    heights[(surface.cells[one][:, :, None] == surface.cells[other][:, None]).any(axis=2)] = 0
    ends = heights[:, spans]
    pair, span = np.nonzero((ends.min(axis=2) < -tolerance) & (ends.max(axis=2) > tolerance))
    edges, cells = surface.cells[one[pair, None], spans[span]], other[pair]
    first, second = ends[pair, span].T
    tails, heads = surface.vertices[edges].swapaxes(0, 1)
    points = tails + (first / (first - second))[:, None] * (heads - tails)
    inside = (barycentric(surface.corners[cells], points) >= 0).all(axis=1)
    return points[inside], np.stack([edges, edges], axis=1)[inside], cells[inside]


def _by_edges(surface: Surface, one: Array, other: Array, tolerance: float) -> tuple[Array, Array, Array]:
    """Find where the edges of two triangles pass each other, away from their ends."""
    spans = surface.shape.spans
    mine, theirs = surface.cells[one][:, spans], surface.cells[other][:, spans]
    pair, first, second = np.nonzero((mine[:, :, None, :, None] != theirs[:, None, :, None, :]).all(axis=(3, 4)))
    edges = np.stack([mine[pair, first], theirs[pair, second]], axis=1)
    ends = surface.vertices[edges]
    u = ends[:, 0, 1] - ends[:, 0, 0]
    v = ends[:, 1, 1] - ends[:, 1, 0]
    offset = ends[:, 1, 0] - ends[:, 0, 0]
    normal = np.cross(u, v)
    square = _dot(normal, normal)
    skew = square > _PARALLEL * _dot(u, u) * _dot(v, v)
    close = np.flatnonzero(skew & (_dot(offset, normal) ** 2 < tolerance**2 * square))
    shares = np.stack([_dot(np.cross(offset[close], w[close]), normal[close]) / square[close] for w in (v, u)], axis=1)
    ends = ends[close]
    clearances = onto_segments(ends, ends[:, ::-1, :1], ends[:, ::-1, 1:])[1]
    passing = ((shares > 0) & (shares < 1)).all(axis=1) & (clearances >= tolerance).all(axis=(1, 2))
    points = ends[:, 0, 0] + shares[:, :1] * u[close]
    return points[passing], edges[close[passing]], other[pair[close[passing]]]


def barycentric(corners: Array, points: Array) -> Array:
    """Return the barycentric coordinates of each point's projection onto its cell."""
    offsets = corners - points[:, None]
    if corners.shape[1] == 2:
        along = corners[:, 1] - corners[:, 0]
        weights = _dot(offsets[:, ::-1], along[:, None]) * [1, -1]
    else:
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        weights = _dot(np.cross(offsets[:, [1, 2, 0]], offsets[:, [2, 0, 1]]), normals[:, None])
    return weights / weights.sum(axis=1, keepdims=True)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)
