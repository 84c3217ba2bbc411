"""Decides where each lag of an operator is kept, and assembles what is stored."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from parbem.arrays import Array
from parbem.history.direct.products import take_near_lags
from parbem.history.direct.tails import Tails, tails_of
from parbem.history.direct.tile_set import TileSet
from parbem.integrals.integrator import Integrator, Packed
from parbem.integrals.layout import DEPTH, FIRST_LAG, LAST_LAG
from parbem.parallel.threads import Threads

_TILES_PER_TASK = 256
# When a block's steps times the modes reach this number, the product is bound by arithmetic.
_ENOUGH_LANES = 64
# More than this number is not worth the memory.
_MOST_LANES = 512


@dataclass(frozen=True)
class Blocking:
    """The rule for how many steps a tile is applied to at once, in a run with that many steps and modes.

    Lags of at least B can be applied to B steps at once. Lags under `near_lags` are sparse matrices.
    """

    steps: int
    modes: int
    near_lags: int

    @property
    def once_from(self) -> int:
        """The lag from which tiles are not stored, since they are applied just once, to the second half of the run."""
        half = -(-self.steps // 2)
        return half if self.near_lags <= half <= _MOST_LANES // self.modes else self.steps

    def blocks(self, first_lags: Array, stored: bool) -> Array:
        """Return the number of steps to which tiles with these first lags are applied at once."""
        longest = max(8, (_ENOUGH_LANES if stored else _MOST_LANES // 2) // self.modes)
        lags = np.minimum(np.maximum(first_lags, self.near_lags), longest)
        blocks = 2 ** np.floor(np.log2(lags)).astype(int)
        return blocks if stored else np.where(first_lags >= self.once_from, self.once_from, blocks)


@dataclass(frozen=True, eq=False)
class Entries:
    """Single coefficients. `where` holds their row, column, lag and origin.

    The origin is twice their tile's trial cluster, plus 1 if they stand for the transpose too.
    """

    where: Array
    values: Array


@dataclass(frozen=True, eq=False)
class Storage:
    """One rank's part of an operator.

    Attributes
    ----------
    plan
        The table of all of this rank's tiles.
    near
        The coefficients of the near lags, which have been taken out of the tiles.
    stored
        The tiles that are kept in memory.
    recomputed
        The table of the tiles that are assembled anew whenever they are applied.
    tails
        The tails in a cross-section, or None.
    optional_bytes
        The size of the stored tiles that could have been recomputed instead.
    """

    plan: Array
    near: list[Entries]
    stored: list[Packed]
    recomputed: Array
    tails: Tails | None
    optional_bytes: int

    def tile_sets(self, integrator: Integrator, blocking: Blocking, threads: Threads) -> dict[int, TileSet]:
        """Return the tiles in sets, by the length of the block that they are applied to."""
        stored_blocks = [blocking.blocks(parcel.tiles[:, FIRST_LAG], stored=True) for parcel in self.stored]
        other_blocks = blocking.blocks(self.recomputed[:, FIRST_LAG], stored=False)
        sets = {}
        for block in np.unique(np.concatenate([*stored_blocks, other_blocks])).tolist():
            parcels = [
                replace(parcel, tiles=parcel.tiles[blocks == block])
                for parcel, blocks in zip(self.stored, stored_blocks, strict=True)
                if block in blocks
            ]
            recomputed = self.recomputed[other_blocks == block]
            tiles = np.concatenate([recomputed, *(parcel.tiles for parcel in parcels)])
            lags = int(tiles[:, FIRST_LAG].min()), int(tiles[:, LAST_LAG].max())
            sets[block] = TileSet(integrator, parcels, recomputed, *lags, threads)
        return sets


def assemble(
    integrator: Integrator,
    plan: Array,
    blocking: Blocking,
    budget: float,
    threads: Threads,
    advance: Callable[[float], None],
) -> Storage:
    """Assemble and store the tiles of a plan, nearest first, while they fit the budget in bytes.

    Tiles with near lags, and tails, are stored whatever the budget. `advance` is called with the fraction that is done.
    """
    needed, wanted = np.searchsorted(plan[:, FIRST_LAG], [blocking.near_lags, blocking.once_from])
    tails = tails_of(integrator, plan, threads, stored=True)
    near: list[Entries] = []
    stored: list[Packed] = []
    done = optional_bytes = 0

    def task(tiles: Array) -> list[tuple[Packed, Entries]]:
        parcels = [Packed(p.tiles, p.starts.copy(), p.values.copy()) for p in integrator.assemble(tiles)]
        return [split_near(integrator, parcel, blocking.near_lags) for parcel in parcels]

    while done < needed or (done < wanted and optional_bytes < budget):
        end = min(done + threads.count * _TILES_PER_TASK, needed if done < needed else wanted)
        for results in threads.map(task, [plan[done + i : end : threads.count] for i in range(threads.count)]):
            stored += [parcel for parcel, _ in results if len(parcel.tiles)]
            near += [entries for _, entries in results]
            if done >= needed:
                optional_bytes += sum(parcel.nbytes for parcel, _ in results)
        done = end
        advance(max(done / max(wanted, 1), min(optional_bytes / max(budget, 1), 1)))
    return Storage(plan, near, stored, plan[done:], tails, optional_bytes)


def split_near(integrator: Integrator, parcel: Packed, near_lags: int) -> tuple[Packed, Entries]:
    """Take the lags under `near_lags` out of a parcel, and return the tiles that remain and those coefficients.

    The parcel's values are changed in place.
    """
    near = parcel.tiles[parcel.tiles[:, FIRST_LAG] < near_lags]
    most = int(integrator.pair_counts(near) @ np.minimum(near[:, DEPTH], near_lags))
    where = np.empty((4, most), np.int32)
    values = np.empty(most, parcel.values.dtype)
    sides = integrator.test.side, integrator.trial.side
    count = take_near_lags(near, parcel.starts, parcel.values, *sides, near_lags, where, values)
    rest = replace(parcel, tiles=parcel.tiles[parcel.tiles[:, LAST_LAG] >= near_lags])
    return rest, Entries(where[:, :count].copy(), values[:count].copy())
