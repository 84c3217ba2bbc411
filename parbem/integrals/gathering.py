"""Gathers the lags of a tile's pairs of cells in their slots, and packs them."""

from functools import cache

import numpy as np

from parbem.arrays import Array
from parbem.integrals.layout import CLUSTER, DEPTH, FIRST_LAG, LAST_LAG, STARTS_AT, VALUES_AT, Side, Sums
from parbem.simd.compiling import Kernel, inlined, subroutine
from parbem.simd.elementary import add
from parbem.simd.lanes import WIDTH, Lanes, if_less, item, load, ramp, spread, store

MOST_GAUSS_POINTS = 24
# `pack` returns this when a tile does not fit.
FULL = -1
_NO_LAG = 2**31 - 1
# The double layer vanishes between cells in one plane.
COPLANAR = 1e-11


@cache
def gauss_rules() -> Array:
    """Return the Gauss–Legendre rules on [0, 1], with shape (points in the rule, node or weight, index)."""
    rules = np.zeros((MOST_GAUSS_POINTS + 1, 2, MOST_GAUSS_POINTS))
    for order in range(1, MOST_GAUSS_POINTS + 1):
        nodes, weights = np.polynomial.legendre.leggauss(order)
        rules[order, :, :order] = (nodes + 1) / 2, weights / 2
    return rules


@inlined
def start_tile(test: Side, row: int, trial: Side, column: int, sums: Sums) -> tuple[int, int]:
    """Reset the ranges of lags in `sums` for a new tile, and return the numbers of its row and column slots."""
    for pair in range((test.slot_counts[row] + 1) * (trial.slot_counts[column] + 1)):
        sums.first[pair], sums.last[pair] = _NO_LAG, -1
    return test.slot_counts[row], trial.slot_counts[column]


@inlined
def gather(sums: Sums, pair: int, base: int, lag: int, last: int, values: Lanes) -> None:
    """Add the lags from `lag` on, up to `last`, to a pair of slots."""
    at = pair * sums.values.shape[1] + lag - base
    add(sums.values, at, if_less(ramp(), last - lag + 1, values, 0.0))
    index = pair & _NO_LAG  # This shows the compiler that the index is not negative.
    sums.first[index] = min(sums.first[index], lag)
    sums.last[index] = max(sums.last[index], last)


@inlined
def slots_of(side: Side, cluster: int, cell: int, stride: int) -> tuple[int, int, int]:
    """Return the slots of a cell's three corners, each times `stride`."""
    at = 3 * (cluster * CLUSTER + cell)
    return item(side.slots, at) * stride, item(side.slots, at + 1) * stride, item(side.slots, at + 2) * stride


@subroutine
def symmetrise(slots: int, base: int, sums: Sums) -> None:
    """Replace the lags of a tile between a cluster and itself, or its image, by their symmetric part."""
    for row in range(slots):
        for column in range(row):
            one, other = row * (slots + 1) + column, column * (slots + 1) + row
            first, last = min(sums.first[one], sums.first[other]), max(sums.last[one], sums.last[other])
            for lag in range(first - base, last - base + 1):
                sums.values[one, lag] = sums.values[other, lag] = 0.5 * (
                    sums.values[one, lag] + sums.values[other, lag]
                )
            sums.first[one] = sums.first[other] = first
            sums.last[one] = sums.last[other] = last


@subroutine
def extrapolate(rows: int, columns: int, taps: Array, is_single: bool, sums: Sums) -> None:
    """Spread lag 0 of a tile over the lags from 1 on, with these weights. Without any, it stays.

    The weights are large and nearly cancel. So if the lags are stored in single precision, each passes its rounding
    error on to the next, which keeps their sum.
    """
    for pair in range((rows + 1) * (columns + 1) if len(taps) else 0):
        if sums.first[pair] == 0:
            for back in range(len(taps)):
                sums.values[pair, 1 + back] += taps[back] * sums.values[pair, 0]
            sums.values[pair, 0] = 0.0
            sums.first[pair], sums.last[pair] = 1, max(sums.last[pair], len(taps))
            for lag in range(1, sums.last[pair] if is_single else 0):
                rounded = np.float32(sums.values[pair, lag])
                sums.values[pair, lag + 1] += sums.values[pair, lag] - rounded
                sums.values[pair, lag] = rounded


@subroutine
def pack(
    tile: Array, rows: int, columns: int, sums: Sums, starts: Array, starts_at: int, values: Array, values_at: int
) -> tuple[int, int]:
    """Move the sums to the packed arrays. Every pair gets the same number of lags: the depth.

    The result is where the next tile goes in `starts` and in `values`, or FULL for both if this one does not fit.
    """
    base, span = tile[FIRST_LAG], sums.values.shape[1]
    first, last, depth = _NO_LAG, 0, 0
    for row in range(rows):
        for pair in range(row * (columns + 1), row * (columns + 1) + columns):
            if item(sums.last, pair) >= 0:
                first, last = min(first, item(sums.first, pair)), max(last, item(sums.last, pair))
                depth = max(depth, item(sums.last, pair) - item(sums.first, pair) + 1)
    fits = values_at + rows * columns * depth + WIDTH <= len(values) and starts_at + rows * columns <= len(starts)
    if fits and depth > 0:
        for row in range(rows):
            for column in range(columns):
                pair, packed = row * (columns + 1) + column, row * columns + column
                start = min(item(sums.first, pair), last - depth + 1)
                starts[(starts_at + packed) & _NO_LAG] = start - first
                for k in range(0, depth, WIDTH):
                    lags = load(sums.values, pair * span + start - base + k)
                    store(values, values_at + packed * depth + k, lags)
    for pair in range((rows + 1) * (columns + 1)):
        for lag in range(item(sums.first, pair), item(sums.last, pair) + 1, WIDTH):
            store(sums.values, pair * span + lag - base, spread(0.0))
    if not fits:
        return FULL, FULL
    tile[FIRST_LAG], tile[LAST_LAG], tile[DEPTH] = first, last, depth
    tile[STARTS_AT], tile[VALUES_AT] = starts_at, values_at
    return starts_at + rows * columns * min(depth, 1), values_at + rows * columns * depth


@Kernel
def weigh_lags(tiles: Array, pairs: Array, starts: Array, values: Array, weights: Array) -> None:
    """Multiply the packed lags by their weights."""
    for t in range(len(tiles)):
        depth = tiles[t, DEPTH]
        for pair in range(pairs[t]):
            first = tiles[t, FIRST_LAG] + starts[tiles[t, STARTS_AT] + pair]
            for k in range(depth):
                values[tiles[t, VALUES_AT] + pair * depth + k] *= weights[first + k]
