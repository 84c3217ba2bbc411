"""Estimates an operator's size and work from a sample of its tiles."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from parbem.arrays import Array
from parbem.history.direct.storage import Blocking, split_near
from parbem.integrals.clusters import Clusters
from parbem.integrals.gathering import MOST_GAUSS_POINTS
from parbem.integrals.integrator import Integrator
from parbem.integrals.layout import COLUMN, FIRST_LAG, LAST_LAG, MIRRORED, ROW
from parbem.simd.lanes import WIDTH

# The tiles of this many test clusters are planned. benchmarks/forecast.py compares the estimate with the real peak.
_ROW_CLUSTERS = 48
# At most this many of them are assembled: on the diagonal, among the others with near lags, and among the far ones.
_OWN_TILES = 4
_NEAR_TILES = 20
_FAR_TILES = 96
# A small run must not spend as long on its forecast as on its assembly, so it samples only this share of its tiles.
_SHARE_OF_THE_TILES = 0.04
# A sample has at least this many tiles.
_FEWEST_TILES = 2
# The work of the near rule is estimated from about this many pairs of cells.
_SAMPLED_PAIRS = 500_000


@dataclass(frozen=True)
class Footprint:
    """The estimated size and work of an operator, summed over the ranks of a group.

    Attributes
    ----------
    plan_bytes
        The size of the table of tiles.
    needed_bytes
        The size of the tiles and tails that must be stored.
    optional_bytes
        The size of the tiles that could be recomputed instead.
    current_entries
        The number of entries in the matrix for lag 0.
    near_entries
        The number of entries in all sparse matrices, including that one.
    longest_window
        The most steps of history that one product gathers.
    longest_block
        The most steps that one product computes.
    last_lag
        The last lag in any tile.
    products
        The number of multiply-adds on whole lanes, over the run.
    pairs
        The number of pairs of cells in all tiles.
    pairs_again
        The number of times that a pair is integrated anew over the run, if no optional tile is stored.
    near_work
        The Gauss points times the shells, summed over the pairs that get the near rule.
    """

    plan_bytes: float
    needed_bytes: float
    optional_bytes: float
    current_entries: float
    near_entries: float
    longest_window: int
    longest_block: int
    last_lag: int
    products: float
    pairs: float
    pairs_again: float
    near_work: float


def footprint(integrator: Integrator, blocking: Blocking) -> Footprint:
    """Estimate an operator's size and work by assembling a few of its tiles. The same input gives the same sample."""
    random = np.random.default_rng(0)
    clusters = len(integrator.test.clusters)
    rows = random.permutation(clusters)[:_ROW_CLUSTERS]
    plan = integrator.plan(rows)
    scale = clusters / len(rows)
    needed, wanted = np.searchsorted(plan[:, FIRST_LAG], [blocking.near_lags, blocking.once_from])

    def measure(tiles: Array, most: int) -> Array:
        """Estimate the bytes, entries of lag 0, near entries and coefficients of all tiles like these."""
        count = int(np.clip(_SHARE_OF_THE_TILES * scale * len(tiles), _FEWEST_TILES, most))
        # The sample is spread evenly by distance, since a tile's near lags range from full to empty with it.
        ranked = np.argsort(_separations(integrator, tiles), kind="stable")
        sample = np.unique([part[len(part) // 2] for part in np.array_split(ranked, count) if len(part)]).astype(int)
        sums = np.zeros(4)
        for parcel in integrator.assemble(tiles[sample]):
            rest, entries = split_near(integrator, parcel, blocking.near_lags)
            copies = 1 + entries.where[3] % 2
            sums += rest.nbytes, copies[entries.where[2] == 0].sum(), copies.sum(), len(parcel.values)
        # The sample shows how the real depth compares with the guess, which follows the sizes of the cells.
        return sums * scale * guess(tiles).sum() / max(guess(tiles[sample]).sum(), 1)

    def guess(tiles: Array) -> Array:
        """Return a number for each tile that is roughly proportional to its coefficients."""
        test, trial = (space.clusters.largest_radii for space in integrator.spaces(False))
        return integrator.pair_counts(tiles) * (1 + integrator.kind + test[tiles[:, ROW]] + trial[tiles[:, COLUMN]])

    own = plan[:needed, ROW] == plan[:needed, COLUMN]
    near = measure(plan[:needed][own], _OWN_TILES) + measure(plan[:needed][~own], _NEAR_TILES)
    far = measure(plan[needed:wanted], _FAR_TILES)
    blocks = np.concatenate(
        [blocking.blocks(plan[:wanted, FIRST_LAG], True), blocking.blocks(plan[wanted:, FIRST_LAG], False)]
    )
    windows = [plan[blocks == b, LAST_LAG].max() - plan[blocks == b, FIRST_LAG].min() + b for b in np.unique(blocks)]
    itemsize = np.dtype(integrator.precision).itemsize
    tail_bytes = integrator.tail_nodes * itemsize + 4 if integrator.tail_nodes else 0
    tail = scale * integrator.pair_counts(plan).sum() * tail_bytes
    coefficients = guess(plan) * (near[3] + far[3]) / max(guess(plan[:wanted]).sum(), 1) * (1 + plan[:, MIRRORED])
    steps = np.maximum(blocking.steps - plan[:, FIRST_LAG], 0)
    lanes = blocks * blocking.modes
    # Runs of one to three whole lanes are the slowest for their length.
    vectors = -(-lanes // WIDTH) * np.where((lanes < 4 * WIDTH) & ((lanes >= WIDTH) | (blocking.modes > 1)), 1.5, 1)
    products = coefficients @ (steps * vectors / blocks)
    products += tail / itemsize * blocking.steps * blocking.modes / WIDTH * (1 + integrator.symmetric)
    pairs = scale * integrator.test.side.cell_counts[plan[:, ROW]] * integrator.trial.side.cell_counts[plan[:, COLUMN]]
    again = (pairs * steps / blocking.blocks(plan[:, FIRST_LAG], False))[needed:wanted].sum()
    return Footprint(
        plan_bytes=scale * plan.nbytes,
        needed_bytes=near[0] + tail,
        optional_bytes=far[0],
        current_entries=near[1],
        near_entries=near[2],
        longest_window=int(max(windows, default=1)),
        longest_block=int(blocks.max(initial=1)),
        last_lag=int(plan[:, LAST_LAG].max(initial=0)),
        products=products,
        pairs=pairs.sum(),
        pairs_again=again,
        near_work=_near_work(integrator, random),
    )


def _separations(integrator: Integrator, tiles: Array) -> Array:
    test, trial = integrator.test.clusters, integrator.trial.clusters
    return np.linalg.norm(test.centres[tiles[:, ROW]] - trial.centres[tiles[:, COLUMN]], axis=1)


def _near_work(integrator: Integrator, random: np.random.Generator) -> float:
    """Estimate the Gauss points times the shells of all near pairs.

    That grows with the cube of a cell's size in strides, and a large cell is near to many small ones.
    """
    test, trial = (_balls(space.clusters) for space in integrator.spaces(False))
    sample = test[random.permutation(len(test))[: max(16, _SAMPLED_PAIRS // len(trial))]]
    distances = cdist(sample[:, 1:], trial[:, 1:])
    one, other = np.nonzero(distances < integrator.far_beyond * np.maximum(sample[:, :1], trial[:, 0]))
    radii = np.stack([sample[one, 0], trial[other, 0]])
    distances = distances[one, other]
    first, last = (np.clip(distances + sign * radii.sum(axis=0), 0, integrator.lags) for sign in (-1, 1))
    smaller = radii.min(axis=0)
    points = np.where(smaller > 0, 3 * np.clip(1.2 + 1.8 * smaller, 3, MOST_GAUSS_POINTS) ** 2, WIDTH)
    return float(points @ (last - first + (last > first))) * len(test) / len(sample) / (1 + integrator.symmetric)


def _balls(clusters: Clusters) -> Array:
    """Return each cell's radius and centroid, with shape (cell, 4)."""
    corners = clusters.corners(clusters.cells)
    centroids = corners.mean(axis=1)
    corners -= centroids[:, None]
    return np.column_stack([np.sqrt(np.einsum("cki,cki->ck", corners, corners).max(axis=1)), centroids])
