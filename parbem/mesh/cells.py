"""The geometry that differs between a triangle in space and a segment in the plane.

Corners have the shape (…, corner, coordinate). In both classes, `sides` lists the corners of the side opposite each
corner, `spans` the pairs of corners that a straight line joins, and `turned_over` the order of the corners that
reverses the normal.
"""

import numpy as np

from parbem.arrays import Array


class Triangle:
    """A triangle in space, whose corners run anticlockwise when seen from the air."""

    dimension = 3
    sides = [[1, 2], [2, 0], [0, 1]]
    spans = sides
    turned_over = [0, 2, 1]

    @staticmethod
    def area_vectors(corners: Array) -> Array:
        """Return each triangle's normal, multiplied by its area."""
        return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2

    @staticmethod
    def edge_lengths(corners: Array) -> Array:
        """Return the length of the edge opposite each corner."""
        return np.linalg.norm(corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]], axis=2)

    @staticmethod
    def hat_gradients(corners: Array) -> Array:
        """Return the gradient of each corner's hat function. Its length is one over the corner's height."""
        vectors = Triangle.area_vectors(corners)[:, None]
        return np.cross(vectors, corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]) / (
            2 * _dot(vectors, vectors)[..., None]
        )

    @staticmethod
    def senses(sides: Array) -> Array:
        """Return a flag for each half edge, in which neighbours that are oriented alike differ on their common side."""
        return sides[:, 0] < sides[:, 1]

    @staticmethod
    def rule() -> tuple[Array, Array]:
        """Return the symmetric six-point rule of degree 4: barycentric points, and weights that sum to 1."""
        root = np.sqrt(38 - 44 * np.sqrt(0.4))
        offsets = (8 - np.sqrt(10) + np.array([root, -root])) / 18
        weights = (620 + np.array([1, -1]) * np.sqrt(213125 - 53320 * np.sqrt(10))) / 3720
        return np.concatenate([a + (1 - 3 * a) * np.eye(3) for a in offsets]), np.repeat(weights, 3)

    @staticmethod
    def turns(corners: Array) -> Array:
        """Return the signed solid angle at the origin over 4π, by Van Oosterom and Strackee's formula."""
        a, b, c = np.moveaxis(corners, -2, 0)
        la, lb, lc = (np.sqrt(_dot(v, v)) for v in (a, b, c))
        below = la * lb * lc + _dot(a, b) * lc + _dot(b, c) * la + _dot(c, a) * lb
        return np.arctan2(_dot(a, np.cross(b, c)), below) / (2 * np.pi)

    @staticmethod
    def nearest(corners: Array, normals: Array) -> Array:
        """Return the vector from the origin to the nearest point of each triangle."""
        above = (_dot(np.cross(corners, np.roll(corners, -1, axis=1)), normals[:, None]) >= 0).all(axis=1)
        return np.where(above[:, None], _dot(corners[:, 0], normals)[:, None] * normals, _to_edges(corners))

    @staticmethod
    def halves(corners: Array) -> tuple[Array, Array]:
        """Return the corners of the two halves of each triangle, which is cut at the middle of its longest edge."""
        order = (Triangle.edge_lengths(corners).argmax(axis=1)[:, None] + np.arange(3)) % 3
        apex, left, right = corners[np.arange(len(corners))[:, None], order].swapaxes(0, 1)
        middle = (left + right) / 2
        return np.stack([apex, left, middle], axis=1), np.stack([apex, middle, right], axis=1)


class Segment:
    """A segment in the plane, whose sides are its ends.

    The air is on its right, so that a body's outline runs anticlockwise.
    """

    dimension = 2
    sides = [[1], [0]]
    spans = [[0, 1]]
    turned_over = [1, 0]

    @staticmethod
    def area_vectors(corners: Array) -> Array:
        """Return each segment's normal, multiplied by its length."""
        return (corners[:, 1] - corners[:, 0])[:, ::-1] * [1, -1]

    @staticmethod
    def edge_lengths(corners: Array) -> Array:
        """Return the lengths of the segments, as one column."""
        return np.linalg.norm(corners[:, 1:] - corners[:, :1], axis=2)

    @staticmethod
    def hat_gradients(corners: Array) -> Array:
        """Return the gradient of each end's hat function."""
        spans = corners - corners[:, ::-1]
        return spans / _dot(spans, spans)[..., None]

    @staticmethod
    def senses(sides: Array) -> Array:
        """Return a flag for each half edge, in which neighbours that are oriented alike differ at their common end."""
        return np.arange(len(sides)) % 2 == 0

    @staticmethod
    def rule() -> tuple[Array, Array]:
        """Return the three-point Gauss rule: barycentric points, and weights that sum to 1."""
        nodes, weights = np.polynomial.legendre.leggauss(3)
        return np.stack([1 - nodes, 1 + nodes], axis=1) / 2, weights / 2

    @staticmethod
    def turns(corners: Array) -> Array:
        """Return the signed angle that each segment subtends at the origin, over 2π."""
        a, b = np.moveaxis(corners, -2, 0)
        return np.arctan2(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0], _dot(a, b)) / (2 * np.pi)

    @staticmethod
    def nearest(corners: Array, normals: Array) -> Array:
        """Return the vector from the origin to the nearest point of each segment."""
        return _to_edges(corners)

    @staticmethod
    def halves(corners: Array) -> tuple[Array, Array]:
        """Return the corners of the two halves of each segment."""
        middle = corners.mean(axis=1)
        return np.stack([corners[:, 0], middle], axis=1), np.stack([middle, corners[:, 1]], axis=1)


Shape = type[Triangle] | type[Segment]
# The kind of cell follows from its number of corners.
SHAPES: dict[int, Shape] = {3: Triangle, 2: Segment}


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)


def _to_edges(corners: Array) -> Array:
    """Return the vector from the origin to the nearest point on the edges of each cell."""
    edges = np.roll(corners, -1, axis=1) - corners
    along = np.clip(-_dot(corners, edges) / _dot(edges, edges), 0, 1)
    vectors = corners + along[..., None] * edges
    return vectors[np.arange(len(vectors)), _dot(vectors, vectors).argmin(axis=1)]
