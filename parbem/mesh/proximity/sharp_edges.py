"""Finds the edges at which the flow is singular, the gap beside each, and how narrow its cells should be.

At a distance d from a rim the pressure goes like √d, and at a right-angled edge like d^(2/3). The error that a row of
width w leaves is a power of w over the local scale, which is the gap where there is one. Beyond the gap it grows like
the logarithm of w, since the flow there spreads from a line.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.mesh.curved.creases import bends
from parbem.mesh.queries import enclosed, pairs_within, underground
from parbem.mesh.surface import TOUCHING, Surface

# An edge is sharp if the surface bends away from the air by over the first angle, and a knife's beyond the second.
_SHARP = 55.0
_KNIFE = 135.0
# A face is the edge of a thin plate if it is narrower than this share of the cell beside it.
_THIN = 0.25
# A gap counts up to so many times the width of the cells at an edge, or at a rim.
_REACH, _RIM_REACH = 1.2, 3.0
# The way across a gap may lean by these cosines: back over the edge's faces, along the edge, and on the far wall.
_BACK, _ALONG, _FACING = 0.3, 0.45, 0.5
# The first row at a rim has at most these shares of the gap, of the screen's width and of the typical edge.
_RIM_OF_THE_GAP, _RIM_OF_THE_WIDTH, _RIM_OF_AN_EDGE = 1 / 16, 1 / 30, 1 / 4
# At another edge it has a share of the gap and of the channel's depth together, or else of the largest body's size.
_OF_THE_GAP, _OF_THE_DEPTH, _OF_THE_BODY = 0.25, 0.1, 0.13
# A body whose diagonal is under this share of the typical edge hardly disturbs the sound.
_SMALLEST = 0.5
# The two mouths of a slit impede the flow like a channel that is this many gaps deep.
_MOUTHS = 3.0


@dataclass(frozen=True, eq=False)
class SharpEdges:
    """The rims of screens and the edges that jut into the air. Each array has the edges first.

    Attributes
    ----------
    ends : ndarray of shape (edge, end, coordinate)
        Their ends. In a cross-section each has one.
    vertices : ndarray of int, shape (edge, end)
        The numbers of those.
    widths : ndarray
        The width of the wider cell beside each.
    wanted : ndarray
        The width that leaves an error of about one per cent.
    gaps : ndarray
        The distance to the wall or the rim that it faces, or infinity.
    across : ndarray of shape (edge, coordinate)
        The unit vector towards that.
    facing : ndarray of int
        The cell there, or −1 if there is none, or only an image in the ground.
    depths : ndarray
        How deep the gap is known to be.
    """

    ends: Array
    vertices: Array
    widths: Array
    wanted: Array
    gaps: Array
    across: Array
    facing: Array
    depths: Array

    @property
    def openings(self) -> Array:
        """The gaps as a user measures them. One to an image in the ground is half as wide."""
        return np.where(self.facing < 0, self.gaps / 2, self.gaps)

    @property
    def errors(self) -> Array:
        """Roughly twice the share of each gap's impedance that its cells miss."""
        return 2 / np.pi * np.log1p(self.widths / (2 * self.gaps)) / (self.depths / self.gaps + _MOUTHS)


def sharp_edges(surface: Surface, blunt_ones: bool = True) -> SharpEdges:
    """Return the sharp edges of a surface. Without `blunt_ones`, only rims and those beside a gap want finer cells."""
    sides, angles = _sides(surface)
    cells = surface.edge_cells[sides]
    gradients = surface.shape.hat_gradients(surface.corners[cells.ravel()])
    gradients = gradients[np.arange(cells.size), sides.ravel() % surface.cells.shape[1]]
    gradients = gradients.reshape(*sides.shape, surface.shape.dimension)
    heights = 1 / np.linalg.norm(gradients, axis=2)
    inward = gradients * heights[..., None]
    vertices = surface.half_edges[sides[:, 0]]
    ends = surface.vertices[vertices]
    middles, widths, each = ends.mean(axis=1), heights.max(axis=1), np.arange(len(sides))
    gaps, across, facing = _gaps(surface, ends, inward, widths * np.where(angles > _KNIFE, _RIM_REACH, _REACH))

    lining = np.abs(np.einsum("esx,ex->es", surface.normals[cells], across)).argmax(axis=1)
    depths = np.where(angles > _KNIFE, 0, heights[each, lining])
    # A groove that ends within a cell is no way through.
    is_channel = np.isfinite(gaps) & (depths > 0)
    way = across * np.where(is_channel, gaps / 2, 0)[:, None]
    way += inward[each, lining] * np.maximum(1.2 * depths, widths / 2)[:, None]
    gaps[is_channel & ~_in_the_air(surface, middles + way, is_channel)] = np.inf

    # A narrow face is the edge of a plate, and not a step, if there is air behind the wide one.
    narrow, thickness = heights.argmin(axis=1), heights.min(axis=1)
    way = inward[each, 1 - narrow] * widths[:, None] / 3 + inward[each, narrow] * 1.5 * thickness[:, None]
    is_plate = _in_the_air(surface, middles + way, (thickness < _THIN * widths) & surface.closed[cells[:, 0]])

    at_a_rim = np.minimum(
        _RIM_OF_THE_WIDTH * _widths(surface, surface.shells[cells[:, 0]], ends), _RIM_OF_AN_EDGE * surface.typical_edge
    )
    alone = np.where(
        is_plate, np.maximum(at_a_rim, thickness / 2), _OF_THE_BODY * _size(surface) if blunt_ones else np.inf
    )
    wanted = np.where(
        angles > _KNIFE,
        np.minimum(at_a_rim, _RIM_OF_THE_GAP * gaps),
        np.minimum(alone, _OF_THE_GAP * gaps + _OF_THE_DEPTH * depths),
    )
    return SharpEdges(ends, vertices, widths, wanted, gaps, across, np.where(np.isfinite(gaps), facing, -1), depths)


