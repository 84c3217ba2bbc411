"""Cuts long edges, without changing the shape."""

from collections.abc import Sequence

import numpy as np

from parbem.activity import doing
from parbem.arrays import Array
from parbem.mesh.repairs.symmetry import mirrored_again
from parbem.mesh.surface import Surface, inherited

# A screen without inner vertices gets edges of this share of its width.
_OF_THE_WIDTH = 0.3
# However narrow it is, the limit is at least its longest edge, or the wanted one if that is shorter, over this number.
_MOST_PIECES = 8


class TooManyCells(Exception):
    """The mesh would have more cells than are allowed."""


@doing("Refining the mesh")
def refined(
    surface: Surface, longest: float | Array, most_cells: int, axes: Sequence[int] = ()
) -> tuple[Surface, Array]:
    """Return the surface with no edge over `longest`, and each cell's parent.

    Every long edge is halved from both of its sides, so that the result has no hanging vertices. Where the limit
    differs from cell to cell, a cell with such a vertex is halved until it is gone. `TooManyCells` is raised if more
    than `most_cells` would be needed. The surface stays symmetric in the planes that are normal to `axes`.
    """
    limits = np.broadcast_to(longest, len(surface.cells))
    if np.sum(surface.areas / (limits / 2) ** (surface.shape.dimension - 1)) > most_cells:
        raise TooManyCells
    corners = surface.corners.copy()
    parents = np.arange(len(surface.cells))
    is_uneven = surface.shape.dimension == 3 and limits.min() < limits.max()
    while True:
        cut = surface.shape.edge_lengths(corners).max(axis=1) > limits[parents]
        if is_uneven:
            cut |= _hanging(corners)
        if not len(long := np.flatnonzero(cut)):
            break
        if len(corners) + len(long) > most_cells:
            raise TooManyCells
        corners[long], others = surface.shape.halves(corners[long])
        corners = np.concatenate([corners, others])
        parents = np.concatenate([parents, parents[long]])
    vertices, cells = np.unique(corners.reshape(-1, corners.shape[2]) + 0.0, axis=0, return_inverse=True)
    mesh, parents = mirrored_again(Surface(vertices, cells.reshape(len(corners), -1)), parents, surface, axes)
    groups = inherited(surface.groups, parents)
    solid = None if surface.solid is None else surface.solid[parents]
    return Surface(mesh.vertices, mesh.cells, groups, surface.ground, solid=solid), parents


def _hanging(corners: Array) -> Array:
    """Return, for each triangle, whether there is a vertex at the middle of one of its edges."""
    middles = (corners + np.roll(corners, 1, axis=1)) / 2
    positions = np.unique(np.concatenate([middles, corners]).reshape(-1, 3) + 0.0, axis=0, return_inverse=True)[1]
    return np.isin(*positions.reshape(2, -1, 3)).any(axis=1)


def limits_for_screens(surface: Surface, bare: Array, wanted: float) -> Array:
    """Return an edge length for each cell that gives inner vertices to the screens whose cells are marked `bare`.

    It is at most `wanted` on those screens, and infinite elsewhere.
    """
    widths = np.bincount(surface.sheets, surface.areas)
    if surface.shape.dimension == 3:
        # Twice the area over the rim is the width of a strip, and half that of a square.
        rims = surface.edge_lengths.ravel() * (surface.edge_valence != 2)
        widths *= 2 / np.maximum(np.bincount(surface.sheets[surface.edge_cells], rims), 1e-300)
    longest = np.zeros(len(widths))
    np.maximum.at(longest, surface.sheets, surface.edge_lengths.max(axis=1))
    limits = np.maximum(_OF_THE_WIDTH * widths, np.minimum(longest, wanted) / _MOST_PIECES)
    return np.where(bare, np.minimum(limits, wanted)[surface.sheets], np.inf)
