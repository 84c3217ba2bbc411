"""Grades a mesh towards its sharp edges and its sources, within a budget of cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from parbem.activity import doing
from parbem.arrays import Array
from parbem.mesh.grading.cutting import Cut
from parbem.mesh.grading.imprints import with_feet, with_lines
from parbem.mesh.grading.rows import LEAST_GAIN, Targets, row_points
from parbem.mesh.proximity.sharp_edges import SharpEdges, sharp_edges
from parbem.mesh.queries import nearest_within_reach
from parbem.mesh.repairs.symmetry import mirrored_again
from parbem.mesh.surface import Surface, inherited

# Each row is so many times as far from its edge as the one before, by the dimension. A ratio of 2 instead of 4
# changes the level behind a slit by 0.1 dB, but in a cross-section a row costs only a cell.
_RATIOS = {2: 2.0, 3: 4.0}
# The cells that are added are at most this number, plus this share of the mesh.
_MOST_ADDED = 1500
_SHARE_ADDED = 0.5
# A source or an edge is drawn on a wall if it is closer than this share of the cell there.
_CLOSE = 0.25
# The cells under a source shrink to this share of their size.
_UNDER_A_SOURCE = 0.1


@dataclass(frozen=True)
class Grading:
    """How a mesh is to be graded.

    Attributes
    ----------
    sources : ndarray of shape (source, coordinate)
        The positions of the point sources.
    axes : sequence of int
        The normals of the planes of symmetry, which the graded mesh keeps.
    blunt_edges : bool
        Whether edges count that are no rims, and face no gap.
    coarseness : float
        A factor on the first row's width and on the logarithm of the rows' ratio.
    """

    sources: Array
    axes: Sequence[int] = ()
    blunt_edges: bool = True
    coarseness: float = 1.0


@doing("Grading the mesh")
def graded(surface: Surface, grading: Grading) -> tuple[Surface, Array, str]:
    """Return the graded surface, each cell's parent, and what it was graded towards, which is empty if nothing."""
    edges = sharp_edges(surface, grading.blunt_edges)
    sources, ways, sizes = _close_sources(surface, grading.sources)
    ratio = _RATIOS[surface.shape.dimension] ** grading.coarseness
    longest = surface.edge_lengths.max()
    coarseness = grading.coarseness
    while True:
        wanted = coarseness * edges.wanted
        counted = LEAST_GAIN * wanted < longest
        if not counted.any() and not len(sources):
            return surface, np.arange(len(surface.cells)), ""
        points = sources[:, None].repeat(edges.ends.shape[1], axis=1)
        widths = np.append(wanted[counted], coarseness * _UNDER_A_SOURCE * sizes)
        cut = _imprinted(surface, edges, wanted)
        cut = with_feet(cut, sources, ways, np.maximum(np.linalg.norm(ways, axis=1), _UNDER_A_SOURCE * sizes) / 2)
        targets = Targets(np.concatenate([edges.ends[counted], points]), widths)
        cuts = row_points(cut, targets, ratio)
        added = len(cut.parents) - len(surface.cells) + (surface.shape.dimension - 1) * len(cuts[0])
        if added <= _MOST_ADDED + _SHARE_ADDED * len(surface.cells):
            break
        coarseness *= 1.5
        if coarseness * _UNDER_A_SOURCE > 1:
            sources, ways, sizes = sources[:0], ways[:0], sizes[:0]
    if not added:
        return surface, cut.parents, ""
    cut = cut.on_edges(*cuts, targets.levels)
    mesh, parents = mirrored_again(cut.mesh, cut.parents, surface, grading.axes)
    return _like(surface, mesh, parents), parents, _description(edges, wanted, len(sources))


def _close_sources(surface: Surface, positions: Array) -> tuple[Array, Array, Array]:
    """Return the sources that are close to a wall, the vectors to it, and the longest edges of its cells there."""
    sizes = surface.edge_lengths.max(axis=1)
    near, cells = nearest_within_reach(surface, positions, _CLOSE * sizes * ~surface.flush)
    ways = surface.shape.nearest(surface.corners[cells] - positions[near, None], surface.normals[cells])
    return positions[near], ways, sizes[cells]


def _imprinted(surface: Surface, edges: SharpEdges, wanted: Array) -> Cut:
    """Return the mesh with each edge drawn on the wall that it nearly touches, unless it faces another edge there."""
    cut = Cut.of(surface)
    scales = np.maximum(edges.gaps, wanted)
    chosen = np.flatnonzero((edges.facing >= 0) & (scales < _CLOSE * surface.edge_lengths.max(axis=1)[edges.facing]))
    if not len(chosen):
        return cut
    ways = edges.across[chosen] * edges.gaps[chosen, None]
    all_edges = Targets(edges.ends, np.zeros(len(edges.ends)))
    is_wall = all_edges.nearest(edges.ends[chosen].mean(axis=1) + ways)[0] > edges.gaps[chosen] / 2
    ends, ways, tolerances = edges.ends[chosen[is_wall]], ways[is_wall], scales[chosen[is_wall]] / 3
    points, first = np.unique(ends.reshape(-1, ends.shape[2]), axis=0, return_index=True)
    cut = with_feet(cut, points, ways[first // ends.shape[1]], tolerances[first // ends.shape[1]])
    return with_lines(cut, ends, ways, tolerances) if surface.shape.dimension == 3 else cut


def _like(surface: Surface, mesh: Surface, parents: Array) -> Surface:
    """Return a mesh of parts of a surface's cells with all that the surface has besides."""
    holders = np.zeros(len(mesh.vertices), int)
    holders[mesh.cells] = parents[:, None]
    return replace(
        surface,
        vertices=mesh.vertices,
        cells=mesh.cells,
        groups=inherited(surface.groups, parents),
        solid=None if surface.solid is None else surface.solid[parents],
        leeway=None if surface.leeway is None else surface.leeway[surface.cells[holders]].max(axis=1),
        ungraded_edge=surface.typical_edge,
        carriers=cKDTree(mesh.vertices).query(surface.vertices)[1][surface.cells[holders]],
    )


def _description(edges: SharpEdges, wanted: Array, sources: int) -> str:
    """Return the kinds of place that cells were added at, as a list in words."""
    is_graded = LEAST_GAIN * wanted < edges.widths
    gaps = edges.openings[is_graded & (edges.gaps < 2 * edges.widths)]
    kinds = [f"gaps of down to {gaps.min():.2g} m"] if len(gaps) else []
    if is_graded.sum() > len(gaps) or not (kinds or sources):
        kinds.append("rims or sharp edges")
    return " and ".join(kinds + ["sources close to a wall"] * bool(sources))
