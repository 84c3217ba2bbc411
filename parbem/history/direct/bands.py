"""An operator's lag matrices, partitioned by rows: sparse for the near lags, shells over tiles for the rest."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from parbem.arrays import Array
from parbem.history.direct.running_sums import RunningSums
from parbem.history.direct.storage import Blocking, Entries, Storage
from parbem.history.direct.tails import Tails
from parbem.history.direct.tile_set import Sides, TileSet
from parbem.history.past import AssemblyContext, Retarded
from parbem.integrals.integrator import Integrator
from parbem.integrals.layout import COLUMN, ROW
from parbem.integrals.partition import Partition, Share
from parbem.parallel.backend import Sparse
from parbem.parallel.halo import Halo

# This maps a history of shape (unknown, window, mode) and a block's first step to sums of shape (row, step, mode).
BlockProduct = Callable[[Array, int], Array]


@dataclass(frozen=True)
class Band:
    """A range of lags that is applied to `block` steps at once.

    `apply` works on this rank's rows, and is collective. A band of tails also has `absorb`, which takes the steps that
    leave its window.
    """

    first_lag: int
    last_lag: int
    block: int
    apply: BlockProduct
    absorb: Callable[[Array], None] | None = None


class LagMatrices:
    """The lag matrices of an operator whose integrator's tiles are in `storage`. Making them is collective.

    `current` is this rank's rows of lag 0, and `bands` hold the other lags. No band refers back to this object: a
    reference cycle would keep the tiles in memory until the garbage collector ran.
    """

    def __init__(self, operator: Retarded, storage: Storage, blocking: Blocking, means: AssemblyContext) -> None:
        integrator, transposed = operator.integrator, operator.transposed
        backend, threads = means.backend, means.threads
        self._backend, self._modes, self._transposed = backend, blocking.modes, transposed
        self.test, self.trial = means.partition(operator.test), means.partition(operator.trial)
        self._parity = operator.parity
        signs = integrator.trial.side_of(operator.parity).signs
        rows, columns, lags, values = _own_entries(storage.near, signs, self.test, transposed)
        now = lags == 0
        self.current = self.test.matrix(values[now], rows[now], columns[now], self.trial.rows.size)
        self.bands = []
        if last := int(backend.team.largest(lags.max(initial=0))):
            stacked = np.where(now, -1, columns.astype(np.int64) * last + last - lags)
            self.bands.append(self._near(self.test.matrix(values, rows, stacked, self.trial.rows.size * last), last))
        self._halos, self._sides = _halos(integrator, storage.plan, means.partition, operator.parity)
        own = storage.tile_sets(integrator, blocking, threads)
        everyone = backend.team.gather_all({block: (s.first_lag, s.last_lag) for block, s in own.items()})
        for block in sorted(set().union(*everyone)):
            firsts, lasts = zip(*(ranges[block] for ranges in everyone if block in ranges), strict=True)
            tiles = own.get(block) or TileSet(integrator, [], storage.recomputed[:0], 0, 0, threads)
            self.bands.append(self._far(replace(tiles, first_lag=min(firsts), last_lag=max(lasts)), block))
        if storage.tails is not None:
            self.bands.append(self._tails(storage.tails))

    def _near(self, rows: Sparse, last: int) -> Band:
        """Return the band of the lags from 1 to `last`, whose matrices stand side by side in `rows`."""
        modes = self._modes
        matrix = self._backend.sparse(rows, self.trial.rows.count * last, modes)
        return Band(1, last, 1, lambda window, _: matrix(window.reshape(-1, modes))[:, None])

    def _far(self, tiles: TileSet, block: int) -> Band:
        """Return the band of a set of tiles."""
        transposed, sides = self._transposed, self._sides
        test, trial = self._halos[::-1] if transposed else self._halos

        def product(own: Array, step: int) -> Array:
            return test.add_back(tiles.apply(trial.gather(own), step, block, transposed, sides))

        return Band(tiles.first_lag, tiles.last_lag, block, self._shell(tiles.window(block), block, product))

    def _tails(self, tails: Tails) -> Band:
        """Return the band of the tails, whose product takes the running sums in front of the window."""
        block = tails.first_lag
        last = int(self._backend.team.largest(tails.last_lag))
        sums = len(tails.decays)
        test, trial, transposed, parity = self.test.rows, self.trial.rows, self._transposed, self._parity
        earlier = RunningSums(tails.decays, trial.count, self._modes)

        def product(own: Array, _: int) -> Array:
            history = trial.gather(own)
            return test.sum_own(tails.apply(history[:, sums:], history[:, :sums], last, block, transposed, parity))

        shell = self._shell(sums + last, block, product)

        def apply(window: Array, step: int) -> Array:
            return shell(np.concatenate([earlier.values, window], axis=1), step)

        return Band(tails.first_lag, last, block, apply, earlier.absorb)

    def _shell(self, window: int, block: int, product: BlockProduct) -> BlockProduct:
        source = self.trial.rows.count, window, self._modes
        target = self.test.rows.count, block, self._modes
        first_step = 0

        def flat_product(flat: Array) -> Array:
            return product(flat.reshape(source), first_step).ravel()

        matrix = self._backend.shell(int(np.prod(target)), int(np.prod(source)), flat_product)

        def apply(history: Array, step: int) -> Array:
            nonlocal first_step
            first_step = step
            return matrix(history.ravel()).reshape(target)

        return apply


def _halos(integrator: Integrator, plan: Array, partition: Partition, parity: int) -> tuple[list[Halo], Sides]:
    """Return the test and trial halos of the unknowns that this rank's tiles touch, and the renumbered sides."""
    touched = [np.unique(plan[:, ROW]), np.unique(plan[:, COLUMN])]
    halos, sides, sizes = [], [], []
    for space, clusters in zip(integrator.spaces(False), touched, strict=True):
        side = space.side_of(parity)
        if integrator.symmetric:
            clusters = np.concatenate(touched)
        slots = np.arange(side.unknowns.shape[1]) < side.slot_counts[clusters, None]
        wanted = np.unique(side.unknowns[clusters][slots])
        halos.append(Halo(partition(space).rows, wanted))
        sides.append(side._replace(unknowns=np.searchsorted(wanted, side.unknowns)))
        sizes.append(len(wanted))
    return halos, Sides(sides[0], sides[1], (sizes[0], sizes[1]))