def _sides(surface: Surface) -> tuple[Array, Array]:
    """Return the two half edges of each sharp edge, and its bend in degrees. A rim has its one half edge twice."""
    angles = bends(surface)
    pairs = surface.neighbours[angles[surface.neighbours[:, 0]] > _SHARP]
    one, other = surface.edge_cells[pairs].T
    is_convex = np.einsum("ex,ex->e", surface.centroids[other] - surface.centroids[one], surface.normals[one]) < 0
    pairs = pairs[(is_convex | ~surface.closed[one]) & surface.aloft[pairs[:, 0]]]
    sides = np.concatenate([pairs, surface.free_edges[:, None].repeat(2, axis=1)])
    is_large = surface.shell_diagonals > _SMALLEST * surface.typical_edge
    sides = sides[is_large[surface.shells[surface.edge_cells[sides[:, 0]]]]]
    return sides, angles[sides[:, 0]]


def _size(surface: Surface) -> float:
    """Return the side of the cube, or the square, that has the area of the largest shell."""
    dimension = surface.shape.dimension
    return (np.bincount(surface.shells, surface.areas).max() / (2 * dimension)) ** (1 / (dimension - 1))


def _widths(surface: Surface, shells: Array, ends: Array) -> Array:
    """Return about the width of each sharp edge's shell, from its area and the length of all of its sharp edges."""
    areas = np.bincount(surface.shells, surface.areas)[shells]
    if surface.shape.dimension == 2:
        return areas
    return 3 * areas / np.bincount(shells, np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1))[shells]


def _in_the_air(surface: Surface, points: Array, chosen: Array) -> Array:
    """Return the mask of the points that are in the mask `chosen`, and in the air."""
    found = chosen & ~underground(surface, points)
    found[np.flatnonzero(found)[enclosed(surface, points[found])]] = False
    return found


def _within(points: Array, reaches: Array, corners: Array) -> Iterator[tuple[Array, Array]]:
    """Yield, in batches, the pairs of a point and a cell that may be within that point's reach."""
    octaves = np.ceil(np.log2(reaches))
    for octave in np.unique(octaves):
        own = np.flatnonzero(octaves == octave)
        for near, cells in pairs_within(corners, points[own], np.full(len(corners), reaches[own].max())):
            yield own[near], cells


def _gaps(surface: Surface, ends: Array, inward: Array, widest: Array) -> tuple[Array, Array, Array]:
    """Return the distance, the direction and the cell of the nearest wall or rim that each edge faces.

    `inward` has the directions from each edge into its two cells. Gaps are sought up to `widest`.
    """
    gaps, across, facing = np.full(len(ends), np.inf), np.zeros_like(ends[:, 0]), np.full(len(ends), -1)
    if not len(ends):
        return gaps, across, facing
    standing = np.flatnonzero(~surface.flush)
    corners = surface.with_images(standing)
    originals = np.resize(standing, len(corners))
    normals = surface.shape.area_vectors(corners) / surface.areas[originals, None]
    has_rim = np.isin(originals, surface.edge_cells[surface.free_edges])
    middles, along = ends.mean(axis=1), ends[:, -1] - ends[:, 0]
    along /= np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-300)
    centroids, radii = corners.mean(axis=1), 2 / 3 * surface.edge_lengths.max(axis=1)[originals]
    for edges, cells in _within(middles, widest, corners):
        is_near = np.linalg.norm(centroids[cells] - middles[edges], axis=1) < widest[edges] + radii[cells]
        edges, cells = edges[is_near], cells[is_near]
        spokes = corners[cells] - middles[edges, None]
        # Most cells lie wholly back over one of the edge's faces, which is much cheaper to tell.
        leans = np.einsum("pcx,psx->psc", spokes, inward[edges]) > _BACK * np.linalg.norm(spokes, axis=2)[:, None]
        kept = ~leans.all(axis=2).any(axis=1)
        edges, cells = edges[kept], cells[kept]
        ways = surface.shape.nearest(spokes[kept], normals[cells])
        distances = np.linalg.norm(ways, axis=1)
        ways /= np.maximum(distances, 1e-300)[:, None]
        cosines = np.einsum("px,px->p", ways, normals[cells])
        faces = np.where(surface.closed[originals[cells]], -cosines, np.abs(cosines)) > _FACING
        is_gap = (faces | has_rim[cells]) & (distances > TOUCHING * surface.diagonal) & (distances < widest[edges])
        is_gap &= np.einsum("px,psx->ps", ways, inward[edges]).max(axis=1) < _BACK
        is_gap &= np.abs(np.einsum("px,px->p", ways, along[edges])) < _ALONG
        np.minimum.at(gaps, edges[is_gap], distances[is_gap])
        best = is_gap & (distances == gaps[edges])
        across[edges[best]] = ways[best]
        facing[edges[best]] = np.where(cells[best] < len(standing), originals[cells[best]], -1)
    return gaps, across, facing
