"""Makes a mesh twice as coarse everywhere, from some of its own vertices and cells."""

from dataclasses import replace
from functools import partial

import numpy as np

from parbem.activity import doing
from parbem.arrays import Array
from parbem.mesh.coarsening.collapses import collapsed, freedom_of, moves_of, shortest_moves
from parbem.mesh.surface import Surface, part_of

_ROUNDS = 80
# This is the cosine of the largest angle by which a cell may turn from where it began.
_TURN = 0.75
# This is the cosine of the largest angle by which a line may bend at a vertex that is removed from it.
_BEND = 0.85


@doing("Coarsening the mesh")
def coarsened(surface: Surface, labels: Array) -> tuple[Surface, Array]:
    """Return the coarser surface, and the old numbers of the cells that are left.

    `labels` has a number for each cell. Rims, junctions and the borders between labels are kept.
    """
    random = np.random.default_rng(0)
    freedom = freedom_of(surface, labels, _BEND)
    removable = ~_spaced(moves_of(surface, labels, freedom), freedom + random.random(len(freedom)))
    mesh, origins = surface, np.arange(len(surface.cells))
    for attempt in range(_ROUNDS):
        moves = moves_of(mesh, labels[origins], freedom)
        # A vertex goes to the nearest one that stays, and only failing that to any other.
        is_late = attempt > _ROUNDS // 2
        moves = moves[removable[moves[:, 0]] & (~removable[moves[:, 1]] | is_late)]
        if not len(moves):
            if is_late:
                break
            continue
        moves = shortest_moves(mesh, moves, 1 + attempt / 40 * random.random(len(moves)))
        accepts = partial(_folds_nothing, mesh, surface.normals[origins])
        mesh, kept = collapsed(mesh, moves, accepts, 1 + random.random(len(mesh.vertices)))
        origins = origins[kept]
    cells = surface.cells.copy()
    cells[origins] = mesh.cells
    return part_of(replace(surface, cells=cells), origins)[0], origins


def _folds_nothing(mesh: Surface, normals: Array, cells: Array, corners: Array, _: Array) -> Array:
    """Return whether cells with new corners still face about along their first `normals`, and keep some area."""
    vectors = mesh.shape.area_vectors(corners)
    areas = np.linalg.norm(vectors, axis=1)
    return (np.sum(vectors * normals[cells], axis=1) > _TURN * areas) & (areas > 0.3 * mesh.areas[cells])


def _spaced(moves: Array, ranks: Array) -> Array:
    """Return a mask of vertices of which none could merge into another, and into which all others can.

    Vertices of higher rank are chosen first.
    """
    kept = np.zeros(len(ranks), bool)
    waiting = np.ones(len(ranks), bool)
    starts, ends = moves.T
    while waiting.any():
        first = waiting.copy()
        first[starts[waiting[ends] & (ranks[ends] > ranks[starts])]] = False
        kept, waiting = kept | first, waiting & ~first
        waiting[starts[kept[ends]]] = False
    return kept
