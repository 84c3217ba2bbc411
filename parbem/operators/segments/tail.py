"""The lags long after the front has passed, as a short sum of decaying exponentials.

For t > r the kernel is ∫ I₀(λr)·exp(−λt) dλ/2π. A quadrature in λ turns it into a few matrices, each of which acts on
a running sum of the history. So a step costs the same however long the run is.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import i0e, i1e

from parbem.arrays import Array
from parbem.mesh.cells import Segment
from parbem.operators.layout import AREA, CENTROID, CLUSTER, CURL, DOUBLE, HYPERSINGULAR, NORMAL, SPOKE, VECTOR
from parbem.parallel.backend import Sparse

if TYPE_CHECKING:
    from parbem.operators.spaces import Space
    from parbem.operators.tiles import Integrator

# Of a trapezoidal rule whose nodes thin out towards both ends. These give a relative error under 1e-7.
_SPACING, _LOWEST, _DECAYED = 0.45, -3.0, 22.0
_ENTRIES_AT_ONCE = 500_000


def decay_rates(integrator: "Integrator") -> tuple[Array, Array]:
    """The nodes λ and their weights. There are none if the run ends before the tail begins."""
    if integrator.lags <= integrator.tile_lags:
        return np.zeros(0), np.zeros(0)
    gap = integrator.tile_lags - integrator.farthest - integrator.kind - integrator.smoother
    x = np.arange(_LOWEST, np.log(_DECAYED * integrator.lags / gap) + _SPACING, _SPACING)
    rates = np.exp(x - np.exp(-x)) / integrator.lags
    return rates, _SPACING * rates * (1 + np.exp(-x))


class ExponentialTail:
    def __init__(self, integrator: "Integrator", transposed: bool) -> None:
        rates, weights = decay_rates(integrator)
        self._decays, self._sums = np.exp(-rates)[:, None, None], np.zeros(())
        first, kind = integrator.tile_lags, integrator.kind
        weights = weights * (np.expm1(rates) / rates) ** (kind + integrator.smoother) / (2 * np.pi)
        rows, columns = integrator.spaces(transposed)
        x, x_normals, x_hats, x_curls = _points(rows, len(rows.clusters), rows.rows.own)
        y, y_normals, y_hats, y_curls = _points(columns, len(columns.side.geometry), slice(None))
        self._matrices = np.zeros((rows.rows.count, len(rates), columns.rows.size))
        used = np.unique(x_hats.indices)
        for some in np.array_split(used, 1 + len(used) * len(y) // _ENTRIES_AT_ONCE):
            apart = x[some, None] - y
            r, hats = np.linalg.norm(apart, axis=2) + 1e-100, x_hats[:, some]
            inward = np.sum(apart * (x_normals[some, None] if transposed else -y_normals), axis=2)
            for node, (rate, weight) in enumerate(zip(rates, weights, strict=True)):
                kernel = weight * np.exp(rate * (r - first - 1))
                kernel *= rate * i1e(rate * r) * inward / r if kind == DOUBLE else i0e(rate * r)
                if kind == HYPERSINGULAR:
                    self._matrices[:, node] += x_curls[:, some] @ kernel @ y_curls.T
                    kernel *= rate**2 * (x_normals[some] @ y_normals.T)
                self._matrices[:, node] += hats @ kernel @ y_hats.T

    def advance(self, history: Array) -> Array:
        sums = np.empty((len(self._decays), *history.shape))
        for step in range(history.shape[1]):
            sums[:, :, step] = self._sums = self._decays * self._sums + history[:, step]
        return np.tensordot(self._matrices, sums, 2)


def _points(space: "Space", clusters: int, unknowns: slice) -> tuple[Array, Array, Sparse, Sparse]:
    """Gauss points on the first clusters, their normals, and the unknowns' weighted values and curls there."""
    side, (hats, weights) = space.side, Segment.rule()
    cluster, cell = np.nonzero(np.arange(CLUSTER) < side.cell_counts[:clusters, None])

    def field(*offsets: int) -> Array:
        return side.geometry[cluster[:, None], cell[:, None] + np.array(offsets)]

    centroids, spokes, normals = (field(at, at + CLUSTER) for at in (CENTROID, SPOKE, NORMAL))
    points = centroids[:, None] + (hats[:, :1] - hats[:, 1:]) * spokes[:, None]
    slots, shape = side.slots[cluster, cell, :2], (len(cell), len(hats), 2)
    free = np.broadcast_to((slots < side.slot_counts[cluster, None])[:, None], shape)
    rows = np.broadcast_to(side.unknowns[cluster[:, None], slots][:, None], shape)[free]
    columns = np.broadcast_to(np.arange(shape[0] * shape[1]).reshape(*shape[:2], 1), shape)[free]

    def matrix(values: Array) -> Sparse:
        weighted = (field(AREA)[:, :, None] * weights[:, None] * values)[free]
        return csr_matrix((weighted, (rows, columns)), (space.rows.size, shape[0] * shape[1]))[unknowns]

    curls = field(CURL + 2 * CLUSTER, CURL + VECTOR + 2 * CLUSTER)[:, None]
    return points.reshape(-1, 2), np.repeat(normals, len(hats), axis=0), matrix(hats), matrix(curls)
