"""The built-in surfaces."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.spatial import ConvexHull

from parbem.arrays import Array
from parbem.mesh.elements import groups_by_tag
from parbem.mesh.surface import Group, Surface, inherited

_CUBE_FACES = {"left": (0, -1), "right": (0, 1), "front": (1, -1), "back": (1, 1)}
_CUBE_FACES |= {"bottom": (2, -1), "top": (2, 1)}
_RECTANGLE_SIDES = {"left": (0, -1), "right": (0, 1), "bottom": (1, -1), "top": (1, 1)}


def sphere(level: int) -> Surface:
    """Return the unit icosphere of 20·4^level triangles."""
    golden = (1 + 5**0.5) / 2
    rectangle = np.array([(0, a, b * golden) for a, b in product((-1, 1), repeat=2)])
    points = _on_unit_sphere(np.concatenate([np.roll(rectangle, turn, axis=1) for turn in range(3)]))
    surface = _facing_out(points, np.unique(np.sort(ConvexHull(points).simplices), axis=0))
    for _ in range(level):
        surface = quartered(surface)
        surface = Surface(_on_unit_sphere(surface.vertices), surface.cells)
    return surface


def cube(level: int) -> Surface:
    """Return the cube [-1, 1]³ of 12·4^level triangles, with a group for each face."""
    points = np.array(list(product((-1.0, 1.0), repeat=3)))
    faces = [np.flatnonzero(points[:, axis] == side) for axis, side in _CUBE_FACES.values()]
    coarse = _facing_out(points, np.concatenate([face[[[0, 1, 3], [0, 2, 3]]] for face in faces]))
    groups = tuple(Group(name, i + 1, np.array([2 * i, 2 * i + 1])) for i, name in enumerate(_CUBE_FACES))
    surface = Surface(coarse.vertices, coarse.cells, groups)
    for _ in range(level):
        surface = quartered(surface)
    return surface


def box(size: Array, counts: Array) -> Surface:
    """Return a box from the origin, or in the plane a rectangle, with so many cells along each axis.

    It has the cube's groups. A rectangle has "left", "right", "bottom" and "top".
    """
    dimension = len(size)
    faces = _CUBE_FACES if dimension == 3 else _RECTANGLE_SIDES
    pieces = np.array([[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 1], [0, 1]]] if dimension == 3 else [[[0], [1]]])
    parts = []
    for axis, side in faces.values():
        squares = np.array(list(np.ndindex(*np.delete(counts, axis))))
        corners = (squares[:, None, None] + pieces).reshape(-1, dimension, dimension - 1)
        parts.append(np.insert(corners, axis, counts[axis] * (side > 0), axis=2))
    nodes, cells = np.unique(np.concatenate(parts).reshape(-1, dimension), axis=0, return_inverse=True)
    surface = _facing_out(nodes / counts * size, cells.reshape(-1, dimension))
    tags = np.arange(len(parts)).repeat([len(part) for part in parts])
    return replace(surface, groups=tuple(Group(name, n + 1, np.flatnonzero(tags == n)) for n, name in enumerate(faces)))


def circle(level: int) -> Surface:
    """Return the unit circle of 8·2^level segments."""
    ends = np.arange(8 * 2**level)
    angles = 2 * np.pi * ends / len(ends)
    return Surface(np.stack([np.cos(angles), np.sin(angles)], axis=1), np.stack([ends, np.roll(ends, -1)], axis=1))


def polylines(lines: list[Array]) -> Surface:
    """Return the segments of some lines in the plane, not yet repaired. Each line is a group, tagged 1, 2 and so on."""
    tags = np.repeat(np.arange(1, len(lines) + 1), [len(line) for line in lines])
    tails = np.flatnonzero(np.diff(tags) == 0)
    return Surface(np.concatenate(lines), np.stack([tails, tails + 1], axis=1), tuple(groups_by_tag(tags[tails])))


def quartered(surface: Surface) -> Surface:
    """Return the same surface with each triangle cut into four at the middles of its edges."""
    middles = np.empty((surface.edge_numbers.max() + 1, 3))
    middles[surface.edge_numbers] = surface.vertices[surface.half_edges].mean(axis=1)
    nodes = np.hstack([surface.cells, len(surface.vertices) + surface.edge_numbers.reshape(-1, 3)])
    cells = nodes[:, [0, 5, 4, 5, 1, 3, 4, 3, 2, 3, 4, 5]].reshape(-1, 3)
    groups = inherited(surface.groups, np.arange(len(cells)) // 4)
    return Surface(np.vstack([surface.vertices, middles]), cells, groups)


def _on_unit_sphere(points: Array) -> Array:
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _facing_out(points: Array, cells: Array) -> Surface:
    inward = Surface(points, cells).cone_volumes < 0
    return Surface(points, np.where(inward[:, None], cells[:, ::-1], cells).astype(np.int64))
