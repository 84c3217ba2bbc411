"""An operator's lag matrices, partitioned by rows: sparse for the near lags, shells over tiles for the rest."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import diags

from parbem.arrays import Array
from parbem.operators.packed import TileSet
from parbem.operators.running_sums import RunningSums
from parbem.operators.shells import Tails
from parbem.operators.spaces import Space
from parbem.operators.storage import Blocking, Entries, Storage
from parbem.operators.tiles import Integrator
from parbem.parallel.backend import Backend, Sparse
from parbem.parallel.threads import Threads

# From (unknown, window, mode) and a block's first step to (row, step, mode).
BlockProduct = Callable[[Array, int], Array]


@dataclass(frozen=True)
class Band:
    """A range of lags. `apply` works on this rank's rows, and is collective."""

    first_lag: int
    last_lag: int
    block: int
    apply: BlockProduct
    absorb: Callable[[Array], None] | None = None


class RetardedOperator:
    """The operator that `storage` holds, or its transpose. Making it is collective."""

    def __init__(
        self,
        integrator: Integrator,
        storage: Storage,
        blocking: Blocking,
        backend: Backend,
        threads: Threads,
        transposed: bool = False,
    ) -> None:
        self._backend, self._modes, self._transposed = backend, blocking.modes, transposed
        self.test, self.trial = integrator.spaces(transposed)
        rows, columns, lags, values = _own_entries(storage.near, self.test, transposed)
        now = lags == 0
        self._current = self.test.own_matrix(values[now], rows[now], columns[now], self.trial.rows.size)
        self.bands = []
        if last := int(backend.team.largest(lags.max(initial=0))):
            stacked = np.where(now, -1, columns.astype(np.int64) * last + last - lags)
            self.bands.append(
                self._near(self.test.own_matrix(values, rows, stacked, self.trial.rows.size * last), last)
            )
        own = storage.tile_sets(integrator, blocking, threads)
        everyone = backend.team.gather_all({block: (s.first_lag, s.last_lag) for block, s in own.items()})
        for block in sorted(set().union(*everyone)):
            firsts, lasts = zip(*(ranges[block] for ranges in everyone if block in ranges), strict=True)
            tiles = own.get(block) or TileSet(integrator, [], storage.recomputed[:0], 0, 0, threads)
            self.bands.append(self._far(replace(tiles, first_lag=min(firsts), last_lag=max(lasts)), block))
        if storage.tails is not None:
            self.bands.append(self._tails(storage.tails))

    def current(self, cell_weights: Array | None = None) -> Sparse:
        """Lag 0. Weights multiply the result cell by cell, which needs constant test functions."""
        return self._current if cell_weights is None else diags(cell_weights[self.test.own_entities]) @ self._current

    def _near(self, rows: Sparse, last: int) -> Band:
        matrix = self._backend.sparse(rows, self.trial.rows.count * last)
        return Band(1, last, 1, lambda window, _: matrix(window.reshape(-1, self._modes))[:, None])

    def _far(self, tiles: TileSet, block: int) -> Band:
        def product(history: Array, step: int) -> Array:
            return tiles.apply(history, step, block, self._transposed)

        return Band(tiles.first_lag, tiles.last_lag, block, self._shell(tiles.window(block), block, product))

    def _tails(self, tails: Tails) -> Band:
        """The running sums go in front of the window."""
        block, last, sums = tails.first_lag, int(self._backend.team.largest(tails.last_lag)), len(tails.decays)
        earlier = RunningSums(tails.decays, self.trial.rows.count, self._modes)

        def product(history: Array, _: int) -> Array:
            return tails.apply(history[:, sums:], history[:, :sums], last, block, self._transposed)

        shell = self._shell(sums + last, block, product)

        def apply(window: Array, step: int) -> Array:
            return shell(np.concatenate([earlier.values, window], axis=1), step)

        return Band(tails.first_lag, last, block, apply, earlier.absorb)

    def _shell(self, window: int, block: int, product: BlockProduct) -> BlockProduct:
        """From a product that takes all rows and gives this rank's share of all, to one of own rows."""
        source, target = (self.trial.rows.count, window, self._modes), (self.test.rows.count, block, self._modes)
        first_step = 0

        def flat_product(flat: Array) -> Array:
            return self.test.rows.sum_own(product(self.trial.rows.gather(flat.reshape(source)), first_step)).ravel()

        matrix = self._backend.shell(int(np.prod(target)), int(np.prod(source)), flat_product)

        def apply(history: Array, step: int) -> Array:
            nonlocal first_step
            first_step = step
            return matrix(history.ravel()).reshape(target)

        return apply


def _own_entries(near: list[Entries], test: Space, transposed: bool) -> tuple[Array, Array, Array, Array]:
    """Send each coefficient, and each mirror image, to the owner of its row."""
    where = np.concatenate([np.zeros((4, 0), np.int32), *(entries.where for entries in near)], axis=1)
    values = np.concatenate([np.zeros(0, np.float32), *(entries.values for entries in near)])
    mirrored = where[3] == 1
    where = np.concatenate([where[[1, 0, 2]] if transposed else where[:3], where[[1, 0, 2]][:, mirrored]], axis=1)
    values = np.concatenate([values, values[mirrored]])
    team, owners = test.rows.team, test.rows.owners(where[0])
    parcels = team.exchange([(where[:, owners == rank], values[owners == rank]) for rank in range(team.size)])
    rows, columns, lags = np.concatenate([where for where, _ in parcels], axis=1)
    return rows, columns, lags, np.concatenate([values for _, values in parcels])
