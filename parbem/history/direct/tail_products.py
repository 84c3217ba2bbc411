"""Applies the tails of tiles to running sums of the history."""

from parbem.arrays import Array
from parbem.history.direct.products import apply_tile
from parbem.integrals.layout import COLUMN, FIRST_LAG, ROW, STARTS_AT, VALUES_AT, Side
from parbem.simd.compiling import Kernel, inlined
from parbem.simd.lanes import WIDTH, item, load, store

# A table of uses has these columns: a tile, whether it stands for its transpose, and the cluster that it then reads.
TILE, FLIPPED, SOURCE = range(3)


@inlined
def _running_sums(
    history: Array, earlier: Array, node: int, decay: float, unknowns: Array, count: int, out: Array
) -> None:
    """Fill out[slot] with the running sum of that unknown's history for `decay`, continued from `earlier`."""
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
    """Apply tails to running sums of the history, as `apply_tiles` applies tiles to the history itself.

    All uses must have the same source cluster, and `slots` must count from 0.
    """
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
            values_at = tiles[t, VALUES_AT] + node * count * targets[2]
            tile = tiles[t, STARTS_AT], values_at, 1, across, along, trial.signs[tiles[t, COLUMN]]
            start = origin - tiles[t, FIRST_LAG] * modes
            apply_tile(starts, values, tile, targets, (slots, 0, count), faded, start, modes, 0, out, offsets)
