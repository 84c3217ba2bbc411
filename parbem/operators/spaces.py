"""Piecewise constant and piecewise linear functions on a surface, numbered cluster by cluster."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from parbem.arrays import Array
from parbem.operators.geometry import Clusters
from parbem.operators.layout import CLUSTER, Side
from parbem.parallel.backend import Sparse
from parbem.parallel.rows import Rows


@dataclass(frozen=True, eq=False)
class Space:
    """A function is a sum of the corners' hat functions. If it is constant, all corners share one unknown."""

    clusters: Clusters
    own_clusters: Array
    rows: Rows
    entities: Array  # the cell, vertex or point of each unknown
    corner_unknowns: Array  # (cell, corner); −1 where the function is zero
    on_vertices: bool
    side: Side

    @property
    def own_entities(self) -> Array:
        return self.entities[self.rows.own]

    def testing(self, cells: Array, hats: Array, weights: Array) -> Sparse:
        """The matrix that sums values at (cell, point), times `weights`, against this rank's functions."""
        shape = len(cells), *hats.shape
        rows = np.broadcast_to(self.corner_unknowns[cells, None, :], shape)
        columns = np.broadcast_to(np.arange(weights.size).reshape(*weights.shape, 1), shape)
        return self.own_matrix(weights[:, :, None] * hats, rows, columns, weights.size)

    def own_matrix(self, values: Array, rows: Array, columns: Array, width: int) -> Sparse:
        """This rank's rows of a matrix given by entries, without those that belong to no unknown."""
        own = self.rows.own
        kept = (rows >= own.start) & (rows < own.stop) & (columns >= 0) & (values != 0)
        entries = values[kept].astype(float), (rows[kept] - own.start, columns[kept])
        return csr_matrix(entries, shape=(self.rows.count, width))

    def own_cells(self) -> Array:
        """For each cell, whether one of this rank's functions lives on it."""
        own = self.rows.own
        return ((self.corner_unknowns >= own.start) & (self.corner_unknowns < own.stop)).any(axis=1)


def make_space(clusters: Clusters, shares: Rows, corner_entities: Array, on_vertices: bool) -> Space:
    """`shares` gives each rank its clusters. An unknown goes with the first cluster that touches it."""
    order = np.concatenate(clusters.members)
    met = corner_entities[order].ravel()
    entities, first_met = np.unique(met, return_index=True)
    first_met = np.sort(first_met[entities >= 0])
    entities = met[first_met]
    unknown_of = np.full(corner_entities.max() + 2, -1)
    unknown_of[entities] = np.arange(len(entities))
    corner_unknowns = unknown_of[corner_entities]
    corners_before = corner_entities.shape[1] * np.cumsum([0, *map(len, clusters.members)])
    rows = Rows(shares.team, np.searchsorted(first_met, corners_before[shares.bounds]))
    own_clusters = np.arange(len(clusters))[shares.own]
    side = _side(clusters, corner_unknowns)
    return Space(clusters, own_clusters, rows, entities, corner_unknowns, on_vertices, side)


def constants(clusters: Clusters, shares: Rows, corners: int = 3) -> Space:
    cells = np.arange(sum(map(len, clusters.members)))
    return make_space(clusters, shares, np.repeat(cells[:, None], corners, axis=1), on_vertices=False)


def _side(clusters: Clusters, corner_unknowns: Array) -> Side:
    count = len(clusters)
    slots, unknowns = np.zeros((count, CLUSTER, 3), np.int32), np.zeros((count, 3 * CLUSTER), np.int64)
    slot_counts = np.zeros(count, np.int64)
    for cluster, members in enumerate(clusters.members):
        touched = corner_unknowns[members]
        held = np.unique(touched[touched >= 0])
        slots[cluster, : len(members), : touched.shape[1]] = np.where(
            touched >= 0, np.searchsorted(held, touched), len(held)
        )
        unknowns[cluster, : len(held)], slot_counts[cluster] = held, len(held)
    cell_counts = np.array([len(members) for members in clusters.members], np.int64)
    original = np.arange(len(clusters.geometry)) % count
    return Side(clusters.geometry, cell_counts[original], slots[original], slot_counts[original], unknowns[original])
