"""The shell integrator: gathers the lags of all pairs of cells in a tile, and packs them."""

from parbem.arrays import Array
from parbem.operators.compiling import Kernel, inlined, subroutine
from parbem.operators.elementary import add
from parbem.operators.far import CURLS, FIRST, HEIGHT, LAST, PLAIN, SEPARATION, SPLINE, far_moments, far_primitives
from parbem.operators.lanes import WIDTH, Lanes, delayed, if_less, item, load, ramp, spread, store
from parbem.operators.layout import (
    BLOCK,
    CLUSTER,
    COLUMN,
    DEPTH,
    DOUBLE,
    FIRST_LAG,
    HYPERSINGULAR,
    LAST_LAG,
    ROW,
    SINGLE,
    STARTS_AT,
    VALUES_AT,
    Side,
    Sums,
)
from parbem.operators.near import NearWork, near_pair

_NO_LAG = 2**31 - 1
# The double layer vanishes between cells in one plane.
_COPLANAR = 1e-11


@inlined
def _second_difference(earlier: Lanes, now: Lanes) -> Lanes:
    return now - 2.0 * delayed(earlier, now, 1) + delayed(earlier, now, 2)


@inlined
def _third_difference(earlier: Lanes, now: Lanes) -> Lanes:
    return now - delayed(earlier, now, 3) + 3.0 * (delayed(earlier, now, 2) - delayed(earlier, now, 1))


@inlined
def _fourth_difference(earlier: Lanes, now: Lanes) -> Lanes:
    odd = delayed(earlier, now, 1) + delayed(earlier, now, 3)
    return now - 4.0 * odd + 6.0 * delayed(earlier, now, 2) + delayed(earlier, now, 4)


@inlined
def _gather(sums: Sums, pair: int, base: int, lag: int, last: int, values: Lanes) -> None:
    """Add the lags from `lag` on, up to `last`, to a pair of slots."""
    at = pair * sums.values.shape[1] + lag - base
    add(sums.values, at, if_less(ramp(), last - lag + 1, values, 0.0))
    index = pair & _NO_LAG  # shows the compiler that the index is not negative
    sums.first[index] = min(sums.first[index], lag)
    sums.last[index] = max(sums.last[index], last)


@inlined
def _slots(side: Side, cluster: int, cell: int, stride: int) -> tuple[int, int, int]:
    at = 3 * (cluster * CLUSTER + cell)
    return item(side.slots, at) * stride, item(side.slots, at + 1) * stride, item(side.slots, at + 2) * stride


@inlined
def _gather_far(
    kind: int, moments: Array, j: int, rows: tuple, columns: tuple, base: int, lags: int, sums: Sums
) -> None:
    if kind != DOUBLE:
        earlier = spread(0.0)
        last = min(int(item(moments, j + PLAIN + LAST)), lags - 1)
        for lag in range(int(item(moments, j + PLAIN + FIRST)), last + 1, WIDTH):
            mass, _, smooth, _ = far_primitives(moments, j + PLAIN, ramp() + (lag + 1.0))
            if kind == SINGLE:
                _gather(sums, rows[0] + columns[0], base, lag, last, mass - delayed(earlier, mass, 1))
                earlier = mass
                continue
            values, earlier = _third_difference(earlier, smooth), smooth
            for a in range(3):
                for b in range(3):
                    curls = item(moments, j + (3 * a + b) * SPLINE + CURLS)
                    _gather(sums, rows[a] + columns[b], base, lag, last, curls * values)
    for a in range(0 if kind == SINGLE else 1 if kind == DOUBLE else 3):
        for b in range(3):
            earlier, at = spread(0.0), j + (3 * a + b) * SPLINE
            last = min(int(item(moments, at + LAST)), lags - 1)
            for lag in range(int(item(moments, at + FIRST)), last + 1, WIDTH):
                radius = ramp() + (lag + 1.0)
                now = far_primitives(moments, at, radius)[0]
                if kind == DOUBLE:
                    now *= radius
                values = _second_difference(earlier, now) if kind == DOUBLE else _third_difference(earlier, now)
                _gather(sums, rows[a] + columns[b], base, lag, last, values)
                earlier = now


