"""Assembles the tails of tiles.

A tile's tail is packed like one tile of depth 1 for each node, and these share their first lags.
"""

import numpy as np

from parbem.arrays import Array
from parbem.integrals.layout import BLOCK, CLUSTER, COLUMN, DEPTH, FIRST_LAG, ROW, STARTS_AT, VALUES_AT, Side
from parbem.integrals.segments.exponentials import CURLS, Exponentials, tail_weights, with_curls
from parbem.integrals.segments.pairs import corner_pairs, find_ends, front_of, slot_pair
from parbem.simd.compiling import Kernel
from parbem.simd.elementary import add
from parbem.simd.lanes import WIDTH, load


def pair_scratch(rule: Exponentials) -> tuple[Array, Array]:
    """Return the work arrays that `find_ends` and `tail_weights` write to.

    A cluster has at most two slots for each of its segments.
    """
    return np.empty((2 * CLUSTER, 2 * CLUSTER), np.int64), np.zeros((CURLS + 1, len(rule.decays)))


@Kernel
def assemble_tails(
    kind: int,
    smoother: int,
    test: Side,
    trial: Side,
    tiles: Array,
    starts: Array,
    values: Array,
    lags: int,
    rule: Exponentials,
    gauss: Array,
    ends: Array,
    weights: Array,
    sums: Array,
) -> None:
    """Write the first lag of each pair's tail to `starts`, and its weights to `values`.

    Both must be zero on entry, and so must `sums`. A tile's DEPTH becomes 1 if it has any tail.
    """
    width = weights.shape[1]
    for t in range(len(tiles)):
        row, column = tiles[t, ROW], tiles[t, COLUMN]
        columns = trial.slot_counts[column]
        find_ends(kind, smoother, test, row, trial, column, ends)
        for i in range(test.cell_counts[row]):
            for j in range(trial.cell_counts[column]):
                cell, source = row * BLOCK + i, column * BLOCK + j
                end = front_of(kind, smoother, test.geometry, cell, trial.geometry, source)[1]
                if not 0 < end < lags:
                    continue
                tail_weights(kind, test.geometry, cell, trial.geometry, source, end, rule, gauss, weights)
                for corners in range(corner_pairs(kind)):
                    one, other = slot_pair(test, row, i, trial, column, j, corners)
                    if one < 0 or ends[one, other] >= lags:
                        continue
                    pair, tiles[t, DEPTH] = one * columns + other, 1
                    starts[tiles[t, STARTS_AT] + pair] = ends[one, other] - tiles[t, FIRST_LAG]
                    for node in range(0, width, WIDTH):
                        value = with_curls(weights, corners, node)
                        for _ in range(end, ends[one, other]):
                            value *= load(rule.decays, node)
                        add(sums, pair * width + node, value)
        pairs = test.slot_counts[row] * columns
        for pair in range(pairs if tiles[t, DEPTH] else 0):
            for node in range(rule.nodes):
                values[tiles[t, VALUES_AT] + node * pairs + pair], sums[pair, node] = sums[pair, node], 0.0
