"""Cuts cells at points on their edges or within them, so that no vertex hangs and the shape stays as it is."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from parbem.arrays import Array
from parbem.mesh.surface import Surface

# The length of a diagonal counts with this power, beside the ratio of the levels at its ends.
_OF_THE_LENGTH = 0.1


@dataclass(frozen=True, eq=False)
class Cut:
    """A mesh that is being cut. `parents` has the cell of the uncut mesh that each of its cells is a part of."""

    mesh: Surface
    parents: Array

    @classmethod
    def of(cls, surface: Surface) -> "Cut":
        """Return a surface that is not yet cut."""
        return cls(Surface(surface.vertices, surface.cells), np.arange(len(surface.cells)))

    def edges(self) -> tuple[Array, Array]:
        """Return the vertices of each edge in ascending order, and the edges of the cells as (cell, span)."""
        count = len(self.mesh.vertices)
        ends = np.sort(self.mesh.cells[:, self.mesh.shape.spans], axis=2).astype(np.int64)
        keys, numbers = np.unique(ends[..., 0] * count + ends[..., 1], return_inverse=True)
        return np.stack(np.divmod(keys, count), axis=1), numbers.reshape(ends.shape[:2])

    def on_edges(self, edges: Array, fractions: Array, levels_at: Callable[[Array], Array] | None = None) -> "Cut":
        """Return the mesh with new vertices, each at a fraction of the way along one of `edges()`.

        The new edges follow the contours of `levels_at`, which gives a positive number at each of some points.
        """
        if not len(edges):
            return self
        mesh = self.mesh
        ends, numbers = self.edges()
        order = np.lexsort((fractions, edges))
        edges, fractions = edges[order], fractions[order]
        starts, stops = mesh.vertices[ends[edges].T]
        vertices = np.vstack([mesh.vertices, starts + fractions[:, None] * (stops - starts)])
        bounds = (len(mesh.vertices) + np.searchsorted(edges, np.arange(len(ends) + 1))).tolist()

        def chain(edge: int, start: int, stop: int) -> list[int]:
            return [start, *range(bounds[edge], bounds[edge + 1])[:: 1 if start < stop else -1], stop]

        chosen = np.flatnonzero(np.isin(numbers, edges).any(axis=1))
        levels = np.ones(len(vertices)) if levels_at is None else levels_at(vertices)
        pieces = []
        for own, spans in zip(numbers[chosen].tolist(), mesh.cells[chosen][:, mesh.shape.spans].tolist(), strict=True):
            chains = [chain(edge, *span) for edge, span in zip(own, spans, strict=True)]
            pieces.append(
                _triangles(chains, vertices, levels)
                if len(chains) == 3
                else list(zip(chains[0], chains[0][1:], strict=False))
            )
        return self._with(vertices, chosen, np.concatenate(pieces), np.array([len(own) for own in pieces]))

    def within(self, cells: Array, points: Array) -> "Cut":
        """Return the mesh with a new vertex within each of some cells, which must all differ."""
        mesh = self.mesh
        count = mesh.cells.shape[1]
        pieces = mesh.cells[cells, None].repeat(count, axis=1)
        pieces[:, range(count), range(count)] = len(mesh.vertices) + np.arange(len(cells))[:, None]
        vertices = np.vstack([mesh.vertices, points])
        return self._with(vertices, cells, pieces.reshape(-1, count), np.full(len(cells), count))

    def _with(self, vertices: Array, chosen: Array, pieces: Array, counts: Array) -> "Cut":
        cells = np.concatenate([np.delete(self.mesh.cells, chosen, axis=0), pieces])
        parents = np.concatenate([np.delete(self.parents, chosen), self.parents[chosen].repeat(counts)])
        return Cut(replace(self.mesh, vertices=vertices, cells=cells), parents)


def _triangles(chains: list[list[int]], vertices: Array, levels: Array) -> list[tuple[int, ...]]:
    """Return triangles that fill one whose sides are these chains of vertices.

    Again and again a corner is cut off, by the diagonal whose ends differ least in their levels, or else the shortest.
    """
    sides: dict[int, int] = {}
    for bit, chain in enumerate(chains):
        for vertex in chain:
            sides[vertex] = sides.get(vertex, 0) | 1 << bit
    outline = [vertex for chain in chains for vertex in chain[:-1]]
    points = dict(zip(outline, vertices[outline].tolist(), strict=True))

    logs = dict(zip(outline, np.log(levels[outline]).tolist(), strict=True))

    def cost(ear: tuple[int, ...]) -> float:
        # A diagonal along a side would leave a triangle without area.
        if sides[ear[0]] & sides[ear[2]]:
            return math.inf
        length = math.dist(points[ear[0]], points[ear[2]])
        # The rounding lets equal diagonals tie, wherever the scene lies.
        return round(abs(logs[ear[0]] - logs[ear[2]]) + _OF_THE_LENGTH * math.log(length), 3)

    triangles = []
    while len(outline) > 3:
        ear = min(zip([outline[-1], *outline[:-1]], outline, [*outline[1:], outline[0]], strict=True), key=cost)
        triangles.append(ear)
        outline.remove(ear[1])
    return [*triangles, tuple(outline)]
