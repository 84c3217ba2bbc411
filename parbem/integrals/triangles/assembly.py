"""The shell integrator for triangles: sends each pair of a tile to the near or the far rule."""

from parbem.arrays import Array
from parbem.integrals.gathering import COPLANAR, FULL, extrapolate, gather, pack, slots_of, start_tile
from parbem.integrals.layout import BLOCK, COLUMN, DOUBLE, FIRST_LAG, HYPERSINGULAR, ROW, SINGLE, Side, Sums
from parbem.integrals.triangles.far import (
    CURLS,
    FIRST,
    HEIGHT,
    LAST,
    PLAIN,
    SEPARATION,
    SPLINE,
    far_moments,
    far_primitives,
)
from parbem.integrals.triangles.near import NearWork, near_pair
from parbem.simd.compiling import Kernel, inlined, subroutine
from parbem.simd.lanes import WIDTH, Lanes, delayed, item, load, ramp, spread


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
def _fifth_difference(earlier: Lanes, now: Lanes) -> Lanes:
    outer = delayed(earlier, now, 4) - delayed(earlier, now, 1)
    inner = delayed(earlier, now, 2) - delayed(earlier, now, 3)
    return now - delayed(earlier, now, 5) + 5.0 * outer + 10.0 * inner


@inlined
def _gather_brief(moments: Array, j: int, rows: tuple, columns: tuple, base: int, lags: int, sums: Sums) -> bool:
    """Gather a far pair of W in one pass if all of its lags fit the lanes, and return whether they do."""
    first, last = item(moments, j + PLAIN + FIRST), item(moments, j + PLAIN + LAST)
    for spline in range(9):
        first = min(first, item(moments, j + spline * SPLINE + FIRST))
        last = max(last, item(moments, j + spline * SPLINE + LAST))
    if last - first >= WIDTH:
        return False
    if first < lags:
        radius = ramp() + (first + 1.0)
        smooth = far_primitives(moments, j + PLAIN, radius)[2]
        for a in range(3):
            for b in range(3):
                at = j + (3 * a + b) * SPLINE
                now = far_primitives(moments, at, radius)[0] + item(moments, at + CURLS) * smooth
                gather(
                    sums,
                    rows[a] + columns[b],
                    base,
                    int(first),
                    min(int(last), lags - 1),
                    _third_difference(spread(0.0), now),
                )
    return True


@inlined
def _gather_far(
    kind: int, moments: Array, j: int, rows: tuple, columns: tuple, base: int, lags: int, sums: Sums
) -> None:
    """Gather the lags of the far pair with trial cell j, from the splines in `moments`."""
    if kind == HYPERSINGULAR and _gather_brief(moments, j, rows, columns, base, lags, sums):
        return
    if kind != DOUBLE:
        earlier = spread(0.0)
        last = min(int(item(moments, j + PLAIN + LAST)), lags - 1)
        for lag in range(int(item(moments, j + PLAIN + FIRST)), last + 1, WIDTH):
            mass, _, smooth, _, _ = far_primitives(moments, j + PLAIN, ramp() + (lag + 1.0))
            if kind == SINGLE:
                gather(sums, rows[0] + columns[0], base, lag, last, mass - delayed(earlier, mass, 1))
                earlier = mass
                continue
            values, earlier = _third_difference(earlier, smooth), smooth
            for a in range(3):
                for b in range(3):
                    curls = item(moments, j + (3 * a + b) * SPLINE + CURLS)
                    gather(sums, rows[a] + columns[b], base, lag, last, curls * values)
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
                gather(sums, rows[a] + columns[b], base, lag, last, values)
                earlier = now


@subroutine
def _gather_smoother(
    kind: int, smoother: int, moments: Array, j: int, row: int, columns: tuple, base: int, lags: int, sums: Sums
) -> None:
    """Gather a far pair of V or K, for trial functions that are B-splines of one or two degrees more in time."""
    for b in range(1 if kind == SINGLE else 3):
        earlier, at = spread(0.0), j + (PLAIN if kind == SINGLE else b * SPLINE)
        last = min(int(item(moments, at + LAST)) + smoother, lags - 1)
        for lag in range(int(item(moments, at + FIRST)), last + 1, WIDTH):
            radius = ramp() + (lag + 1.0)
            _, once, twice, thrice, _ = far_primitives(moments, at, radius)
            if kind == SINGLE:
                now = once if smoother == 1 else twice
            else:
                now = radius * once - twice if smoother == 1 else radius * twice - 2.0 * thrice
            if kind + smoother == 4:
                values = _fourth_difference(earlier, now)
            else:
                values = _second_difference(earlier, now) if kind + smoother == 2 else _third_difference(earlier, now)
            gather(sums, row + columns[b], base, lag, last, values)
            earlier = now


