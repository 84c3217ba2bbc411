"""Finds boxes that overlap, and with them the cells that touch or cross without being joined."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from parbem.activity import doing
from parbem.arrays import Array
from parbem.mesh.surface import TOUCHING, Surface

# An ordinary mesh needs under 100 comparisons a cell. Fans of long slivers would need the square of their number.
_TESTS_PER_CELL = 200
# Any mesh is allowed this many comparisons more.
_TESTS_ANYWAY = 5_000_000
_PAIRS_AT_ONCE = 20_000
_CHILDREN = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])


def most_tests(count: int) -> int:
    """Return how many pairs of boxes a search among this many cells may compare."""
    return _TESTS_ANYWAY + _TESTS_PER_CELL * count


def overlapping(lows: Array, highs: Array, budget: float = np.inf, labels: Array | None = None) -> Iterator[Array]:
    """Yield the pairs of boxes that overlap, each once, as arrays of the shape (2, pair).

    The search descends a tree of boxes, and gives up after `budget` comparisons. Boxes with the same label make no
    pair.
    """
    order = cKDTree(lows + highs, leafsize=1).indices
    # The labels ride along as a last coordinate, so that each node of the tree knows their range.
    labels = np.arange(len(lows)) if labels is None else labels
    lows, highs = np.column_stack([lows, labels]), np.column_stack([highs, labels])
    levels = [(lows[order].T, highs[order].T)]
    while levels[-1][0].shape[1] > 1:
        # An empty box makes an odd count even.
        padding = (0, 0), (0, levels[-1][0].shape[1] % 2)
        low, high = (np.pad(b, padding, constant_values=v) for b, v in zip(levels[-1], (np.inf, -np.inf), strict=True))
        levels[-1:] = (low, high), (np.minimum(low[:, ::2], low[:, 1::2]), np.maximum(high[:, ::2], high[:, 1::2]))
    waiting = [(len(levels) - 1, np.zeros((2, 1), int))]
    while waiting and budget > 0:
        level, pairs = waiting.pop()
        if level == 0:
            yield order[pairs[:, pairs[0] < pairs[1]]]
            continue
        one, other = (2 * pairs[:, :, None] + _CHILDREN[:, None]).reshape(2, -1)
        budget -= len(one)
        *axes, (first, last) = zip(*levels[level - 1], strict=True)
        meet = (one <= other) & ((first[one] < last[other]) | (first[other] < last[one]))
        for low, high in axes:
            meet &= (low[one] <= high[other]) & (low[other] <= high[one])
        pairs = np.stack([one[meet], other[meet]])
        waiting += [(level - 1, part) for part in np.array_split(pairs, 1 + meet.sum() // _PAIRS_AT_ONCE, axis=1)]


@doing("Looking for cells that cross")
def find_contact(surface: Surface) -> Array | None:
    """Return a point where a corner rests on another cell or an edge passes through one, or None if none is found."""
    corners = surface.corners
    gap = TOUCHING * surface.diagonal
    lows, highs = corners.min(axis=1) - gap, corners.max(axis=1) + gap
    for pairs in overlapping(lows, highs, most_tests(len(corners))):
        for one, other in (pairs, pairs[::-1]):
            points, cells, vertices = _in_the_plane(surface, one, other, gap)
            boxed = ((points >= lows[cells]) & (points <= highs[cells])).all(axis=1)
            points, cells, vertices = points[boxed], cells[boxed], vertices[boxed]
            ways = surface.shape.nearest(corners[cells] - points[:, None], surface.normals[cells])
            on_cell = np.linalg.norm(ways, axis=1) < gap
            points, cells, vertices = points[on_cell], cells[on_cell], vertices[on_cell]
            if len(points) and (real := ~_across_a_sliver(surface, vertices, cells)).any():
                return points[real.argmax()]
    return None


def _in_the_plane(surface: Surface, one: Array, other: Array, gap: float) -> tuple[Array, Array, Array]:
    """Return the points where cells `one` meet the planes of cells `other`, that cell, and the vertex there or −1."""
    corners, vertices = surface.corners[one], surface.cells[one]
    heights = np.einsum("pci,pi->pc", corners - surface.centroids[other, None], surface.normals[other])
    level = np.abs(heights) < gap
    pair, corner = np.nonzero(level & (vertices[:, :, None] != surface.cells[other, None]).all(axis=2))
    heights[level] = 0.0
    cut, start = np.nonzero(heights * np.roll(heights, -1, axis=1) < 0)
    end = (start + 1) % corners.shape[1]
    share = heights[cut, start] / (heights[cut, start] - heights[cut, end])
    hits = corners[cut, start] + share[:, None] * (corners[cut, end] - corners[cut, start])
    return (
        np.concatenate([corners[pair, corner], hits]),
        other[np.concatenate([pair, cut])],
        np.concatenate([vertices[pair, corner], np.full(len(cut), -1)]),
    )


def _across_a_sliver(surface: Surface, vertices: Array, cells: Array) -> Array:
    """Return whether each vertex is close to its cell only because a very thin cell joins the two."""
    shape = len(surface.vertices), len(surface.cells)
    uses = csr_matrix((np.ones(surface.cells.size), (surface.cells.ravel(), surface.edge_cells)), shape)
    joined = (uses[vertices] @ uses.T).multiply(uses.T.tocsr()[cells]).getnnz(axis=1) > 0
    return joined & (vertices >= 0) & ~surface.rim[vertices]
