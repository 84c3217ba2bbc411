"""The history kernel for a short block of one mode, with a pair's lags in the lanes.

There the kernel in `products` needs an unaligned load for each multiply-add. Here a pair loads its
coefficients and its stretch of the history once, and shifts that for each step. The history runs backwards in time.
"""

from parbem.arrays import Array
from parbem.integrals.layout import COLUMN, DEPTH, FIRST_LAG, MIRRORED, ROW, STARTS_AT, VALUES_AT, Side
from parbem.simd.compiling import Kernel, inlined
from parbem.simd.lanes import WIDTH, delayed, if_less, item, load, prefetch, ramp, spread, total

# The tiles are prefetched this many coefficients ahead of the current pair.
_AHEAD = 1024


@inlined
def _apply_row(
    starts: Array,
    values: Array,
    pairs: tuple[int, int, int, int],
    sources: tuple[Array, int, int],
    history: Array,
    origin: int,
    eight: bool,
    sign: float,
    out: Array,
    at: int,
) -> None:
    """Add four or eight steps of one target to out[at:]."""
    starts_at, values_at, depth, stride = pairs
    a = b = c = d = e = f = g = h = spread(0.0)
    for k in range(0, depth, WIDTH):
        for j in range(sources[2]):
            position = (
                item(sources[0], sources[1] + j) * history.shape[1] + origin + k + item(starts, starts_at + j * stride)
            )
            lags = if_less(ramp(), depth - k, load(values, values_at + j * stride * depth + k), 0.0)
            prefetch(values, values_at + j * stride * depth + _AHEAD)
            later, now = load(history, position - WIDTH), load(history, position)
            a, b = a + lags * now, b + lags * delayed(later, now, 1)
            c, d = c + lags * delayed(later, now, 2), d + lags * delayed(later, now, 3)
            if eight:
                e, f = e + lags * delayed(later, now, 4), f + lags * delayed(later, now, 5)
                g, h = g + lags * delayed(later, now, 6), h + lags * delayed(later, now, 7)
    out[at], out[at + 1] = out[at] + sign * total(a), out[at + 1] + sign * total(b)
    out[at + 2], out[at + 3] = out[at + 2] + sign * total(c), out[at + 3] + sign * total(d)
    if eight:
        out[at + 4], out[at + 5] = out[at + 4] + sign * total(e), out[at + 5] + sign * total(f)
        out[at + 6], out[at + 7] = out[at + 6] + sign * total(g), out[at + 7] + sign * total(h)


@Kernel
def apply_tiles_to_one_mode(
    tiles: Array,
    starts: Array,
    values: Array,
    test: Side,
    trial: Side,
    transposed: bool,
    history: Array,
    origin: int,
    step: int,
    width: int,
    out: Array,
) -> None:
    """Add Σ (lag k of pair i, j) · history[j, origin + k − n] to out[i·width + n], for a width of 4 or 8."""
    for t in range(len(tiles)):
        row, column, depth = tiles[t, ROW], tiles[t, COLUMN], tiles[t, DEPTH]
        rows = test.unknowns, row * test.unknowns.shape[1], test.slot_counts[row]
        columns = trial.unknowns, column * trial.unknowns.shape[1], trial.slot_counts[column]
        start, sign = origin + tiles[t, FIRST_LAG], trial.signs[column]
        for turn in range(1 + tiles[t, MIRRORED] if tiles[t, FIRST_LAG] < step + width else 0):
            flip = transposed != (turn == 1)
            targets, sources = (columns, rows) if flip else (rows, columns)
            across, along = (1, columns[2]) if flip else (columns[2], 1)
            for i in range(targets[2]):
                pairs = tiles[t, STARTS_AT] + i * across, tiles[t, VALUES_AT] + i * across * depth, depth, along
                at = item(targets[0], targets[1] + i) * width
                # There are two calls, so that each is compiled for its own width.
                if width < WIDTH:
                    _apply_row(starts, values, pairs, sources, history, start, False, sign, out, at)
                else:
                    _apply_row(starts, values, pairs, sources, history, start, True, sign, out, at)
