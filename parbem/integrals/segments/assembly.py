"""The front of a wave between segments: Gauss points on the test cell, and the closed form over the trial cell."""

import math

from parbem.arrays import Array
from parbem.integrals.gathering import FULL, MOST_GAUSS_POINTS, extrapolate, gather, pack, start_tile, symmetrise
from parbem.integrals.layout import (
    AREA,
    BLOCK,
    CENTROID,
    COLUMN,
    CURL,
    DOUBLE,
    FIRST_LAG,
    HYPERSINGULAR,
    MIRRORED,
    NORMAL,
    RADIUS,
    ROW,
    SINGLE,
    SPOKE,
    VECTOR,
    Side,
    Sums,
    vector_of,
)
from parbem.integrals.segments.chord import antiderivatives, behind_the_front, smoothest_at
from parbem.integrals.segments.exponentials import CURLS, Exponentials, tail_weights, with_curls
from parbem.integrals.segments.pairs import OVERHANG, corner_pairs, find_ends, front_of, slot_pair
from parbem.simd.compiling import Kernel, inlined, subroutine
from parbem.simd.elementary import add, dot, minus, times
from parbem.simd.lanes import WIDTH, item, load, ramp, spread, store, total

# A point farther than this many half lengths from a segment gets Gauss points instead of the closed form.
_FAR_BEYOND = 12.3
# With the smoothest splines so does a pair of segments, if it is also this many strides apart.
_SERIES_BEYOND = 60.7


