"""Measures the gaps between walls that face each other, and could trap a wave between them."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from parbem.arrays import Array
from parbem.mesh.queries import shaded
from parbem.mesh.surface import Surface

_MOST_RAYS = 20_000
# Two walls count as parallel if the cosine between their normals is larger than this.
_PARALLEL = 0.9
# The cosine between a ray and the normal of any wall that is parallel to its own is larger than this.
_ACROSS = 0.55


def some_cells(surface: Surface) -> Array:
    """Return all cells off the ground, or an even sample of them if they are many."""
    standing = np.flatnonzero(~surface.flush)
    return standing[:: len(standing) // _MOST_RAYS + 1]


def narrowest_gaps(surface: Surface) -> tuple[float, float]:
    """Return the narrowest gap through the air, and that through a body. Each is infinite if there is none."""
    air, body = _across_enclosures(surface)
    for cells, gaps, cosines in _facing_walls(surface, some_cells(surface)):
        is_parallel = np.abs(cosines) > _PARALLEL
        inward = (gaps < 0) & surface.closed[cells]
        air = np.abs(gaps[is_parallel & ~inward]).min(initial=air)
        body = np.abs(gaps[is_parallel & inward]).min(initial=body)
    return float(air), float(body)


def air_depths(surface: Surface, starts: Array) -> Array:
    """Return the volume of air that belongs to a unit of area, as (front or back, cell), for the cells `starts`.

    A box has its volume if each wall takes a share of the way to the opposite one. Where there is no such wall the
    depth is infinite, and behind the wall of a body it is 0.
    """
    depths = clearances(surface, starts) / (2 * surface.shape.dimension)
    depths[1, (surface.closed | surface.flush)[starts]] = 0
    return depths


def clearances(surface: Surface, starts: Array) -> Array:
    """Return the distance from each of the cells `starts` to the next wall, as (front or back, cell)."""
    distances = np.full((2, len(surface.cells)), np.inf)
    for cells, gaps, _ in _facing_walls(surface, starts):
        np.minimum.at(distances, ((gaps < 0).astype(int), cells), np.abs(gaps))
    return distances[:, starts]


def _facing_walls(surface: Surface, starts: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield, in batches, what the rays through the cells `starts` meet, about along their normals.

    Each hit has its ray's cell, the signed distance along that cell's normal, and the cosine between the two normals.
    """
    dimension = surface.shape.dimension
    # A cell in the ground is no further wall.
    standing = np.flatnonzero(~surface.flush)
    corners = surface.with_images(standing)
    numbers = np.pad(standing, (0, len(corners) - len(standing)), constant_values=-1)
    normals = surface.shape.area_vectors(corners) / np.resize(surface.areas[standing], len(corners))[:, None]
    # Rays go along the nearest of a few lines, so that those along each can be found from one projection.
    lines = np.array(list(product((1.0, 0.0, -1.0), repeat=dimension)))[: 3**dimension // 2]
    lines /= np.linalg.norm(lines, axis=1, keepdims=True)
    nearest = np.abs(surface.normals[starts] @ lines.T).argmax(axis=1)
    for number, line in enumerate(lines):
        own = starts[nearest == number]
        walls = np.flatnonzero(np.abs(normals @ line) > _ACROSS)
        plane = np.linalg.svd(line[None])[2][1:].T
        for rays, hits, _ in shaded(surface.centroids[own] @ plane, corners[walls] @ plane):
            is_another = own[rays] != numbers[walls[hits]]
            one, other = own[rays[is_another]], walls[hits[is_another]]
            depths = np.sum((corners[other, 0] - surface.centroids[one]) * normals[other], axis=1)
            gaps = depths / (normals[other] @ line) * (surface.normals[one] @ line)
            yield one, gaps, np.sum(surface.normals[one] * normals[other], axis=1)


def _across_enclosures(surface: Surface) -> tuple[float, float]:
    """Return the width of the narrowest enclosure of air, and that of the narrowest body.

    A closed sheet traps a wave whatever the directions of its walls. Its width is taken as the diameter of the ball
    with the same ratio of volume to area.
    """
    volumes, areas = (np.bincount(surface.shells, values) for values in (surface.cone_volumes, surface.areas))
    widths = (2 * surface.shape.dimension * volumes / areas)[np.unique(surface.shells[surface.closed])]
    return -widths[widths < 0].max(initial=-np.inf), widths[widths > 0].min(initial=np.inf)
