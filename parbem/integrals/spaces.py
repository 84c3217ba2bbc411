"""Piecewise constant and piecewise linear functions on a surface, numbered cluster by cluster."""

from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.integrals.clusters import Clusters
from parbem.integrals.layout import CLUSTER, Side
from parbem.mesh.images import parity_signs
from parbem.parallel.backend import Sparse


@dataclass(frozen=True, eq=False)
class Space:
    """A space of functions, each a sum of the corners' hat functions. A constant's corners share one unknown.

    Attributes
    ----------
    clusters
        The clusters of the cells or points.
    entities
        The cell, vertex or point of each unknown.
    corner_unknowns
        The unknown at each corner, with shape (cell, corner), or −1 where the functions are zero.
    cluster_starts
        The first unknown of each cluster, followed by the number of unknowns.
    on_vertices
        Whether the functions are piecewise linear, with their unknowns on the vertices.
    side
        The same space in the layout that the kernels read.
    conforming
        On a cut surface, the projection on the functions that a sound field can have.
    bodies
        On a cut surface, the number of each unknown's closed body, or −1 where it has none.
    planes
        On a symmetric surface, the planes that each unknown's vertex lies in, as bits.
    """

    clusters: Clusters
    entities: Array
    corner_unknowns: Array
    cluster_starts: Array
    on_vertices: bool
    side: Side
    conforming: Sparse | None = None
    bodies: Array | None = None
    planes: Array | None = None

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return len(self.entities)

    def side_of(self, parity: int) -> Side:
        """Return `side` with the signs that the images have in a field that is odd in the planes of these bits."""
        signs = parity_signs(parity, range(len(self.clusters.images))).repeat(len(self.clusters))
        return self.side._replace(signs=self.side.signs * signs)

    def vanishes(self, parity: int) -> Array:
        """Return the mask of the unknowns that are zero in a field that is odd in the planes of these bits."""
        return np.zeros(self.size, bool) if self.planes is None else self.planes & parity > 0


def make_space(clusters: Clusters, corner_entities: Array, on_vertices: bool, joints: Array | None = None) -> Space:
    """Return the space with an unknown for each entity in `corner_entities`, which has shape (cell, corner).

    Negative entities get no unknown. An unknown is numbered with the first cluster that touches it, or that touches
    another copy of its vertex. Copies of a vertex have the same value in `joints`.
    """
    met = corner_entities[clusters.cells].ravel()
    entities, first_met = np.unique(met, return_index=True)
    first_met = np.sort(first_met[entities >= 0])
    entities = met[first_met]
    if joints is not None:
        _, first, which = np.unique(joints[entities], return_index=True, return_inverse=True)
        entities, first_met = entities[np.argsort(first[which], kind="stable")], np.sort(first_met[first[which]])
    unknown_of = np.full(corner_entities.max() + 2, -1)
    unknown_of[entities] = np.arange(len(entities))
    corner_unknowns = np.full(corner_entities.shape, -1)
    corner_unknowns[clusters.cells] = unknown_of[corner_entities[clusters.cells]]
    starts = np.searchsorted(first_met, corner_entities.shape[1] * np.cumsum([0, *map(len, clusters.members)]))
    return Space(clusters, entities, corner_unknowns, starts, on_vertices, _side(clusters, corner_unknowns))


def constants(clusters: Clusters, corners: int = 3) -> Space:
    """Return the space of piecewise constant functions, on cells with that many corners."""
    cells = np.arange(clusters.count)
    return make_space(clusters, np.repeat(cells[:, None], corners, axis=1), on_vertices=False)


def _side(clusters: Clusters, corner_unknowns: Array) -> Side:
    count = len(clusters)
    slots = np.zeros((count, CLUSTER, 3), np.int32)
    unknowns = np.zeros((count, 3 * CLUSTER), np.int64)
    slot_counts = np.zeros(count, np.int64)
    for cluster, members in enumerate(clusters.members):
        touched = corner_unknowns[members]
        held = np.unique(touched[touched >= 0])
        slots[cluster, : len(members), : touched.shape[1]] = np.where(
            touched >= 0, np.searchsorted(held, touched), len(held)
        )
        unknowns[cluster, : len(held)] = held
        slot_counts[cluster] = len(held)
    cell_counts = np.array([len(members) for members in clusters.members], np.int64)
    original = np.arange(len(clusters.geometry)) % count
    signs = clusters.images.signs.repeat(count)
    return Side(
        clusters.geometry, cell_counts[original], slots[original], slot_counts[original], unknowns[original], signs
    )
