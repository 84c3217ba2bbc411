"""Arranges cells in clusters, in the layout that the kernels read."""

import mmap
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from threading import Lock

import numpy as np
from scipy.spatial import cKDTree

from parbem.arrays import Array
from parbem.integrals.layout import BLOCK, CLUSTER
from parbem.integrals.segments.shells import SegmentShells
from parbem.integrals.shells import Shells
from parbem.integrals.triangles.shells import TriangleShells
from parbem.mesh.clusters import clusters
from parbem.mesh.images import Images
from parbem.mesh.surface import Surface

# The far rule's spline reaches a little beyond a cell's radius.
_REACH = 1.75
# The search for neighbours takes this many clusters at a time.
_ROWS_AT_ONCE = 32
# The geometry is computed for this many clusters at a time.
_CLUSTERS_AT_ONCE = 128
_SHELLS: dict[int, Shells] = {3: TriangleShells(), 2: SegmentShells()}


@dataclass(frozen=True, eq=False)
class Clusters:
    """Cells or points in clusters. Their mirror images follow as further clusters.

    Attributes
    ----------
    members
        The numbers of the cells or points in each cluster.
    describe
        A function from the numbers of some clusters or images to their cells' properties, in the order of `layout`.
    centres
        The centre of each cluster or image, with shape (cluster, 3).
    reaches
        The radius of a ball about each centre that holds all that the integrator attributes to the cluster.
    largest_radii
        The radius of the largest cell in each cluster or image.
    shells
        The integration rules for this kind of cell.
    hull
        A set of points that includes the extreme points of the cells.
    corners
        A function from the numbers of some cells or points to their corners, with shape (cell, corner, 3).
    count
        The number of cells or points that there are. On a symmetric surface only some of them are members.
    images
        The reflections that make the mirror images.
    """

    members: list[Array]
    describe: Callable[[Array], tuple[Array, ...]]
    centres: Array
    reaches: Array
    largest_radii: Array
    shells: Shells
    hull: Array
    corners: Callable[[Array], Array]
    count: int
    images: Images = field(default_factory=Images)
    _lock: Lock = field(default_factory=Lock)

    def __len__(self) -> int:
        return len(self.members)

    @cached_property
    def cells(self) -> Array:
        """The members of all clusters."""
        return np.concatenate(self.members)

    @cached_property
    def offsets(self) -> Array:
        """The flat index of each cell into `geometry`."""
        offsets = np.full(self.count, -1)
        cluster, position = np.divmod(np.arange(len(self.cells)), CLUSTER)
        offsets[self.cells] = cluster * BLOCK + position
        return offsets

    @cached_property
    def geometry(self) -> Array:
        """The cells' properties, with shape (cluster or image, BLOCK).

        A row is zero, and takes no memory, until `make_ready` fills it.
        """
        pages = mmap.mmap(-1, 8 * BLOCK * len(self.centres))
        return np.frombuffer(pages, float).reshape(-1, BLOCK)

    def make_ready(self, clusters: Array) -> None:
        """Fill the rows of `geometry` for some clusters, as must be done before a kernel reads them.

        With the FFT a rank needs only its own clusters and their neighbours.
        """
        with self._lock:
            new = np.unique(clusters[~self._is_ready[clusters]])
            for some in _in_pieces(new):
                properties = [values.reshape(len(some), CLUSTER, -1) for values in self.describe(some)]
                stacked = np.concatenate(properties, axis=2).transpose(0, 2, 1).reshape(len(some), -1)
                self.geometry[some, : stacked.shape[1]] = stacked
            self._is_ready[new] = True

    @cached_property
    def _is_ready(self) -> Array:
        return np.zeros(len(self.centres), bool)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.centres)

    def within(self, chosen: Array, other: "Clusters", reach: float) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Yield, in pieces, the pairs of a chosen cluster and a cluster of `other` that lie within `reach`.

        A piece has four arrays: the two clusters' numbers, and a lower and an upper bound of the distances between
        their cells.
        """
        for start in range(0, len(chosen), _ROWS_AT_ONCE):
            rows = chosen[start : start + _ROWS_AT_ONCE]
            middle = self.centres[rows].mean(axis=0)
            radius = (np.linalg.norm(self.centres[rows] - middle, axis=1) + self.reaches[rows]).max()
            columns = np.array(other._tree.query_ball_point(middle, radius + reach + other.reaches.max()), int)
            columns.sort()
            apart = np.linalg.norm(self.centres[rows, None] - other.centres[columns], axis=2)
            sizes = self.reaches[rows, None] + other.reaches[columns]
            close = np.nonzero(apart - sizes < reach)
            yield rows[close[0]], columns[close[1]], np.maximum(apart - sizes, 0)[close], (apart + sizes)[close]


def cell_clusters(surface: Surface, part: Array, images: Images) -> Clusters:
    """Arrange the cells `part` of a surface, and their mirror images, in clusters."""
    vertices, cells = surface.vertices, surface.cells
    shells = _SHELLS[surface.shape.dimension]
    members = [part[some] for some in clusters(surface.centroids[part], CLUSTER)]
    own = _padded(members)

    def outline(numbers: Array) -> tuple[Array, ...]:
        """Return the areas, radii, centroids, normals and spokes of the cells in some clusters or images."""
        corners = vertices[cells[own[numbers % len(own)]]]
        normals = surface.shape.area_vectors(corners.reshape(-1, *corners.shape[2:])).reshape(corners[:, :, 0].shape)
        areas = np.linalg.norm(normals, axis=2)
        normals /= areas[..., None]
        for index, reflection in enumerate(images):
            own_images = numbers // len(own) == index
            corners[own_images] = reflection.of_points(corners[own_images])
            normals[own_images] = reflection.of_vectors(normals[own_images])
        corners = _in_space(corners)
        centroids = corners.mean(axis=2)
        # Taken from the edges, the spokes lie in the cell's plane however far that is from the origin.
        edges = corners - corners[:, :, :1]
        spokes = edges - edges.mean(axis=2, keepdims=True)
        return areas, np.linalg.norm(spokes, axis=3).max(axis=2), centroids, _in_space(normals), spokes

    def describe(numbers: Array) -> tuple[Array, ...]:
        areas, radii, centroids, normals, spokes = outline(numbers)
        return areas, radii, centroids, normals, *shells.properties(spokes, normals, areas)

    bounds = []
    for some in _in_pieces(np.arange(len(own) * len(images))):
        _, cell_radii, centroids, _, _ = outline(some)
        bounds.append(_bounds(centroids, cell_radii))
    centres, reaches, radii = map(np.concatenate, zip(*bounds, strict=True))
    return Clusters(
        members,
        describe,
        centres,
        reaches,
        radii,
        shells,
        vertices if len(part) == len(cells) else vertices[np.unique(cells[part])],
        lambda some: _in_space(vertices[cells[some]]),
        len(cells),
        images,
    )


def point_clusters(points: Array) -> Clusters:
    """Arrange points in clusters, as cells of unit area and no size, so that a potential is just another operator."""
    members = clusters(points, CLUSTER)
    centroids = _in_space(points[_padded(members)])
    radii = np.zeros(centroids.shape[:2])
    return Clusters(
        members,
        lambda some: (radii[some] + 1, radii[some], centroids[some]),
        *_bounds(centroids, radii),
        _SHELLS[points.shape[1]],
        points,
        lambda some: _in_space(points[some, None].repeat(3, axis=1)),
        len(points),
    )


def _in_pieces(clusters: Array) -> list[Array]:
    return [clusters[start : start + _CLUSTERS_AT_ONCE] for start in range(0, len(clusters), _CLUSTERS_AT_ONCE)]


def _in_space(vectors: Array) -> Array:
    return np.pad(vectors, [(0, 0)] * (vectors.ndim - 1) + [(0, 3 - vectors.shape[-1])])


def _padded(members: list[Array]) -> Array:
    return np.array([np.resize(cluster, CLUSTER) for cluster in members])


def _bounds(centroids: Array, radii: Array) -> tuple[Array, Array, Array]:
    centres = (centroids.min(axis=1) + centroids.max(axis=1)) / 2
    reaches = (np.linalg.norm(centroids - centres[:, None], axis=2) + _REACH * radii).max(axis=1)
    return centres, reaches + 1e-6, radii.max(axis=1)
