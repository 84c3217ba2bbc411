"""The periodic box of the smooth part, so large that no periodic image arrives before the kernel is switched off."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import next_fast_len

from parbem.arrays import Array
from parbem.history.fft.split import BLOCK, Split
from parbem.integrals.clusters import Clusters
from parbem.simd.lanes import WIDTH

# The splines in time reach this many strides beyond a distance.
_BLUR = 3.0


@dataclass(frozen=True, eq=False)
class Grid:
    """A uniform periodic grid about the scene. Lengths are in strides.

    Its arrays are by axis, in its own order: the first is cut into slabs, and the last is contiguous.
    An axis that is normal to the ground or a plane of symmetry begins there, and holds half a period. Its cosines,
    or for an odd field its sines, stand for the mirror image too. Such axes come last.

    Attributes
    ----------
    split
        The split of the Green's function that the grid is made for.
    axes
        The coordinate that each axis runs along: 0, 1 or 2 for x, y or z.
    origin
        The position of node 0.
    spacing
        The distance between nodes.
    used
        The number of nodes that a density can reach.
    lengths
        The lengths of the transforms.
    planes
        The bit of the plane that each axis is normal to, or 0 if it has none.
    signs
        The sign of the image in that plane, or 0.
    delay
        The number of steps after which a wave has left the scene, and is switched off.
    """

    split: Split
    axes: Array
    origin: Array
    spacing: Array
    used: Array
    lengths: Array
    planes: Array
    signs: Array
    delay: int

    def first_nodes(self, points: Array) -> Array:
        """Return the first node along each axis of the spline about each point. It is negative behind a plane."""
        return np.floor((points[..., self.axes] - self.origin) / self.spacing + 1 - self.split.order / 2).astype(int)

    def of_parity(self, parity: int) -> "Grid":
        """Return the grid for a field that is odd in the planes of symmetry whose bits `parity` has."""
        return replace(self, signs=np.where(self.planes & parity, -self.signs, self.signs))

    def copies(self, axis: int) -> int:
        """Return how many coefficients have one wavenumber along an axis: a sine and a cosine, or one of them."""
        return 1 if self.signs[axis] else 2

    def wavenumbers(self, axis: int) -> Array:
        """Return the wavenumbers of the coefficients that are kept along an axis, in radians a stride.

        Where they come in pairs of sine and cosine, the first sine is a blank.
        """
        period = self._period(axis)
        highest = min(int(self.split.cutoff * period / (2 * np.pi)), (self.lengths[axis] - 1) // self.copies(axis))
        return 2 * np.pi / period * np.arange(self.signs[axis] < 0, highest + 1).repeat(self.copies(axis))

    def influence(self, axis: int) -> Array:
        """Return Hockney's influence function at the wavenumbers of an axis, divided by the period.

        It undoes both splines, with the least error from their aliases.
        """
        turns = self.wavenumbers(axis) * self.spacing[axis] / (2 * np.pi)
        squares = np.sinc(turns + np.arange(-3, 4)[:, None]) ** (2 * self.split.order)
        return squares[3] / squares.sum(axis=0) ** 2 / self._period(axis)

    def _period(self, axis: int) -> float:
        return self.lengths[axis] * self.spacing[axis] * 2 / self.copies(axis)


def make_grid(sources: Iterable[Clusters], targets: Iterable[Clusters], split: Split) -> Grid:
    """Return a grid that carries waves from the cells of `sources` to those of `targets`.

    Both must lie on the positive side of each plane.
    """
    (images,) = {clusters.images for clusters in sources}
    starts, ends = (np.concatenate([c.hull for c in dict.fromkeys(side)]) for side in (sources, targets))
    points = np.concatenate([starts, ends])
    low, high = points.min(axis=0), points.max(axis=0)
    planes, signs = np.zeros((2, 3), int)
    for bit, reflection in enumerate(images.planes):
        ((axis, position),) = reflection.planes
        planes[axis], signs[axis], low[axis] = 2**bit, reflection.sign, 2 * position - high[axis]
    axes = np.lexsort((low - high, planes > 0))
    low, high, planes, signs = (values[axes] for values in (low, high, planes, signs))
    delay = BLOCK * int(np.ceil((_farthest(images.of_points(starts), ends) + _BLUR) / BLOCK))
    widest = np.pi / (split.cutoff * split.oversampling)
    periods = high - low + max(delay + split.rise_ends + _BLUR / 2, 2 * (split.order + WIDTH + 2) * widest)
    spans = np.where(planes, periods / 2, periods)
    lengths = np.array([next_fast_len(int(np.ceil(span / widest)), real=True) for span in spans])
    spacing = spans / lengths
    origin = np.where(planes, (low + high + spacing) / 2, low - split.order / 2 * spacing)
    used = np.ceil((high - origin) / spacing + split.order / 2).astype(int) + [1, 1, WIDTH]
    return Grid(split, axes, origin, spacing, used, lengths, planes, signs, delay)


def _farthest(one: Array, other: Array) -> float:
    """Return an upper bound of the distances between two sets of points, by their boxes or by balls about those."""
    bounds = [(points.min(axis=0), points.max(axis=0)) for points in (one, other)]
    middles = [(low + high) / 2 for low, high in bounds]
    radii = sum(np.linalg.norm(p - middle, axis=1).max() for p, middle in zip((one, other), middles, strict=True))
    across = np.maximum(bounds[0][1] - bounds[1][0], bounds[1][1] - bounds[0][0])
    return float(min(np.linalg.norm(across), radii + np.linalg.norm(middles[0] - middles[1])))
