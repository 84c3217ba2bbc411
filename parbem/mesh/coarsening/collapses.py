"""Merges vertices into their neighbours, many at a time. Rims, junctions and the borders between labels are kept."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix

from parbem.arrays import Array
from parbem.mesh.curved.creases import borders
from parbem.mesh.surface import Surface

# A vertex may merge into any neighbour, only into one along its line, or into none.
FREE, ON_A_LINE, FIXED = range(3)
# This takes some cells, their new corners and the vertex that each has lost, and returns which of them are acceptable.
Acceptance = Callable[[Array, Array, Array], Array]


def lines_of(surface: Surface, labels: Array) -> Array:
    """Return the mask of the half edges on rims, junctions and the borders between labels."""
    return borders(surface, labels) | (surface.edge_valence != 2)


def freedom_of(surface: Surface, labels: Array, bend: float, tolerances: Array | float = np.inf) -> Array:
    """Return, for each vertex, whether it is `FREE`, `ON_A_LINE` or `FIXED`.

    A vertex of a line is fixed if the cosine of its bend is under `bend`, or if the line would move by more than its
    tolerance without it.
    """
    count = len(surface.vertices)
    ends = np.unique(np.sort(surface.half_edges[lines_of(surface, labels)]), axis=0)
    lines = np.bincount(ends.ravel(), minlength=count)
    freedom = np.full(count, FIXED)
    stands = np.isin(np.arange(count), surface.cells[~surface.flush]) & (surface.vertices[:, -1] == surface.ground)
    freedom[(lines == 0) & ~stands] = FREE
    if surface.shape.dimension == 3:
        along = np.diff(surface.vertices[ends], axis=1)
        lengths = np.linalg.norm(along, axis=2, keepdims=True)
        kinks = np.zeros((count, 3))
        np.add.at(kinks, ends, along / lengths * [[1], [-1]])
        squares = np.sum(kinks**2, axis=1)
        moves = np.sqrt(squares) / np.maximum(np.bincount(ends.ravel(), 1 / lengths.repeat(2), count), 1e-300)
        freedom[(lines == 2) & (squares < 2 - 2 * bend) & (moves < tolerances)] = ON_A_LINE
    return freedom


def moves_of(surface: Surface, labels: Array, freedom: Array) -> Array:
    """Return the pairs of a vertex and a neighbour that it could merge into."""
    pairs = surface.cells[:, surface.shape.spans].reshape(-1, 2)
    on_line = lines_of(surface, labels) if surface.shape.dimension == 3 else np.zeros(len(pairs), bool)
    pairs, on_line = np.concatenate([pairs, pairs[:, ::-1]]), np.tile(on_line, 2)
    return pairs[freedom[pairs[:, 0]] == np.where(on_line, ON_A_LINE, FREE)]


def shortest_moves(surface: Surface, moves: Array, noise: Array) -> Array:
    """Return one move for each vertex that has any: the shortest, once their lengths are multiplied by `noise`."""
    lengths = np.linalg.norm(np.diff(surface.vertices[moves], axis=1)[:, 0], axis=1)
    moves = moves[np.lexsort((lengths * noise, moves[:, 0]))]
    return moves[np.unique(moves[:, 0], return_index=True)[1]]


def collapsed(surface: Surface, moves: Array, accepts: Acceptance, ranks: Array) -> tuple[Surface, Array]:
    """Make the moves that are acceptable and too far apart to meet. Return the mesh, and a mask of the cells left.

    Of two moves that would meet, that of the vertex with the higher of the positive `ranks` is made.
    """
    count = len(surface.vertices)
    cells = surface.cells
    dimension = surface.shape.dimension
    pairs = cells[:, surface.shape.spans].reshape(-1, 2)
    shared = csr_matrix((np.ones(len(pairs)), pairs.T), (count, count))
    shared = shared + shared.T
    linked = shared.sign()
    starts, ends = moves.T
    common = linked[starts].multiply(linked[ends]).sum(axis=1).A1
    apexes = shared[starts, ends].A1 * (dimension - 2)
    targets = np.arange(count)
    allowed = np.zeros(count, bool)
    targets[starts] = ends
    allowed[starts] = common == apexes
    for corner in range(dimension):
        around = np.flatnonzero(allowed[cells[:, corner]])
        around = around[(cells[around] != targets[cells[around, corner], None]).all(axis=1)]
        lost = cells[around, corner]
        corners = surface.vertices[cells[around]]
        corners[:, corner] = surface.vertices[targets[lost]]
        allowed[lost[~accepts(around, corners, lost)]] = False
    ranks = allowed * ranks
    best = np.zeros(count)
    np.maximum.at(best, pairs.ravel(), ranks[pairs[:, ::-1]].ravel())
    cells = np.where(allowed & (ranks > best) & (ranks >= best[targets]), targets, np.arange(count))[cells]
    is_whole = (np.diff(np.sort(cells), axis=1) > 0).all(axis=1)
    return replace(surface, cells=cells[is_whole]), is_whole
