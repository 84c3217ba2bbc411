"""Finds where points lie relative to a surface."""

from collections.abc import Iterator

import numpy as np

from parbem.arrays import Array
from parbem.mesh.cells import SHAPES
from parbem.mesh.surface import TOUCHING, Surface

_PAIRS_AT_ONCE = 200_000
# A point lies on a cell if it is closer than this share of the cell's longest edge.
_ON_SURFACE = 1e-6
# Rays go up at a slant that no wall has.
_SLANT = np.array([1.3719e-3, 0.8243e-3])


def winding_numbers(corners: Array, points: Array) -> Array:
    """Return how often the cells with these `corners` wrap around each point: 1 inside a body, and 0 outside."""
    windings = []
    for chunk in np.array_split(points, max(1, min(len(points), len(points) * len(corners) // _PAIRS_AT_ONCE))):
        windings.append(SHAPES[corners.shape[1]].turns(corners - chunk[:, None, None]).sum(axis=1))
    return np.concatenate(windings)


def cells_near(surface: Surface, points: Array, share: float) -> tuple[Array, Array]:
    """Return the pairs of a point and a cell that are closer than this share of the cell's longest edge."""
    return within_reach(surface, points, share * surface.edge_lengths.max(axis=1))[:2]


def within_reach(surface: Surface, points: Array, reach: Array) -> tuple[Array, Array, Array]:
    """Return the pairs of a point and a cell that are closer than the cell's `reach`, and their distances."""
    found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for near, cells in pairs_within(surface.corners, points, reach):
        vectors = surface.shape.nearest(surface.corners[cells] - points[near, None], surface.normals[cells])
        distances = np.linalg.norm(vectors, axis=1)
        close = distances < reach[cells]
        found.append((near[close], cells[close], distances[close]))
    near, cells, distances = map(np.concatenate, zip(*found, strict=True))
    return near, cells, distances


def pairs_within(corners: Array, points: Array, reach: Array) -> Iterator[tuple[Array, Array]]:
    """Yield, in batches, the pairs of a point and a cell whose bounding box is within the cell's `reach` of it."""
    return _in_boxes(points, corners.min(axis=1) - reach[:, None], corners.max(axis=1) + reach[:, None])


def moved_into_air(surface: Surface, points: Array) -> Array:
    """Return the points, with those on the surface moved slightly into the air, since the field jumps across it."""
    points = points.astype(float)
    # In a hollow, a point that leaves one cell may still be behind the next.
    for _ in range(surface.shape.dimension):
        behind, cells, depths = just_behind(surface, points)
        points[behind] += depths[:, None] * surface.normals[cells]
        if not len(behind):
            break
    on_surface, cells = cells_near(surface, points, _ON_SURFACE)
    np.add.at(points, on_surface, steps_into_air(surface, cells))
    return points


def nearest_within_reach(surface: Surface, points: Array, reaches: Array) -> tuple[Array, Array]:
    """Return the numbers of the points that are within the reach of a cell, and the nearest such cell of each."""
    near, cells, distances = within_reach(surface, points, reaches)
    order = np.lexsort((distances, near))
    near, first = np.unique(near[order], return_index=True)
    return near, cells[order[first]]


def just_behind(surface: Surface, points: Array) -> tuple[Array, Array, Array]:
    """Find the points that may lie on the true surface, but are behind their nearest cell.

    Return the numbers of those points, the nearest cell of each, and the depth behind it.
    """
    if surface.leeway is None:
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
    near, cells = nearest_within_reach(surface, points, surface.leeway[surface.cells].max(axis=1))
    depths = np.einsum("ij,ij->i", surface.centroids[cells] - points[near], surface.normals[cells])
    behind = depths > 0.1 * _ON_SURFACE * surface.edge_lengths[cells].max(axis=1)
    return near[behind], cells[behind], depths[behind]


def steps_into_air(surface: Surface, cells: Array) -> Array:
    """Return the small steps along the normals of these cells that take a point from each into the air."""
    return 4 * _ON_SURFACE * surface.normals[cells] * surface.edge_lengths[cells].max(axis=1, keepdims=True)


def underground(surface: Surface, points: Array) -> Array:
    """Return, for each point, whether it is below the ground by more than rounding."""
    return points[:, -1] < (-np.inf if surface.ground is None else surface.ground - TOUCHING * surface.diagonal)


def airless(surface: Surface, points: Array) -> dict[int, str]:
    """Return the numbers of the points that are not in the air, in order, each with a phrase for where it is.

    A point on the surface counts as in the air.
    """
    found = dict.fromkeys(np.flatnonzero(underground(surface, points)).tolist(), "below the ground")
    near = np.arange(len(points)) if surface.is_room else _within_bounds(surface, points)
    if len(near):
        inside = near[enclosed(surface, moved_into_air(surface, points[near]))]
        phrase = "inside a wall or a body" if surface.is_room else "inside a body"
        found = dict.fromkeys(inside.tolist(), phrase) | found
    return dict(sorted(found.items()))


def enclosed(surface: Surface, points: Array) -> Array:
    """Return the numbers of the points that lie in a body. Everything around a room counts as a body.

    A point is in a body if a ray upwards from it leaves more bodies than it enters.
    """
    if surface.is_room:
        return np.delete(np.arange(len(points)), _wound(surface, points, -1))
    return _wound(surface, points, 1)


def _wound(surface: Surface, points: Array, sense: int) -> Array:
    """Return the numbers of the points whose winding number has the sign `sense`. Their rays never meet the ground."""
    if not len(near := _within_bounds(surface, points)) or not surface.closed.any():
        return np.zeros(0, int)
    points = points[near]
    corners, normals = surface.corners[surface.closed], surface.normals[surface.closed]
    if surface.ground is not None:
        points[:, -1] = np.maximum(points[:, -1], surface.ground)
    feet, shadows = (v[..., :-1] - v[..., -1:] * _SLANT[: v.shape[-1] - 1] for v in (points, corners))
    windings = np.zeros(len(points))
    for rays, cells, leaving in shaded(feet, shadows):
        ahead = leaving * np.einsum("ij,ij->i", corners[cells, 0] - points[rays], normals[cells]) > 0
        np.add.at(windings, rays[ahead], leaving[ahead])
    return near[sense * windings > 0]


def shaded(feet: Array, shadows: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield, in batches, the numbers of points and of the cells that cover them, and each such cell's sense.

    `feet` are the points and `shadows` the cells' corners, both projected along the same line. The sense is 1 or −1,
    depending on the side from which the cell is seen.
    """
    for points, cells in _in_boxes(feet, shadows.min(axis=1), shadows.max(axis=1)):
        senses = _covers(shadows[cells] - feet[points, None])
        yield points[senses != 0], cells[senses != 0], senses[senses != 0]


def _within_bounds(surface: Surface, points: Array) -> Array:
    low, high = surface.vertices.min(axis=0), surface.vertices.max(axis=0)
    if surface.ground is not None:
        low[-1] = -np.inf
    return np.flatnonzero(((points >= low) & (points <= high)).all(axis=1) & ~underground(surface, points))


def _covers(shadows: Array) -> Array:
    """Return ±1 where a cell's shadow, facing up or down, covers the origin, and 0 elsewhere.

    The border between two neighbours belongs to exactly one of them.
    """
    side = (shadows[..., -1] > 0).astype(int)
    if shadows.shape[2] == 1:
        return side[:, 0] - side[:, 1]
    following, rising = np.roll(shadows, -1, axis=1), np.roll(side, -1, axis=1) - side
    turn = shadows[..., 0] * following[..., 1] - shadows[..., 1] * following[..., 0]
    return (rising * (rising * turn > 0)).sum(axis=1)


def _in_boxes(points: Array, lows: Array, highs: Array) -> Iterator[tuple[Array, Array]]:
    """Yield, in batches, the pairs of a point and a box that contains it.

    The points are sorted into strips, in each of which a box holds a run of consecutive points.
    """
    if not (count := len(points)):
        return
    boxes = np.flatnonzero(((highs >= points.min(axis=0)) & (lows <= points.max(axis=0))).all(axis=1))
    ranks, firsts, ends = [], [], []
    for axis in np.resize(np.argsort(-np.ptp(points, axis=0)), 2):
        order = np.argsort(points[:, axis])
        ranks.append(np.argsort(order))
        firsts.append(np.searchsorted(points[order, axis], lows[boxes, axis], "left"))
        ends.append(np.searchsorted(points[order, axis], highs[boxes, axis], "right"))
    width = int(np.sqrt(count))
    keys = ranks[1] // width * count + ranks[0]
    order = np.argsort(keys)
    keys = keys[order]
    for crossed, strips in _runs(firsts[1] // width, (ends[1] - 1) // width + 1):
        starts, stops = (np.searchsorted(keys, strips * count + bound[0][crossed]) for bound in (firsts, ends))
        for runs, positions in _runs(starts, stops):
            point, box = order[positions], boxes[crossed[runs]]
            inside = ((points[point] >= lows[box]) & (points[point] <= highs[box])).all(axis=1)
            yield point[inside], box[inside]


def _runs(starts: Array, stops: Array) -> Iterator[tuple[Array, Array]]:
    """Yield, in batches, the pairs of a run and a number with start ≤ number < stop."""
    totals = np.cumsum(np.maximum(stops - starts, 0))
    total = int(totals.max(initial=0))
    for first in range(0, total, _PAIRS_AT_ONCE):
        entries = np.arange(first, min(first + _PAIRS_AT_ONCE, total))
        runs = np.searchsorted(totals, entries, "right")
        yield runs, stops[runs] - (totals[runs] - entries)