@subroutine
def _gather_smoother(
    kind: int, smoother: int, moments: Array, j: int, row: int, columns: tuple, base: int, lags: int, sums: Sums
) -> None:
    """V or K for trial functions that are B-splines of one or two degrees more."""
    for b in range(1 if kind == SINGLE else 3):
        earlier, at = spread(0.0), j + (PLAIN if kind == SINGLE else b * SPLINE)
        last = min(int(item(moments, at + LAST)) + smoother, lags - 1)
        for lag in range(int(item(moments, at + FIRST)), last + 1, WIDTH):
            radius = ramp() + (lag + 1.0)
            _, once, twice, thrice = far_primitives(moments, at, radius)
            if kind == SINGLE:
                now = once if smoother == 1 else twice
            else:
                now = radius * once - twice if smoother == 1 else radius * twice - 2.0 * thrice
            if kind + smoother == 4:
                values = _fourth_difference(earlier, now)
            else:
                values = _second_difference(earlier, now) if kind + smoother == 2 else _third_difference(earlier, now)
            _gather(sums, row + columns[b], base, lag, last, values)
            earlier = now


@subroutine
def _pack(
    tile: Array, rows: int, columns: int, sums: Sums, starts: Array, starts_at: int, values: Array, values_at: int
) -> bool:
    """Move the sums to the packed arrays, if they fit. Every pair gets the same number of lags: the depth."""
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
                    store(values, values_at + packed * depth + k, load(sums.values, pair * span + start - base + k))
    for pair in range((rows + 1) * (columns + 1)):
        for lag in range(item(sums.first, pair), item(sums.last, pair) + 1, WIDTH):
            store(sums.values, pair * span + lag - base, spread(0.0))
    if fits:
        tile[FIRST_LAG], tile[LAST_LAG], tile[DEPTH] = first, last, depth
        tile[STARTS_AT], tile[VALUES_AT] = starts_at, values_at
    return fits


@Kernel
def assemble_tiles(
    kind: int,
    smoother: int,
    test: Side,
    trial: Side,
    far_beyond: float,
    lags: int,
    tiles: Array,
    starts: Array,
    values: Array,
    sums: Sums,
    moments: Array,
    work: NearWork,
    near_lags: Array,
) -> int:
    """Assemble tiles until the packed arrays are full, and return how many are done.

    On entry FIRST_LAG holds a lower bound. Pairs whose centroids are more than `far_beyond` times the larger
    radius apart get the far rule. Lags from `lags` on are left out.
    """
    starts_at = values_at = 0
    for t in range(len(tiles)):
        row, column, base = tiles[t, ROW], tiles[t, COLUMN], tiles[t, FIRST_LAG]
        row_slots, column_slots = test.slot_counts[row], trial.slot_counts[column]
        for pair in range((row_slots + 1) * (column_slots + 1)):
            sums.first[pair], sums.last[pair] = _NO_LAG, -1
        for i in range(test.cell_counts[row]):
            cell, block, cells = row * BLOCK + i, column * BLOCK, trial.cell_counts[column]
            far_moments(kind, test.geometry, cell, trial.geometry, block, cells, moments)
            rows = _slots(test, row, i, column_slots + 1)
            for j in range(cells):
                if kind == DOUBLE and item(moments, j + HEIGHT) < _COPLANAR:
                    continue
                columns = _slots(trial, column, j, 1)
                if item(moments, j + SEPARATION) > far_beyond:
                    if smoother:
                        _gather_smoother(kind, smoother, moments, j, rows[0], columns, base, lags, sums)
                    else:
                        _gather_far(kind, moments, j, rows, columns, base, lags, sums)
                    continue
                first, last = near_pair(
                    kind, smoother, test.geometry, cell, trial.geometry, block + j, lags, work, near_lags
                )
                for a in range(3 if kind == HYPERSINGULAR else 1):
                    for b in range(1 if kind == SINGLE else 3):
                        for lag in range(max(first, base), last + 1, WIDTH):
                            at = (3 * a + b) * near_lags.shape[2] + lag - first
                            _gather(sums, rows[a] + columns[b], base, lag, last, load(near_lags, at))
        if not _pack(tiles[t], row_slots, column_slots, sums, starts, starts_at, values, values_at):
            return t
        if tiles[t, DEPTH] > 0:
            starts_at += row_slots * column_slots
            values_at += row_slots * column_slots * tiles[t, DEPTH]
    return len(tiles)
