"""The shell integrator for segments: Gauss points on the test cell, and the closed form over the trial cell."""

import math

from parbem.arrays import Array
from parbem.operators.compiling import Kernel, subroutine
from parbem.operators.elementary import add, dot, minus, times
from parbem.operators.gathering import COPLANAR, FULL, MOST_GAUSS_POINTS, gather, pack, slots_of, start_tile
from parbem.operators.lanes import WIDTH, item, load, ramp, spread, store
from parbem.operators.layout import (
    AREA,
    BLOCK,
    CENTROID,
    COLUMN,
    CURL,
    DOUBLE,
    FIRST_LAG,
    HYPERSINGULAR,
    LAST_LAG,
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
from parbem.operators.segments.chord import antiderivatives, smoothest_at

# In half lengths of the segment.
_FAR_BEYOND = 12.3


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
    """out[2·test corner + trial corner, k] for the radius first + 1 + k."""
    span, own_size, size = out.shape[1], item(test, i + RADIUS), item(trial, j + RADIUS)
    for corners in range(4):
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
                smooth, falling = weight * curls * (high[2] - low[2]), whole - rising
                add(out, k, alignment * (1 - hat) * falling + smooth)
                add(out, span + k, alignment * (1 - hat) * rising - smooth)
                add(out, 2 * span + k, alignment * hat * falling - smooth)
                add(out, 3 * span + k, alignment * hat * rising + smooth)


@Kernel
def assemble_segments(
    kind: int,
    smoother: int,
    test: Side,
    trial: Side,
    tiles: Array,
    starts: Array,
    values: Array,
    sums: Sums,
    gauss: Array,
    lags: Array,
) -> int:
    """Assemble each tile's lags from FIRST_LAG to LAST_LAG until the arrays are full. Returns the tiles done."""
    starts_at = values_at = 0
    for t in range(len(tiles)):
        row, column, base, last = tiles[t, ROW], tiles[t, COLUMN], tiles[t, FIRST_LAG], tiles[t, LAST_LAG]
        row_slots, column_slots = start_tile(test, row, trial, column, sums)
        for i in range(test.cell_counts[row]):
            for j in range(trial.cell_counts[column]):
                one, other = row * BLOCK + i, column * BLOCK + j
                apart = minus(vector_of(test.geometry, one + CENTROID), vector_of(trial.geometry, other + CENTROID))
                normal, distance = vector_of(trial.geometry, other + NORMAL), math.sqrt(dot(apart, apart))
                sizes = item(test.geometry, one + RADIUS) + item(trial.geometry, other + RADIUS)
                height = abs(dot(apart, normal)) + abs(dot(vector_of(test.geometry, one + SPOKE), normal))
                first = max(int(max(distance - sizes, 0.0)), base - kind - smoother)
                if first > last or (kind == DOUBLE and height < COPLANAR * (distance + sizes)):
                    continue
                _primitives(
                    kind, smoother, test.geometry, one, trial.geometry, other, first, last - first + 1, gauss, lags
                )
                rows, columns = slots_of(test, row, i, column_slots + 1), slots_of(trial, column, j, 1)
                for corners in range(1 if kind == SINGLE else 4 if kind == HYPERSINGULAR else 2):
                    for _ in range(kind + smoother):
                        for k in range(last - first, 0, -1):
                            lags[corners, k] -= lags[corners, k - 1]
                    for lag in range(max(first, base), last + 1, WIDTH):
                        at = corners * lags.shape[1] + lag - first
                        gather(sums, rows[corners // 2] + columns[corners % 2], base, lag, last, load(lags, at))
        starts_at, values_at = pack(tiles[t], row_slots, column_slots, sums, starts, starts_at, values, values_at)
        if starts_at == FULL:
            return t
    return len(tiles)
