"""Cuts the edges of a mesh where their distance from some lines or points falls by more than a set ratio."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from parbem.arrays import Array
from parbem.mesh.grading.cutting import Cut

# The nearest target is sought among so many with the nearest middles.
_CANDIDATES = 12
# No row is added to a cell that is under this many times as wide as the row.
LEAST_GAIN = 1.6
# A target hides another one if its first row is this many times as wide.
_HIDING = 2.0
# A row may be wider than its ratio allows, by this power of it.
_SLACK = 0.25


@dataclass(frozen=True, eq=False)
class Targets:
    """Lines or points towards which a mesh is graded: their `ends` as (target, end, coordinate), and first `widths`."""

    ends: Array
    widths: Array

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """Return each point's distance from the target that matters most there, and the number of that target."""
        count = min(_CANDIDATES, len(self.ends))
        candidates = cKDTree(self.ends.mean(axis=1)).query(points, range(1, count + 1))[1]
        distances = self.distances(points[:, None], candidates)
        best = np.arange(len(points)), (distances + self.widths[candidates]).argmin(axis=1)
        return distances[best], candidates[best]

    def distances(self, points: Array, targets: Array) -> Array:
        """Return the distance of each point from its own target."""
        offsets = points - self.ends[targets, 0]
        spans = (self.ends[:, -1] - self.ends[:, 0])[targets]
        shares = np.clip(np.sum(offsets * spans, axis=-1) / np.maximum(np.sum(spans**2, axis=-1), 1e-300), 0, 1)
        return np.linalg.norm(offsets - shares[..., None] * spans, axis=-1)

    def levels(self, points: Array) -> Array:
        """Return a positive number for each point, whose contours the rows follow."""
        distances, targets = self.nearest(points)
        return distances + self.widths[targets] / 10


def row_points(cut: Cut, targets: Targets, ratio: float) -> tuple[Array, Array]:
    """Return the edges and the fractions of the vertices that make rows, each `ratio` times as far as the last."""
    ends = cut.edges()[0]
    vertices = cut.mesh.vertices
    distances, nearest = (values[ends] for values in targets.nearest(vertices))
    widths = targets.widths[nearest]
    lengths = np.linalg.norm(np.diff(vertices[ends], axis=1)[:, 0], axis=1)
    chosen = np.flatnonzero(lengths > (LEAST_GAIN - 1) * np.maximum(distances, widths).min(axis=1))
    distances, widths = distances[chosen], widths[chosen]
    middles = targets.nearest(vertices[ends[chosen]].mean(axis=1))[0]

    # An edge from one target to another is graded from both of its ends.
    is_bridge = middles > LEAST_GAIN * np.maximum(distances, widths).max(axis=1)
    edges, fractions = [chosen[is_bridge]], [np.full(is_bridge.sum(), 0.5)]
    for end in (0, 1):
        # A target that wants much wider rows must not hide how far the other end is from this end's target.
        is_hidden = widths[:, 1 - end] > np.maximum(_HIDING * widths[:, end], distances[:, 1 - end])
        beyond = targets.distances(vertices[ends[chosen, 1 - end]], nearest[chosen, end])
        far = np.where(is_bridge, middles, np.where(is_hidden, beyond, distances[:, 1 - end]))
        own, shares = _ladder(distances[:, end], far, widths[:, end], ratio)
        shares = np.where(is_bridge[own], shares / 2, shares)
        edges.append(chosen[own])
        fractions.append(1 - shares if end else shares)
    return np.concatenate(edges), np.concatenate(fractions)


def _ladder(near: Array, far: Array, widths: Array, ratio: float) -> tuple[Array, Array]:
    """Return the numbers and the fractions of the points on lines whose distance rises from `near` to `far`."""
    has_first_row = near < widths / LEAST_GAIN
    start = np.where(has_first_row, widths, near)
    gains = np.maximum(far / start, 1)
    rows = np.where(gains > LEAST_GAIN, np.maximum(np.ceil(np.log(gains) / np.log(ratio) - _SLACK), 1), 0).astype(int)
    own = np.arange(len(rows)).repeat(rows)
    row = np.arange(len(own)) - (np.cumsum(rows) - rows)[own]
    own, row = (values[has_first_row[own] | (row > 0)] for values in (own, row))
    return own, (start[own] * gains[own] ** (row / rows[own]) - near[own]) / (far - near)[own]
