"""Finds how the planes of symmetry map a surface on itself. The part is what lies on their positive sides."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from parbem.arrays import Array
from parbem.mesh.images import Reflection
from parbem.mesh.surface import Surface

# A point is another's mirror image if it is closer to that than this share of the diagonal.
SAME = 1e-8


class NotSymmetric(Exception):
    """A plane does not map the surface on itself. The message says why."""


@dataclass(frozen=True, eq=False)
class Mirror:
    """The map of a surface on itself by one coordinate plane.

    Attributes
    ----------
    axis : int
        The axis that is normal to the plane.
    cells, vertices : ndarray of int
        The image of each cell and of each vertex.
    corners : ndarray of int, shape (cell, corner)
        For each corner of a cell's image, the corner of the cell that it is the image of.
    """

    axis: int
    cells: Array
    vertices: Array
    corners: Array

    @property
    def reflection(self) -> Reflection:
        """The reflection in the plane."""
        return Reflection.in_a_coordinate_plane(self.axis)


def mirrored_cells(surface: Surface, axis: int) -> Array:
    """Return the image of each cell. `NotSymmetric` is raised unless each has one that faces the mirrored way."""
    tolerance = SAME * surface.diagonal
    reflection = Reflection.in_a_coordinate_plane(axis)
    distances, images = cKDTree(surface.centroids).query(reflection.of_points(surface.centroids))
    if distances.max() > tolerance:
        raise NotSymmetric("the mesh as it is solved is not symmetric")
    if (np.sum(surface.normals[images] * reflection.of_vectors(surface.normals), axis=1) < 0).any():
        is_fin = (images == np.arange(len(images))).any()
        raise NotSymmetric("some cells lie in the plane" if is_fin else "a screen faces another way than its image")
    heights = surface.corners[:, :, axis]
    if ((heights.min(axis=1) < -tolerance) & (heights.max(axis=1) > tolerance)).any():
        raise NotSymmetric("some cells cross the plane")
    return images


def mirror_of(surface: Surface, axis: int) -> Mirror:
    """Return the map by the coordinate plane that is normal to `axis`, or raise `NotSymmetric`."""
    cells = mirrored_cells(surface, axis)
    reflected = Reflection.in_a_coordinate_plane(axis).of_points(surface.corners)
    distances = np.stack(
        [np.abs(surface.corners[cells] - own[:, None]).max(axis=2) for own in reflected.swapaxes(0, 1)]
    )
    if distances.min(axis=0).max() > SAME * surface.diagonal:
        raise NotSymmetric("the mesh as it is solved is not symmetric")
    corners = distances.argmin(axis=0)
    originals = np.take_along_axis(surface.cells, corners, axis=1)
    vertices = np.arange(len(surface.vertices))
    vertices[originals] = surface.cells[cells]
    in_the_plane = np.flatnonzero(np.abs(surface.vertices[:, axis]) <= SAME * surface.diagonal)
    if (vertices[originals] != surface.cells[cells]).any() or (vertices[in_the_plane] != in_the_plane).any():
        raise NotSymmetric("a junction lies in the plane")
    return Mirror(axis, cells, vertices, corners.astype(np.int8))


@dataclass(frozen=True, eq=False)
class Folding:
    """The planes by which a surface folds onto its part.

    A *copy* of the part is numbered by its reflections: bit b is set if it is mirrored in `mirrors[b]`.
    """

    mirrors: tuple[Mirror, ...] = ()

    @property
    def copies(self) -> int:
        """The number of copies that make up the whole surface."""
        return 2 ** len(self.mirrors)

    def part(self, surface: Surface) -> Array:
        """Return the numbers of the cells of the part."""
        return np.flatnonzero((surface.centroids[:, [mirror.axis for mirror in self.mirrors]] > 0).all(axis=1))

    def entities_in(self, copy: int, entities: Array, on_vertices: bool) -> Array:
        """Return the images in a copy of some cells or vertices."""
        for mirror in self._mirrors_of(copy):
            entities = (mirror.vertices if on_vertices else mirror.cells)[entities]
        return entities

    def points_in(self, copy: int, points: Array) -> Array:
        """Return the images of points in a copy."""
        for mirror in self._mirrors_of(copy):
            points = mirror.reflection.of_points(points)
        return points

    def hats_in(self, copy: int, cells: Array, hats: Array) -> tuple[Array, Array]:
        """Return the images in a copy of points that are given by their cells and barycentric coordinates.

        `hats` has the shape (point, corner), or (cell, point, corner) if the cells have different points.
        """
        for mirror in self._mirrors_of(copy):
            hats = np.broadcast_to(hats, (len(cells), *hats.shape[-2:]))
            hats = np.take_along_axis(hats, mirror.corners[cells, None], axis=2)
            cells = mirror.cells[cells]
        return cells, hats

    def _mirrors_of(self, copy: int) -> list[Mirror]:
        return [mirror for bit, mirror in enumerate(self.mirrors) if copy >> bit & 1]
