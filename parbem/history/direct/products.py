"""The history kernel: applies packed tiles to a block of steps and all modes at once.

An unknown's history is one row, ordered by step and then by mode. A lag is then an offset into that row,
and a coefficient multiplies a contiguous run of it.
"""

from parbem.arrays import Array
from parbem.integrals.layout import COLUMN, DEPTH, FIRST_LAG, MIRRORED, ROW, STARTS_AT, VALUES_AT, Side
from parbem.simd.compiling import Kernel, inlined
from parbem.simd.elementary import add
from parbem.simd.lanes import WIDTH, item, load, spread

_RUN = 4 * WIDTH


@inlined
def apply_tile(
    starts: Array,
    values: Array,
    tile: tuple[int, int, int, int, int, float],
    targets: tuple[Array, int, int],
    sources: tuple[Array, int, int],
    history: Array,
    origin: int,
    modes: int,
    skipped: int,
    out: Array,
    offsets: Array,
) -> None:
    """Apply one tile to the history, or its transpose if its strides are exchanged, and add that to `out`.

    The first `skipped` lanes of a row are known to be zero. Four sums at a time hide the latency of a multiply-add.
    """
    starts_at, values_at, depth, target_stride, source_stride, sign = tile
    length, width, count, step = history.shape[1], out.shape[1], sources[2], source_stride * depth
    long_runs = width - (width - skipped) % _RUN
    for i in range(targets[2]):
        for j in range(count):
            lag = item(starts, starts_at + i * target_stride + j * source_stride)
            offsets[j] = item(sources[0], sources[1] + j) * length + origin - lag * modes
        row, first = item(targets[0], targets[1] + i) * width, values_at + i * target_stride * depth
        for lane in range(skipped, long_runs, _RUN):
            a = b = c = d = spread(0.0)
            for k in range(depth):
                for j in range(count):
                    value, at = spread(item(values, first + k + j * step)), item(offsets, j) + lane - k * modes
                    a += value * load(history, at)
                    b += value * load(history, at + WIDTH)
                    c += value * load(history, at + 2 * WIDTH)
                    d += value * load(history, at + 3 * WIDTH)
            add(out, row + lane, sign * a)
            add(out, row + lane + WIDTH, sign * b)
            add(out, row + lane + 2 * WIDTH, sign * c)
            add(out, row + lane + 3 * WIDTH, sign * d)
        single_runs = long_runs
        if width - long_runs >= 2 * WIDTH:
            single_runs += 2 * WIDTH
            a = b = c = d = spread(0.0)
            for k in range(depth):
                at, shift = first + k, long_runs - k * modes
                for j in range(0, count - 1, 2):
                    one, other = item(offsets, j) + shift, item(offsets, j + 1) + shift
                    value, next_value = spread(item(values, at)), spread(item(values, at + step))
                    a, b = a + value * load(history, one), b + value * load(history, one + WIDTH)
                    c, d = c + next_value * load(history, other), d + next_value * load(history, other + WIDTH)
                    at += 2 * step
                if count % 2:
                    value, one = spread(item(values, at)), item(offsets, count - 1) + shift
                    a, b = a + value * load(history, one), b + value * load(history, one + WIDTH)
            add(out, row + long_runs, sign * (a + c))
            add(out, row + long_runs + WIDTH, sign * (b + d))
        for lane in range(single_runs, width, WIDTH):
            a = b = c = d = spread(0.0)
            for k in range(depth):
                at, shift = first + k, lane - k * modes
                for j in range(0, count - 3, 4):
                    a += item(values, at) * load(history, item(offsets, j) + shift)
                    b += item(values, at + step) * load(history, item(offsets, j + 1) + shift)
                    c += item(values, at + 2 * step) * load(history, item(offsets, j + 2) + shift)
                    d += item(values, at + 3 * step) * load(history, item(offsets, j + 3) + shift)
                    at += 4 * step
                for j in range(count - count % 4, count):
                    a += item(values, first + k + j * step) * load(history, item(offsets, j) + shift)
            add(out, row + lane, sign * ((a + b) + (c + d)))


@Kernel
def apply_tiles(
    tiles: Array,
    starts: Array,
    values: Array,
    test: Side,
    trial: Side,
    transposed: bool,
    history: Array,
    origin: int,
    modes: int,
    step: int,
    out: Array,
    offsets: Array,
) -> None:
    """Add Σ (lag k of pair i, j) · history[j, origin + n − k·modes] to out[i, n].

    The width of `out` is a multiple of the lanes, and it begins at `step`. The history is zero before step 0. A
    mirrored tile also stands for its transpose.
    """
    for t in range(len(tiles)):
        row, column = tiles[t, ROW], tiles[t, COLUMN]
        rows = test.unknowns, row * test.unknowns.shape[1], test.slot_counts[row]
        columns = trial.unknowns, column * trial.unknowns.shape[1], trial.slot_counts[column]
        start = origin - tiles[t, FIRST_LAG] * modes
        skipped = min(max(tiles[t, FIRST_LAG] - step, 0) * modes // WIDTH * WIDTH, out.shape[1])
        for turn in range(1 + tiles[t, MIRRORED] if skipped < out.shape[1] else 0):
            flip = transposed != (turn == 1)
            targets, sources = (columns, rows) if flip else (rows, columns)
            across, along = (1, columns[2]) if flip else (columns[2], 1)
            tile = tiles[t, STARTS_AT], tiles[t, VALUES_AT], tiles[t, DEPTH], across, along, trial.signs[column]
            apply_tile(starts, values, tile, targets, sources, history, start, modes, skipped, out, offsets)


@Kernel
def take_near_lags(
    tiles: Array, starts: Array, values: Array, test: Side, trial: Side, below: int, where: Array, taken: Array
) -> int:
    """Move the lags under `below` out of the tiles, and return the number of coefficients moved.

    `where` receives them as in `Entries`, and `taken` their values.
    """
    count = 0
    for t in range(len(tiles)):
        row, column, depth = tiles[t, ROW], tiles[t, COLUMN], tiles[t, DEPTH]
        columns, origin = trial.slot_counts[column], 2 * column + tiles[t, MIRRORED]
        for pair in range(test.slot_counts[row] * columns):
            first = tiles[t, FIRST_LAG] + starts[tiles[t, STARTS_AT] + pair]
            for k in range(min(depth, below - first)):
                at = tiles[t, VALUES_AT] + pair * depth + k
                if values[at] != 0.0:
                    where[0, count] = test.unknowns[row, pair // columns]
                    where[1, count] = trial.unknowns[column, pair % columns]
                    where[2, count], where[3, count] = first + k, origin
                    taken[count], values[at] = values[at], 0.0
                    count += 1
    return count
