"""Plans the tiles of an operator, and assembles them into packed storage."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.errors import InputError
from parbem.integrals.gathering import weigh_lags
from parbem.integrals.layout import (
    COLUMN,
    DEPTH,
    FIRST_LAG,
    LAST_LAG,
    MIRRORED,
    ROW,
    STARTS_AT,
    TILE_FIELDS,
    VALUES_AT,
    Sums,
)
from parbem.integrals.shells import Integrand, Shells
from parbem.integrals.spaces import Space
from parbem.integrals.triangles.far import WIDENED_REACH
from parbem.simd.lanes import WIDTH

# The buffers that a parcel of tiles is assembled into have at least this many entries.
_BUFFER = 2**21


@dataclass(frozen=True, eq=False)
class Packed:
    """A parcel of assembled tiles.

    `tiles` is their table, with the columns named in `layout`. For each pair of slots in each tile, `starts` holds its
    first lag, counted from the tile's, and `values` holds the tile's DEPTH coefficients from there on. They
    lack the sign of an image, so that the even and the odd parts of a field can share them.
    """

    tiles: Array
    starts: Array
    values: Array

    @property
    def nbytes(self) -> int:
        """The size of the three arrays, in bytes."""
        return self.tiles.nbytes + self.starts.nbytes + self.values.nbytes


@dataclass(frozen=True, eq=False)
class Integrator:
    """A retarded operator between two spaces, which assembles its tiles on demand and needs no communication.

    Attributes
    ----------
    kind
        The operator: SINGLE for V, DOUBLE for K, or HYPERSINGULAR for W.
    test, trial
        The spaces of the rows and of the columns.
    lags
        The number of lags. Later ones are never needed.
    far_beyond
        The distance between two triangles' centroids, in radii of the larger, beyond which they get the far rule.
    precision
        The type in which the coefficients are stored.
    symmetric
        Whether each lag's matrix is symmetric, so that a tile also stands for its transpose.
    smoother
        The number of degrees by which the B-splines in time are raised: 0, 1 or 2, but not 1 for W.
    extrapolation
        Weights that predict the argument at the next step from its values at this step and the earlier ones. With
        them, all lags come a step sooner, and the one that would reach into the future acts on that prediction.
    lag_weights
        A factor on each lag, or None.
    widens
        Whether the far rule widens its splines for triangles that face each other.
    """

    kind: int
    test: Space
    trial: Space
    lags: int
    far_beyond: float
    precision: type
    symmetric: bool = False
    smoother: int = 0
    lag_weights: Array | None = None
    widens: bool = False
    extrapolation: tuple[float, ...] = ()

    @property
    def advance(self) -> int:
        """The number of steps by which the operator's lags come sooner than those that the kernels compute."""
        return 1 if self.extrapolation else 0

    @property
    def shells(self) -> Shells:
        """The integration rules for the trial space's kind of cell."""
        return self.trial.clusters.shells

    @property
    def integrand(self) -> Integrand:
        """The settings that those rules need."""
        lags = self.lags + self.advance
        return Integrand(self.kind, self.smoother, lags, self.far_beyond, self.widens, self.symmetric)

    @property
    def tail_nodes(self) -> int:
        """The number of exponentials in the tail of a pair, which is 0 if the tiles hold all lags."""
        return self.shells.tail_nodes(self.integrand)

    def spaces(self, transposed: bool) -> tuple[Space, Space]:
        """Return the spaces of the rows and of the columns, of the operator or of its transpose."""
        return (self.trial, self.test) if transposed else (self.test, self.trial)

    def plan(self, rows: Array | None = None) -> Array:
        """Return the table of the tiles of some test clusters, or of all: nearest first, with bounds for their lags.

        Of two tiles that mirror each other one is kept, by turns above and below the diagonal, so that each rank holds
        half of its own rows.
        """
        rows = np.arange(len(self.test.clusters)) if rows is None else rows
        reach = self.lags + WIDENED_REACH if self.widens else self.lags + self.advance
        pieces = self.test.clusters.within(rows, self.trial.clusters, reach)
        tiles = np.concatenate([np.zeros((0, TILE_FIELDS), np.int64), *(self._tiles(*piece) for piece in pieces)])
        return tiles[np.argsort(tiles[:, FIRST_LAG], kind="stable")]

    def _tiles(self, row: Array, column: Array, nearest: Array, farthest: Array) -> Array:
        if self.widens:
            nearest = np.maximum(nearest - WIDENED_REACH, np.minimum(nearest, 1))
            farthest = farthest + WIDENED_REACH
        wanted = self.test.side.slot_counts[row] * self.trial.side.slot_counts[column] > 0
        original = column % len(self.trial.clusters)
        if self.symmetric:
            wanted &= (row == original) | ((row < original) == ((row + original) % 2 == 0))
        tiles = np.zeros((wanted.sum(), TILE_FIELDS), np.int64)
        row, column = row[wanted], column[wanted]
        # The bounds hold both before and after the advance.
        first = np.maximum(nearest[wanted] - self.advance, 0)
        passed = np.maximum(farthest[wanted] + self.kind + self.smoother - 1, len(self.extrapolation))
        radii = np.maximum(self.test.clusters.largest_radii[row], self.trial.clusters.largest_radii[column])
        tiles[:, ROW], tiles[:, COLUMN], tiles[:, FIRST_LAG] = row, column, first
        tiles[:, LAST_LAG] = self.shells.last_lags(passed, radii, self.integrand.lags)
        tiles[:, MIRRORED] = self.symmetric & (row != original[wanted])
        return tiles

    def make_ready(self, tiles: Array) -> None:
        """Fill in the geometry of the clusters that these tiles read."""
        self.test.clusters.make_ready(tiles[:, ROW])
        self.trial.clusters.make_ready(tiles[:, COLUMN])

    def pair_counts(self, tiles: Array) -> Array:
        """Return the number of pairs of slots in each tile."""
        return np.multiply(*self._slot_counts(tiles))

    def _slot_counts(self, tiles: Array) -> tuple[Array, Array]:
        return self.test.side.slot_counts[tiles[:, ROW]], self.trial.side.slot_counts[tiles[:, COLUMN]]

    def assemble(self, tiles: Array) -> Iterator[Packed]:
        """Assemble the tiles, and yield them in parcels, without the empty ones.

        Each parcel's arrays are overwritten by the next.
        """
        if not len(tiles):
            return
        self.make_ready(tiles)
        tiles = tiles.copy()
        pairs = self.pair_counts(tiles)
        span = int((tiles[:, LAST_LAG] - tiles[:, FIRST_LAG]).max()) + 1 + WIDTH
        if span > np.iinfo(np.uint16).max:
            raise InputError(
                "time.step is too short for this mesh: sound takes over 65,000 steps to cross a few cells."
            )
        row_slots, column_slots = self._slot_counts(tiles)
        slots = (row_slots.max() + 1) * (column_slots.max() + 1)
        sums = Sums(np.zeros((slots, span)), np.empty(slots, np.int32), np.empty(slots, np.int32))
        kernel = self.shells.assembler(self.integrand, span)
        size = max(_BUFFER, int(pairs.max()) * span)
        starts = np.empty(size, np.uint16)
        values: Array = np.empty(size, self.precision)
        sides = self.test.side, self.trial.side
        taps = np.array(self.extrapolation[: self.lags], float)
        if self.lag_weights is not None:
            # The weights are meant for the integrals alone, so they must cancel in the prediction.
            taps /= self.lag_weights[: len(taps)]
        while len(tiles):
            done = kernel(self.kind, self.smoother, *sides, tiles, starts, values, sums, taps)
            parcel = tiles[:done][tiles[:done, DEPTH] > 0]
            tiles = tiles[done:]
            if len(parcel):
                parcel[:, [FIRST_LAG, LAST_LAG]] -= self.advance
                if self.lag_weights is not None:
                    weigh_lags(parcel, self.pair_counts(parcel), starts, values, self.lag_weights)
                last = parcel[-1]
                count = self.pair_counts(parcel[-1:])[0]
                # A pair's lags are loaded in whole lanes.
                end = last[VALUES_AT] + count * last[DEPTH] + WIDTH
                yield Packed(parcel, starts[: last[STARTS_AT] + count], values[:end])
