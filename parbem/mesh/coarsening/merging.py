"""Merges the cells that are finer than a wavelength needs, as far as the shape allows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from parbem.activity import doing
from parbem.arrays import Array
from parbem.mesh.coarsening.collapses import collapsed, freedom_of, lines_of, moves_of, shortest_moves
from parbem.mesh.coarsening.refitting import refitted
from parbem.mesh.proximity.gaps import clearances
from parbem.mesh.proximity.sharp_edges import sharp_edges
from parbem.mesh.repairs.symmetry import mirrored_again
from parbem.mesh.surface import Surface, inherited, part_of

# These are the cosines of the most that a cell may turn from where it began, and that a line may bend at a lost vertex.
_TURN = 0.9
_BEND = 0.88
# This is the cosine of the widest angle that a cell may get.
_OBTUSE = -0.9
# A merge may move the surface by these shares of the air before it, of the body behind it, and of the longest edge.
_OF_THE_AIR, _OF_THE_BODY, _OF_AN_EDGE = 0.06, 0.2, 0.04
# An edge may grow to this share of the diagonal of its body.
_OF_THE_DIAGONAL = 0.15
# Merging ends when so many rounds have together removed less than this share of the cells.
_IDLE_ROUNDS = 8
_IDLE_SHARE = 0.005


@dataclass(frozen=True, eq=False)
class _Limits:
    """What the merged cells must keep to.

    `normals` and `longest` are those of each cell of the fine mesh, and `tolerances` are the distances by which the
    surface may move at each vertex.
    """

    normals: Array
    longest: Array
    tolerances: Array

    def allow(self, mesh: Surface, cells: Array, origins: Array, corners: Array, lost: Array) -> Array:
        """Return whether some cells may get new corners, without the vertices `lost`. They stem from `origins`."""
        vectors = mesh.shape.area_vectors(corners)
        areas = np.linalg.norm(vectors, axis=1)
        lengths, before = mesh.shape.edge_lengths(corners), mesh.edge_lengths[cells]
        allowed = np.einsum("cx,cx->c", vectors, self.normals[origins]) > _TURN * areas
        allowed &= lengths.max(axis=1) <= np.maximum(self.longest[origins], before.max(axis=1))
        offsets = np.einsum("cx,cx->c", vectors, mesh.vertices[lost] - corners[:, 0])
        allowed &= np.abs(offsets) <= self.tolerances[lost] * areas
        if mesh.shape.dimension == 3:
            allowed &= _cosines(lengths).min(axis=1) >= np.minimum(_OBTUSE, _cosines(before).min(axis=1))
        return allowed


@doing("Coarsening the mesh")
def merged(fine: Surface, labels: Array, longest: float, axes: Sequence[int] = ()) -> tuple[Surface, Array]:
    """Return a mesh with edges of up to `longest`, and for each of its cells one of the fine cells that it replaces.

    It keeps the borders between the cells' `labels`, and the symmetry in the planes that are normal to `axes`.
    """
    limits = _limits(fine, longest)
    random = np.random.default_rng(0)
    mesh = Surface(fine.vertices, fine.cells, ground=fine.ground)
    origins = np.arange(len(fine.cells))
    counts = [len(origins)]
    while len(counts) <= _IDLE_ROUNDS or counts[-1] < (1 - _IDLE_SHARE) * counts[-1 - _IDLE_ROUNDS]:
        mesh, origins = _round(mesh, origins, labels, limits, random)
        if fine.shape.dimension == 3:
            mesh = _flipped(mesh, origins, labels, limits)
        counts.append(len(origins))
    if len(origins) == len(fine.cells):
        return fine, origins
    mesh = refitted(part_of(mesh, np.arange(len(origins)))[0], labels[origins], fine, labels, longest)
    whole, origins = mirrored_again(mesh, origins, fine, axes)
    solid = None if fine.solid is None else fine.solid[origins]
    leeway = np.zeros(len(whole.vertices))
    np.maximum.at(leeway, whole.cells, limits.tolerances[fine.cells[origins]].max(axis=1, keepdims=True))
    groups = inherited(fine.groups, origins)
    return replace(fine, vertices=whole.vertices, cells=whole.cells, groups=groups, solid=solid, leeway=leeway), origins


def _limits(fine: Surface, longest: float) -> _Limits:
    edges = np.minimum(longest, _OF_THE_DIAGONAL * fine.shell_diagonals)[fine.shells]
    front, back = clearances(fine, np.arange(len(fine.cells)))
    of_cells = np.min([_OF_THE_AIR * front, np.where(fine.closed, _OF_THE_BODY, _OF_THE_AIR) * back], axis=0)
    tolerances = np.full(len(fine.vertices), np.inf)
    np.minimum.at(tolerances, fine.cells, np.minimum(of_cells, _OF_AN_EDGE * edges)[:, None])
    sharp = sharp_edges(fine)
    np.minimum.at(tolerances, sharp.vertices, _OF_THE_BODY * sharp.gaps[:, None])
    return _Limits(fine.normals, edges, tolerances)


def _round(
    mesh: Surface, origins: Array, labels: Array, limits: _Limits, random: np.random.Generator
) -> tuple[Surface, Array]:
    """Return the mesh after one round of merges, with the origins of its cells. Short edges go first."""
    moves = moves_of(mesh, labels[origins], freedom_of(mesh, labels[origins], _BEND, limits.tolerances))
    if not len(moves):
        return mesh, origins
    # The noise lets a vertex whose shortest move is refused try another one.
    moves = shortest_moves(mesh, moves, 0.2 + random.random(len(moves)))
    ranks = np.ones(len(mesh.vertices))
    ranks[moves[:, 0]] = 1 / np.linalg.norm(np.diff(mesh.vertices[moves], axis=1)[:, 0], axis=1)
    ranks *= 1 + random.random(len(ranks))

    def accepts(cells: Array, corners: Array, lost: Array) -> Array:
        return limits.allow(mesh, cells, origins[cells], corners, lost)

    coarser, kept = collapsed(mesh, moves, accepts, ranks)
    return coarser, origins[kept]


def _flipped(mesh: Surface, origins: Array, labels: Array, limits: _Limits) -> Surface:
    """Return the mesh with the diagonals turned that are not Delaunay's, at most one for each cell."""
    pairs = mesh.neighbours[~lines_of(mesh, labels[origins])[mesh.neighbours[:, 0]]]
    excess = -_cosines(mesh.edge_lengths).ravel()[pairs].sum(axis=1)
    pairs, excess = pairs[excess > 1e-3], excess[excess > 1e-3]
    cells, apexes = mesh.edge_cells[pairs], mesh.cells.ravel()[pairs]
    starts, stops = mesh.half_edges[pairs[:, 0]].T
    new = np.array([[apexes[:, 0], starts, apexes[:, 1]], [apexes[:, 1], stops, apexes[:, 0]]]).transpose(2, 0, 1)
    keys = np.sort(apexes) @ [len(mesh.vertices), 1]
    allowed = ~np.isin(keys, np.sort(mesh.half_edges) @ [len(mesh.vertices), 1])
    for side, lost in enumerate((stops, starts)):
        allowed &= limits.allow(mesh, cells[:, side], origins[cells[:, side]], mesh.vertices[new[:, side]], lost)
    chosen = np.flatnonzero(allowed)[np.argsort(excess[allowed])]
    chosen = chosen[np.sort(np.unique(keys[chosen], return_index=True)[1])]
    winners = np.full(len(mesh.cells), -1)
    np.maximum.at(winners, cells[chosen], np.arange(len(chosen))[:, None])
    chosen = chosen[(winners[cells[chosen]] == np.arange(len(chosen))[:, None]).all(axis=1)]
    turned = mesh.cells.copy()
    turned[cells[chosen]] = new[chosen]
    return replace(mesh, cells=turned)


def _cosines(lengths: Array) -> Array:
    """Return the cosine of the angle at each corner of some triangles, from the lengths of the edges opposite."""
    before, after = np.roll(lengths, 1, axis=1), np.roll(lengths, -1, axis=1)
    return (before**2 + after**2 - lengths**2) / np.maximum(2 * before * after, 1e-300)