@subroutine
def _gather_quartic(moments: Array, j: int, rows: tuple, columns: tuple, base: int, lags: int, sums: Sums) -> None:
    """Gather a far pair of W, whose B-splines in time are raised by two degrees and so are quartic."""
    earlier = spread(0.0)
    last = min(int(item(moments, j + PLAIN + LAST)) + 2, lags - 1)
    for lag in range(int(item(moments, j + PLAIN + FIRST)), last + 1, WIDTH):
        now = far_primitives(moments, j + PLAIN, ramp() + (lag + 1.0))[4]
        values, earlier = _fifth_difference(earlier, now), now
        for a in range(3):
            for b in range(3):
                curls = item(moments, j + (3 * a + b) * SPLINE + CURLS)
                gather(sums, rows[a] + columns[b], base, lag, last, curls * values)
    for a in range(3):
        for b in range(3):
            earlier, at = spread(0.0), j + (3 * a + b) * SPLINE
            last = min(int(item(moments, at + LAST)) + 2, lags - 1)
            for lag in range(int(item(moments, at + FIRST)), last + 1, WIDTH):
                now = far_primitives(moments, at, ramp() + (lag + 1.0))[2]
                gather(sums, rows[a] + columns[b], base, lag, last, _fifth_difference(earlier, now))
                earlier = now


@Kernel
def assemble_tiles(
    kind: int,
    smoother: int,
    test: Side,
    trial: Side,
    tiles: Array,
    starts: Array,
    values: Array,
    sums: Sums,
    extrapolation: Array,
    far_beyond: float,
    lags: int,
    widens: bool,
    symmetric: bool,
    moments: Array,
    work: NearWork,
    near_lags: Array,
) -> int:
    """Assemble tiles until the packed arrays are full, and return how many are done.

    On entry FIRST_LAG holds a lower bound. Pairs whose centroids are more than `far_beyond` times the larger
    radius apart get the far rule. Lags from `lags` on are left out.
    """
    starts_at = values_at = 0
    is_spline = len(extrapolation) > 0
    for t in range(len(tiles)):
        row, column, base = tiles[t, ROW], tiles[t, COLUMN], tiles[t, FIRST_LAG]
        row_slots, column_slots = start_tile(test, row, trial, column, sums)
        for i in range(test.cell_counts[row]):
            cell, block, cells = row * BLOCK + i, column * BLOCK, trial.cell_counts[column]
            far_moments(kind, test.geometry, cell, trial.geometry, block, cells, widens, is_spline, moments)
            rows = slots_of(test, row, i, column_slots + 1)
            for j in range(cells):
                if kind == DOUBLE and item(moments, j + HEIGHT) < COPLANAR:
                    continue
                columns = slots_of(trial, column, j, 1)
                if item(moments, j + SEPARATION) > far_beyond:
                    if smoother and kind == HYPERSINGULAR:
                        _gather_quartic(moments, j, rows, columns, base, lags, sums)
                    elif smoother:
                        _gather_smoother(kind, smoother, moments, j, rows[0], columns, base, lags, sums)
                    else:
                        _gather_far(kind, moments, j, rows, columns, base, lags, sums)
                    continue
                # Most near pairs lie in the tiles on the diagonal, which hold each of them twice.
                twice = symmetric and row == column and i != j
                if twice and j < i:
                    continue
                turned_rows, turned_columns = slots_of(test, row, j, column_slots + 1), slots_of(trial, column, i, 1)
                first, last = near_pair(
                    kind, smoother, test.geometry, cell, trial.geometry, block + j, lags, work, near_lags
                )
                for a in range(3 if kind == HYPERSINGULAR else 1):
                    for b in range(1 if kind == SINGLE else 3):
                        for lag in range(max(first, base), last + 1, WIDTH):
                            at = (3 * a + b) * near_lags.shape[2] + lag - first
                            gather(sums, rows[a] + columns[b], base, lag, last, load(near_lags, at))
                            if twice:
                                gather(sums, turned_rows[b] + turned_columns[a], base, lag, last, load(near_lags, at))
        extrapolate(row_slots, column_slots, extrapolation, values.itemsize == 4, sums)
        starts_at, values_at = pack(tiles[t], row_slots, column_slots, sums, starts, starts_at, values, values_at)
        if starts_at == FULL:
            return t
    return len(tiles)
