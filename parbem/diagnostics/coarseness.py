"""Cells that are too coarse for linear functions to follow the body's shape, at any frequency."""

from collections.abc import Iterator

import numpy as np

from parbem.mesh.surface import Surface

# An edge is long beyond this share of its sheet's diagonal, and a triangle is flat beyond this angle.
_LONG = 0.25
_FLAT_DEGREES = 150.0
# Such cells are reported when they cover more than this share of the surface.
_SHARE_OF_THE_AREA = 0.1


def coarseness_warnings(surface: Surface) -> Iterator[str]:
    """Yield a warning if much of the surface is slivers, or cells that are long beside their body."""
    diagonals = surface.shell_diagonals[surface.shells]
    edges = np.sort(surface.edge_lengths)
    long = edges[:, -1] > _LONG * diagonals
    flat = np.zeros(len(edges), bool)
    if edges.shape[1] == 3:
        cosines = (edges**2 @ [1, 1, -1]) / (2 * edges[:, 0] * edges[:, 1])
        flat = cosines < np.cos(np.radians(_FLAT_DEGREES))
    if (share := np.average(long | flat, weights=surface.areas * ~surface.flush)) > _SHARE_OF_THE_AREA:
        wanted = np.where(long, 0.8 * _LONG * diagonals, 0.5 * edges[:, -1])
        yield (
            f"{share:.0%} of the surface is slivers, or cells that are long beside their body. On hard and absorbing "
            "walls that can put the field several per cent off, even at low frequencies. "
            f"Set mesh.max_edge = {np.median(wanted[long if long.any() else flat]):.2g}."
        )
