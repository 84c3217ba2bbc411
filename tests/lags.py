"""Dense lag matrices of small operators, and brute-force integrals to compare them with."""

import numpy as np

from parbem.history.direct.tails import tails_of
from parbem.integrals.layout import COLUMN, DEPTH, FIRST_LAG, MIRRORED, ROW, STARTS_AT, VALUES_AT
from parbem.operators.boundary import Boundary
from parbem.parallel.threads import Threads


def boundary_of(surface, stride, steps=400):
    return Boundary(surface, stride, steps)


def dense(integrator):
    """(lag, row, column), with rows and columns in the mesh's order."""
    test, trial = integrator.test, integrator.trial
    parcels = [(p.tiles, p.starts.copy(), p.values.copy()) for p in integrator.assemble(integrator.plan())]
    lags = max(int((tiles[:, FIRST_LAG] + tiles[:, DEPTH]).max() + starts.max()) for tiles, starts, _ in parcels)
    matrices = np.zeros((lags, test.entities.max() + 1, trial.entities.max() + 1))
    for tiles, starts, values in parcels:
        for tile in tiles:
            rows, columns = (
                space.entities[space.side.unknowns[cluster, : space.side.slot_counts[cluster]]]
                for space, cluster in ((test, tile[ROW]), (trial, tile[COLUMN]))
            )
            shape = len(rows), len(columns)
            first = tile[FIRST_LAG] + starts[tile[STARTS_AT] :][: np.prod(shape)].reshape(shape).astype(int)
            block = trial.side.signs[tile[COLUMN]] * values[tile[VALUES_AT] :][: np.prod(shape) * tile[DEPTH]].reshape(
                *shape, -1
            )
            for k in range(tile[DEPTH]):
                matrices[first + k, rows[:, None], columns] += block[:, :, k]
                if tile[MIRRORED]:
                    matrices[first + k, columns, rows[:, None]] += block[:, :, k]
    return matrices


def all_lags(integrator, count, transposed=False):
    """Return all lags as (lag, row, column), from the tiles and from the tails' response to a kick on each unknown."""
    tails = tails_of(integrator, integrator.plan(), Threads(), True)
    rows, columns = integrator.spaces(transposed)
    fronts = dense(integrator).transpose((0, 2, 1) if transposed else (0, 1, 2))
    kicks = np.zeros((columns.size, tails.last_lag + count, columns.size))
    kicks[:, tails.last_lag] = np.eye(columns.size)[columns.entities]
    no_earlier_steps = np.zeros((len(kicks), len(tails.decays), len(kicks)))
    lags = tails.apply(kicks, no_earlier_steps, tails.last_lag, count, transposed)[np.argsort(rows.entities)].transpose(
        1, 0, 2
    )
    lags[: len(fronts)] += fronts
    return lags


def symbol(matrices, s):
    """The lag matrices summed with the weights exp(−s·lag)."""
    return np.tensordot(np.exp(-s * np.arange(len(matrices))), matrices, 1)


def cloud(corners, order):
    """Points, their barycentric coordinates, and weights on a triangle."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    u, v = (a.ravel() for a in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2))
    hats = np.stack([1 - u, u * v, u * (1 - v)], axis=1)
    area = np.linalg.norm(np.cross(corners[1] - corners[0], corners[2] - corners[0])) / 2
    return hats @ corners, hats, np.outer(weights, weights).ravel() * u * area / 2