def _own_entries(near: list[Entries], signs: Array, test: Share, transposed: bool) -> tuple[Array, Array, Array, Array]:
    """Send each coefficient, and each that symmetry implies, to the owner of its row. This is collective.

    `signs` has that of each trial cluster. The result is the rows, columns, lags and values that this rank owns.
    """
    team = test.rows.team
    nothing = np.zeros((3, 0), np.int32), np.zeros(0, np.float32)
    parcels = [[nothing] for _ in range(team.size)]
    # The entries are sorted piece by piece, since copies of the whole would be the peak of a run with long steps.
    for entries in near:
        mirrored = entries.where[3] % 2 == 1
        plain = entries.where[:3]
        swapped = entries.where[[1, 0, 2]]
        where = np.concatenate([swapped if transposed else plain, swapped[:, mirrored]], axis=1)
        signed = entries.values * signs[entries.where[3] // 2].astype(entries.values.dtype)
        values = np.concatenate([signed, signed[mirrored]])
        owners = test.rows.owners(where[0])
        for rank in np.flatnonzero(np.bincount(owners[where[0] >= 0])):
            parcels[rank].append((where[:, owners == rank], values[owners == rank]))
    parcels = team.exchange(parcels)
    rows, columns, lags = np.concatenate([where for parcel in parcels for where, _ in parcel], axis=1)
    return rows, columns, lags, np.concatenate([values for parcel in parcels for _, values in parcel])
