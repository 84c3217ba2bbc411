"""The tails of an operator on segments. They act on running sums, so a step costs the same however long the run is."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from parbem.arrays import Array
from parbem.history.direct.tail_products import SOURCE, apply_tails
from parbem.integrals.gathering import gauss_rules
from parbem.integrals.integrator import Integrator
from parbem.integrals.layout import COLUMN, DEPTH, FIRST_LAG, LAST_LAG, MIRRORED, ROW, STARTS_AT, VALUES_AT
from parbem.integrals.segments.exponentials import exponentials
from parbem.integrals.segments.pairs import TAIL_FROM
from parbem.integrals.segments.tail_assembly import assemble_tails, pair_scratch
from parbem.parallel.threads import Threads
from parbem.simd.lanes import WIDTH

_TILES_AT_ONCE = 256
# Assembled tails are a table of tiles, the pairs' first lags, and their weights.
_Packed = tuple[Array, Array, Array]


class Tails:
    """The lags after those of this rank's tiles, as a sum of exponentials for each pair.

    They are recomputed at each use unless `stored`. They need no communication.
    """

    first_lag = TAIL_FROM

    def __init__(self, integrator: Integrator, plan: Array, threads: Threads, stored: bool) -> None:
        self._integrator, self._threads = integrator, threads
        self._rule = exponentials(integrator.kind, integrator.smoother, integrator.integrand.lags)
        self.decays = self._rule.decays[: self._rule.nodes]
        self.last_lag = int(plan[:, LAST_LAG].max(initial=TAIL_FROM)) + 1
        self._plan = plan[np.argsort(plan[:, COLUMN] % len(integrator.trial.clusters), kind="stable")]
        self._plan[:, FIRST_LAG] = np.maximum(self._plan[:, FIRST_LAG], TAIL_FROM)
        self._stored = [self._assemble(self._plan)] if stored else None

    def apply(
        self, history: Array, earlier: Array, last_lag: int, block: int, transposed: bool = False, parity: int = 0
    ) -> Array:
        """Return this rank's contribution to a block of steps, with shape (unknown, step, mode).

        `history` has the same axes, and starts `last_lag` steps before the block. `earlier` holds the running sums of
        all steps before that.
        """
        integrator, threads, modes = self._integrator, self._threads, history.shape[2]
        sides = integrator.test.side, integrator.trial.side_of(parity)
        targets, sources = integrator.spaces(transposed)
        rows = np.pad(history.reshape(len(history), history.shape[1] * modes), ((0, 0), (0, 2 * WIDTH)))
        past = self.decays, rows, np.ascontiguousarray(earlier), last_lag * modes
        outs = np.zeros((threads.count, targets.size, -(-block * modes // WIDTH) * WIDTH))
        slots = sources.side.slot_counts.max()

        def share(packed: _Packed, by_source: list[Array], thread: int) -> None:
            scratch = np.arange(slots), np.zeros((slots, rows.shape[1] + WIDTH)), np.empty(slots, np.int64)
            for uses in by_source[thread :: threads.count]:
                apply_tails(*packed, uses, *sides, *past, outs[thread], *scratch)

        for packed in self._stored or self._recomputed():
            threads.map(partial(share, packed, self._uses(packed[0], transposed)), range(threads.count))
        return outs.sum(axis=0)[:, : block * modes].reshape(targets.size, block, modes)

    def _uses(self, tiles: Array, transposed: bool) -> list[Array]:
        """Return a table of uses for each cluster that is read. An image has the unknowns of its original."""
        plain = np.flatnonzero(tiles[:, DEPTH])
        mirrored = plain[tiles[plain, MIRRORED] == 1]
        chosen = np.concatenate([plain, mirrored])
        flipped = (np.arange(len(chosen)) >= len(plain)) != transposed
        sources = np.where(flipped, tiles[chosen, ROW], tiles[chosen, COLUMN] % len(self._integrator.trial.clusters))
        uses = np.stack([chosen, flipped, sources], axis=1)[np.argsort(sources, kind="stable")]
        return np.split(uses, np.flatnonzero(np.diff(uses[:, SOURCE])) + 1) if len(uses) else []

    def _recomputed(self) -> Iterator[_Packed]:
        for start in range(0, len(self._plan), _TILES_AT_ONCE):
            yield self._assemble(self._plan[start : start + _TILES_AT_ONCE])

    def _assemble(self, plan: Array) -> _Packed:
        integrator, rule = self._integrator, self._rule
        tiles = plan.copy()
        tiles[:, FIRST_LAG] += integrator.advance
        integrator.make_ready(tiles)
        sides = integrator.test.side, integrator.trial.side
        pairs = integrator.pair_counts(tiles)
        tiles[:, STARTS_AT] = np.cumsum(pairs) - pairs
        tiles[:, VALUES_AT] = rule.nodes * tiles[:, STARTS_AT]
        starts = np.zeros(pairs.sum(), np.int32)
        values: Array = np.zeros(rule.nodes * pairs.sum(), integrator.precision)

        def share(own: Array) -> Array:
            ends, weights = pair_scratch(rule)
            sums = np.zeros((pairs.max(initial=0), len(rule.decays)))
            problem = integrator.kind, integrator.smoother, *sides, own, starts, values, integrator.integrand.lags
            assemble_tails(*problem, rule, gauss_rules(), ends, weights, sums)
            own[:, FIRST_LAG] -= integrator.advance
            return own

        shares = [tiles[thread :: self._threads.count].copy() for thread in range(self._threads.count)]
        return np.concatenate(self._threads.map(share, shares)), starts, values


def tails_of(integrator: Integrator, plan: Array, threads: Threads, stored: bool) -> Tails | None:
    """Return the tails of the tiles in `plan`, or None, on all ranks alike, if the tiles hold all lags of the run."""
    return Tails(integrator, plan, threads, stored) if integrator.tail_nodes else None
