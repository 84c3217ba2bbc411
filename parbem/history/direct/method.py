"""The direct sum, and what it costs."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from parbem.arrays import Array
from parbem.history.direct.footprint import footprint
from parbem.history.direct.past import TilePast
from parbem.history.direct.storage import Blocking
from parbem.history.past import AssemblyContext, Cost, Summand
from parbem.integrals.clusters import Clusters
from parbem.integrals.layout import DOUBLE, HYPERSINGULAR, SINGLE

# A sparse entry was measured to take this many bytes, with its working copies. benchmarks/forecast.py checks the total.
_PER_NEAR_ENTRY = 70
# Beyond this many sparse entries in a row, fewer lags are kept in that way.
_MOST_NEAR_ENTRIES = 500
# The following times are measured, in seconds, and benchmarks/choice.py checks the choice that they lead to.
# A far pair of cells takes this long to integrate, by the kind of operator.
_FAR_PAIR = {SINGLE: 35e-9, DOUBLE: 80e-9, HYPERSINGULAR: 200e-9}
# All pairs that touch one cell take this long together.
_TOUCHING_PAIRS = {SINGLE: 135e-6, DOUBLE: 145e-6, HYPERSINGULAR: 185e-6}
# One Gauss point and shell of a near pair takes this long.
_NEAR_POINT = {SINGLE: 22e-9, DOUBLE: 6e-9, HYPERSINGULAR: 27e-9}
# A multiply-add on the lanes takes this long.
_PRODUCT = 0.65e-9
# Applying a sparse entry to one mode takes this long.
_SPARSE_ENTRY = 1.3e-9
# Making a sparse entry takes this long.
_NEW_ENTRY = 0.4e-6


class Direct:
    """The `Method` that applies every lag's coefficients to the history.

    Lags under `near_lags` are sparse matrices. `copies` bounds how many ranks need an unknown's history.
    """

    name = "direct"
    tolerance = 1e-11

    def __init__(self, summands: Sequence[Summand], steps: int, near_lags: int | None, copies: float = np.inf) -> None:
        self._copies = copies
        self._summands, self._steps, self._near_lags = summands, steps, near_lags
        self._footprint = cache(footprint)

    def work(self, clusters: Clusters) -> Array:
        """Return an estimate of each cluster's coefficients, times the share of the run in which they are used."""
        work = np.ones(len(clusters))
        radii = clusters.largest_radii
        (sources,) = {summand.operator.integrator.trial.clusters for summand in self._summands}
        reach = max(summand.operator.integrator.lags for summand in self._summands)
        for row, column, nearest, _ in clusters.within(np.arange(len(clusters)), sources, reach):
            np.add.at(
                work, row, (1 + radii[row] + sources.largest_radii[column]) * np.maximum(1 - nearest / self._steps, 0)
            )
        return work * [len(members) for members in clusters.members]

    def cost(self, modes: int, ranks: float, threads: int) -> Cost:
        """Estimate the memory and time, by assembling a few tiles of each operator."""
        operators = [summand.operator for summand in self._summands]
        blocking = self._blocking(modes)
        sizes = {i: self._footprint(i, blocking) for i in dict.fromkeys(operator.integrator for operator in operators)}
        unknowns = {summand.argument.index: summand.operator.trial.size for summand in self._summands}
        needed = sum(size.plan_bytes + size.needed_bytes for size in sizes.values())
        needed += 10 * modes * sum(unknowns.values()) * max(size.last_lag for size in sizes.values())
        working = current = 0.0
        seconds = sum(
            _FAR_PAIR[i.kind] * size.pairs
            + _TOUCHING_PAIRS[i.kind] * len(i.trial.clusters.cells)
            + _NEAR_POINT[i.kind] * size.near_work
            for i, size in sizes.items()
        )
        again = sum(
            _FAR_PAIR[operator.integrator.kind] * sizes[operator.integrator].pairs_again for operator in operators
        )
        for operator in operators:
            size = sizes[operator.integrator]
            step_bytes = 8 * modes * max(operator.test.size, operator.trial.size)
            window, block = step_bytes * size.longest_window, step_bytes * size.longest_block
            needed += _PER_NEAR_ENTRY * size.near_entries + 3.5 * window + 3 * block
            working = max(working, (window + block * threads) * min(ranks, self._copies))
            current += size.current_entries
            seconds += _PRODUCT * size.products + size.near_entries * (_NEW_ENTRY + _SPARSE_ENTRY * modes * self._steps)
        return Cost(needed + working, sum(size.optional_bytes for size in sizes.values()), current, seconds, again)

    def build(self, means: AssemblyContext) -> TilePast:
        """Assemble this rank's part of the sum. This is collective."""
        return TilePast(self._summands, self._blocking(means.modes), means)

    def _blocking(self, modes: int) -> Blocking:
        """Return the blocking for that many modes.

        With many modes even short blocks fill the lanes, so fewer lags are left to the sparse matrices. So they
        are where a step is long beside the cells, since a sparse entry takes over ten times the memory of a tile's.
        """
        blocking = Blocking(self._steps, modes, self._near_lags or (4 if modes < 4 else 2))
        if self._near_lags or modes >= 4:
            return blocking
        first = self._summands[0].operator.integrator
        is_dense = self._footprint(first, blocking).near_entries > _MOST_NEAR_ENTRIES * first.test.size
        return Blocking(self._steps, modes, 2) if is_dense else blocking
