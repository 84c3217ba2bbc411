"""Assembles the tails of tiles, and applies them.

A tile's tail is packed like one tile of depth 1 for each node, and these share their first lags.
"""

from parbem.arrays import Array
from parbem.operators.compiling import Kernel, inlined
from parbem.operators.elementary import add
from parbem.operators.lanes import WIDTH, item, load, store
from parbem.operators.layout import BLOCK, COLUMN, DEPTH, FIRST_LAG, ROW, STARTS_AT, VALUES_AT, Side
from parbem.operators.products import apply_tile
from parbem.operators.segments.exponentials import Exponentials, tail_weights, with_curls
from parbem.operators.segments.pairs import corner_pairs, find_ends, front_of, slot_pair

# The columns of a table of uses: a tile, whether it stands for its transpose, and the cluster that it then reads.
TILE, FLIPPED, SOURCE = range(3)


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
    """`starts` and `values` are zero on entry, and so is `sums`. DEPTH becomes 1 if a tile has any tail."""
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


@inlined
def _running_sums(
    history: Array, earlier: Array, node: int, decay: float, unknowns: Array, count: int, out: Array
) -> None:
    """out[slot] is that unknown's history with each step fading by `decay`, continued from `earlier`."""
    modes, length, width = earlier.shape[2], history.shape[1], out.shape[1]
    for slot in range(count):
        source, target = unknowns[slot] * length, slot * width
        for mode in range(modes):
            out[slot, mode] = decay * earlier[unknowns[slot], node, mode] + item(history, source + mode)
        if modes >= WIDTH:
            for at in range(modes, length, WIDTH):
                store(out, target + at, decay * load(out, target + at - modes) + load(history, source + at))
    if modes < WIDTH:
        # Each entry waits for one just before it, so the slots take turns.
        for at in range(modes, length):
            for slot in range(count):
                before = item(out, slot * width + at - modes)
                out[slot, at] = decay * before + item(history, unknowns[slot] * length + at)


@Kernel
def apply_tails(
    tiles: Array,
    starts: Array,
    values: Array,
    uses: Array,
    test: Side,
    trial: Side,
    decays: Array,
    history: Array,
    earlier: Array,
    origin: int,
    out: Array,
    slots: Array,
    faded: Array,
    offsets: Array,
) -> None:
    """Like `apply_tiles`, but on running sums of the history. All uses have one source; `slots` counts from 0."""
    modes = earlier.shape[2]
    reading = test if uses[0, FLIPPED] else trial
    count = reading.slot_counts[uses[0, SOURCE]]
    for node in range(len(decays)):
        _running_sums(history, earlier, node, decays[node], reading.unknowns[uses[0, SOURCE]], count, faded)
        for use in range(len(uses)):
            t, flip = uses[use, TILE], uses[use, FLIPPED]
            side, cluster = (trial, tiles[t, COLUMN]) if flip else (test, tiles[t, ROW])
            targets = side.unknowns, cluster * side.unknowns.shape[1], side.slot_counts[cluster]
            across, along = (1, targets[2]) if flip else (count, 1)
            tile = tiles[t, STARTS_AT], tiles[t, VALUES_AT] + node * count * targets[2], 1, across, along
            start = origin - tiles[t, FIRST_LAG] * modes
            apply_tile(starts, values, tile, targets, (slots, 0, count), faded, start, modes, 0, out, offsets)