@subroutine
def _far_primitives(
    kind: int, test: Array, i: int, trial: Array, j: int, first: int, count: int, gauss: Array, out: Array
) -> None:
    """Add the smoothest primitives of a far pair to `out`, with Gauss points on both segments."""
    span, normal = out.shape[1], vector_of(trial, j + NORMAL)
    apart = minus(vector_of(test, i + CENTROID), vector_of(trial, j + CENTROID))
    alignment = dot(normal, vector_of(test, i + NORMAL))
    curls = dot(vector_of(test, i + CURL), vector_of(trial, j + CURL))
    areas = item(test, i + AREA) * item(trial, j + AREA) / (2 * math.pi)
    own_order = min(int(2.7 + 3 * item(test, i + RADIUS)), MOST_GAUSS_POINTS)
    order = min(int(2.7 + 3 * item(trial, j + RADIUS)), MOST_GAUSS_POINTS)
    for own_point in range(own_order):
        own_hat = gauss[own_order, 0, own_point]
        x = minus(apart, times(vector_of(test, i + SPOKE), 2 * own_hat - 1))
        for point in range(order):
            hat, weight = gauss[order, 0, point], gauss[order, 1, point] * gauss[own_order, 1, own_point] * areas
            between = minus(x, times(vector_of(trial, j + SPOKE), 1 - 2 * hat))
            r, height = math.sqrt(dot(between, between)), dot(between, normal)
            for k in range(0, count, WIDTH):
                value, smoothest = behind_the_front(kind, r, height, ramp() + (first + k + 1.0))
                for corners in range(corner_pairs(kind)):
                    share = weight if kind == SINGLE else weight * (hat if corners % 2 else 1 - hat)
                    if kind == HYPERSINGULAR:
                        share *= alignment * (own_hat if corners // 2 else 1 - own_hat)
                    add(out, corners * span + k, share * value)
                if kind == HYPERSINGULAR:
                    add(out, CURLS * span + k, weight * curls * smoothest)


@subroutine
def _primitives(
    kind: int,
    smoother: int,
    test: Array,
    i: int,
    trial: Array,
    j: int,
    first: int,
    count: int,
    gauss: Array,
    out: Array,
) -> None:
    """Fill out[pair of corners, k] with the primitive at the radius first + 1 + k. W also fills out[CURLS]."""
    span, own_size, size = out.shape[1], item(test, i + RADIUS), item(trial, j + RADIUS)
    for corners in range(len(out)):
        for k in range(0, count, WIDTH):
            store(out, corners * span + k, spread(0.0))
    apart = minus(vector_of(test, i + CENTROID), vector_of(trial, j + CENTROID))
    normal, along = vector_of(trial, j + NORMAL), times(vector_of(trial, j + SPOKE + VECTOR), 1 / size)
    alignment = dot(normal, vector_of(test, i + NORMAL))
    curls = dot(vector_of(test, i + CURL), vector_of(trial, j + CURL))
    if own_size == 0.0 and smoother == 2 and dot(apart, apart) > (_FAR_BEYOND * size) ** 2:
        order = min(int(3.7 + 4 * size), MOST_GAUSS_POINTS)
        for point in range(order):
            hat, weight = gauss[order, 0, point], gauss[order, 1, point] * size / math.pi
            x = minus(apart, times(along, size * (2 * hat - 1)))
            for k in range(0, count, WIDTH):
                value = weight * smoothest_at(kind, math.sqrt(dot(x, x)), dot(x, normal), ramp() + (first + k + 1.0))
                add(out, k, value if kind == SINGLE else (1 - hat) * value)
                add(out, span + k, hat * value)
        return
    far = max(_FAR_BEYOND * max(own_size, size), _SERIES_BEYOND)
    if own_size > 0.0 and smoother == 2 and dot(apart, apart) > far * far:
        _far_primitives(kind, test, i, trial, j, first, count, gauss, out)
        return
    # The order depends on the pair alone: a change from lag to lag would spoil the differences.
    close = dot(apart, apart) < 2.3 * (own_size + size) ** 2
    order = 1 if own_size == 0.0 else min(int((11.7 if close else 2.7) + 2.4 * own_size), MOST_GAUSS_POINTS)
    for point in range(order):
        hat, weight = gauss[order, 0, point], gauss[order, 1, point] * item(test, i + AREA) / (2 * math.pi)
        x = minus(apart, times(vector_of(test, i + SPOKE), 2 * hat - 1))
        height, start = dot(x, normal), -dot(x, along) - size
        for k in range(0, count, WIDTH):
            radius = ramp() + (first + k + 1.0)
            low = antiderivatives(kind, smoother, start, height, radius)
            high = antiderivatives(kind, smoother, start + 2 * size, height, radius)
            whole = weight * (high[0] - low[0])
            rising = (weight * (high[1] - low[1]) - start * whole) * (0.5 / size)
            if kind == SINGLE:
                add(out, k, whole)
            elif kind == DOUBLE:
                add(out, k, whole - rising)
                add(out, span + k, rising)
            else:
                falling = whole - rising
                add(out, k, alignment * (1 - hat) * falling)
                add(out, span + k, alignment * (1 - hat) * rising)
                add(out, 2 * span + k, alignment * hat * falling)
                add(out, 3 * span + k, alignment * hat * rising)
                add(out, CURLS * span + k, weight * curls * (high[2] - low[2]))


@inlined
def _difference(rows: Array, row: int, count: int) -> None:
    for k in range(count - 1, 0, -1):
        rows[row, k] -= rows[row, k - 1]


@subroutine
def _to_lags(
    kind: int, smoother: int, count: int, has_tail: bool, rule: Exponentials, weights: Array, out: Array
) -> None:
    """Turn the primitives in `out` into lags, by differences in place."""
    for corners in range(corner_pairs(kind)):
        for _ in range(1 + smoother):
            _difference(out, corners, count)
        if kind == HYPERSINGULAR and has_tail:
            # W must annihilate constants and ramps in time. It does so exactly if front and tail are the second
            # difference of one and the same sequence.
            for k in range(2):
                terms = spread(0.0)
                for node in range(0, weights.shape[1], WIDTH):
                    back = load(rule.undifferenced, k * weights.shape[1] + node)
                    terms += load(weights, corners * weights.shape[1] + node) * back
                out[corners, count - 1 - k] = total(terms)
        for _ in range(kind - 1):
            _difference(out, corners, count)
    for _ in range(kind + smoother if kind == HYPERSINGULAR else 0):
        _difference(out, CURLS, count)


@subroutine
def _continue(start: int, end: int, rule: Exponentials, weights: Array, out: Array) -> None:
    """Append the tail's first lags to the front's. This uses up the weights."""
    for row in range(len(weights)):
        for k in range(start, end):
            terms = spread(0.0)
            for node in range(0, weights.shape[1], WIDTH):
                value = load(weights, row * weights.shape[1] + node)
                store(weights, row * weights.shape[1] + node, value * load(rule.decays, node))
                terms += value
            out[row, k] = total(terms)


@Kernel
def assemble_fronts(
    kind: int,
    smoother: int,
    test: Side,
    trial: Side,
    tiles: Array,
    starts: Array,
    values: Array,
    sums: Sums,
    extrapolation: Array,
    lags: int,
    rule: Exponentials,
    gauss: Array,
    ends: Array,
    weights: Array,
    front: Array,
) -> int:
    """Assemble each pair of slots up to where its tail begins, and return how many tiles fit into the arrays."""
    starts_at = values_at = 0
    for t in range(len(tiles)):
        row, column, base = tiles[t, ROW], tiles[t, COLUMN], tiles[t, FIRST_LAG]
        row_slots, column_slots = start_tile(test, row, trial, column, sums)
        find_ends(kind, smoother, test, row, trial, column, ends)
        for i in range(test.cell_counts[row]):
            for j in range(trial.cell_counts[column]):
                cell, source = row * BLOCK + i, column * BLOCK + j
                first, end = front_of(kind, smoother, test.geometry, cell, trial.geometry, source)
                if end == 0 or first >= lags:
                    continue
                has_tail, end = end < lags + OVERHANG, min(end, lags + OVERHANG)
                # A neighbour's tail may begin later, and the slots that the two share wait for it.
                latest = end
                for corners in range(corner_pairs(kind)):
                    one, other = slot_pair(test, row, i, trial, column, j, corners)
                    latest = max(latest, min(ends[one, other], lags + OVERHANG)) if one >= 0 else latest
                if has_tail and (latest > end or kind == HYPERSINGULAR):
                    tail_weights(kind, test.geometry, cell, trial.geometry, source, end, rule, gauss, weights)
                _primitives(
                    kind, smoother, test.geometry, cell, trial.geometry, source, first, end - first, gauss, front
                )
                _to_lags(kind, smoother, end - first, has_tail, rule, weights, front)
                _continue(end - first, latest - first, rule, weights, front)
                for corners in range(corner_pairs(kind)):
                    one, other = slot_pair(test, row, i, trial, column, j, corners)
                    last = min(ends[one, other], latest) - 1 if one >= 0 else -1
                    for lag in range(first, last + 1, WIDTH):
                        pair = one * (column_slots + 1) + other
                        gather(sums, pair, base, lag, last, with_curls(front, corners, lag - first))
        if len(extrapolation) and kind != DOUBLE and not tiles[t, MIRRORED]:
            # Only one cell of a pair has Gauss points. The skew error of that could feed a wave in the spline scheme.
            symmetrise(row_slots, base, sums)
        extrapolate(row_slots, column_slots, extrapolation, values.itemsize == 4, sums)
        starts_at, values_at = pack(tiles[t], row_slots, column_slots, sums, starts, starts_at, values, values_at)
        if starts_at == FULL:
            return t
    return len(tiles)
