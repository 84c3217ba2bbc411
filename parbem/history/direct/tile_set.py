"""Tiles that are applied together, whether they are stored or recomputed each time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parbem.arrays import Array
from parbem.history.direct.narrow_products import apply_tiles_to_one_mode
from parbem.history.direct.products import apply_tiles
from parbem.integrals.integrator import Integrator, Packed
from parbem.integrals.layout import FIRST_LAG, Side
from parbem.parallel.threads import Threads
from parbem.simd.lanes import WIDTH


class Sides(NamedTuple):
    """The two sides of an operator, renumbered to a subset of their unknowns, and the sizes of those subsets."""

    test: Side
    trial: Side
    sizes: tuple[int, int]


@dataclass(frozen=True, eq=False)
class TileSet:
    """Tiles with lags from `first_lag` to `last_lag`, which are applied together and need no communication."""

    integrator: Integrator
    stored: list[Packed]
    recomputed: Array
    first_lag: int
    last_lag: int
    threads: Threads

    def window(self, block: int) -> int:
        """Return how many steps of history, from `last_lag` before a block on, reach into that block."""
        return self.last_lag - self.first_lag + block

    def apply(
        self, history: Array, step: int, block: int, transposed: bool = False, sides: Sides | None = None
    ) -> Array:
        """Return this rank's contribution to the block that begins at `step`, with shape (unknown, block, mode).

        `history` has shape (unknown, window, mode). Both are numbered as in `sides`, or by default through all
        unknowns.
        """
        integrator, threads = self.integrator, self.threads
        if sides is None:
            sides = Sides(integrator.test.side, integrator.trial.side, (integrator.test.size, integrator.trial.size))
        test, trial, sizes = sides
        kind = _OneMode if is_narrow(block, history.shape[2]) else _AllModes
        product = kind(history, self.last_lag, step, block, (test, trial, transposed))
        recomputed = self.recomputed[self.recomputed[:, FIRST_LAG] < step + block]

        def share(thread: int) -> Array:
            out = product.zeros(sizes[transposed])
            for parcel in self.stored:
                product.add(np.ascontiguousarray(parcel.tiles[thread :: threads.count]), parcel, out)
            for parcel in integrator.assemble(recomputed[thread :: threads.count]):
                product.add(parcel.tiles, parcel, out)
            return out

        out, *others = threads.map(share, range(threads.count))
        for other in others:
            out += other
        return product.steps(out)


def is_narrow(block: int, modes: int) -> bool:
    """Return whether a block is so short, and of one mode, that the lanes are better filled with lags."""
    return modes == 1 and block <= WIDTH


def _aligned_rows(count: int, length: int) -> Array:
    """Return rows of at least so many zeros, each of which begins a cache line. A load across two takes longer."""
    length += -length % WIDTH
    memory = np.zeros(count * length + WIDTH)
    start = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[start : start + count * length].reshape(count, length)


class _AllModes:
    """The layout of the history and of the result for `apply_tiles`."""

    def __init__(self, history: Array, last_lag: int, step: int, block: int, sides: tuple[Side, Side, bool]) -> None:
        self._block, self._modes, self._sides = block, history.shape[2], sides
        self._width = -(-block * self._modes // WIDTH) * WIDTH
        length = history.shape[1] * self._modes
        # The loads of a block that does not fill its lanes reach beyond the history.
        rows = _aligned_rows(len(history), length + self._width - block * self._modes)
        rows[:, :length] = history.reshape(len(history), length)
        self._past = rows, last_lag * self._modes, self._modes, step

    def zeros(self, targets: int) -> Array:
        return _aligned_rows(targets, self._width)

    def add(self, tiles: Array, parcel: Packed, out: Array) -> None:
        offsets = np.empty(self._sides[1].unknowns.shape[1], np.int64)
        apply_tiles(tiles, parcel.starts, parcel.values, *self._sides, *self._past, out, offsets)

    def steps(self, out: Array) -> Array:
        return out[:, : self._block * self._modes].reshape(len(out), self._block, self._modes)


class _OneMode:
    """The layout of the history and of the result for `apply_tiles_to_one_mode`."""

    def __init__(self, history: Array, last_lag: int, step: int, block: int, sides: tuple[Side, Side, bool]) -> None:
        self._block, self._sides = block, sides
        unknowns, length, _ = history.shape
        self._width = WIDTH // 2 if block <= WIDTH // 2 else WIDTH
        # The loads reach beyond a row, into its neighbours or the margins, but only for what is masked or dropped.
        rows = np.zeros(unknowns * length + 4 * WIDTH)[2 * WIDTH : -2 * WIDTH].reshape(unknowns, length)
        rows[...] = history[:, ::-1, 0]
        self._past = rows, length - 1 - last_lag, step, self._width

    def zeros(self, targets: int) -> Array:
        return np.zeros(targets * self._width)

    def add(self, tiles: Array, parcel: Packed, out: Array) -> None:
        apply_tiles_to_one_mode(tiles, parcel.starts, parcel.values, *self._sides, *self._past, out)

    def steps(self, out: Array) -> Array:
        return out.reshape(-1, self._width, 1)[:, : self._block]
