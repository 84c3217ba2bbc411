"""The sum by FFT, and what it costs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from parbem.arrays import Array
from parbem.history.direct.method import Direct
from parbem.history.fft.grid import Grid, make_grid
from parbem.history.fft.oscillator_kernel import CONSTANTS
from parbem.history.fft.past import SplitPast
from parbem.history.fft.split import BLOCK, split_for
from parbem.history.fft.stamps import boxes_of, runs_in
from parbem.history.fft.wiring import Wiring, bodies_of, wirings_of
from parbem.history.past import AssemblyContext, Cost, Summand
from parbem.integrals.clusters import Clusters
from parbem.integrals.layout import HYPERSINGULAR
from parbem.integrals.spaces import Space
from parbem.simd.lanes import WIDTH

# A run of a stamp was measured to take this many bytes, with its working copies.
_PER_RUN = 60
# The following times are measured, in seconds, and benchmarks/choice.py checks the choice that they lead to.
# Transforming an entry along one axis takes this long with ducc0.
_TRANSFORM = 1.6e-9
# The calls from Python for one field take this long.
_CALLS = 150e-6
# Spreading or sampling a run takes this long.
_RUN = 1.5e-9
# Applying a tap to an entry of the spectrum takes this long.
_TAP = 0.22e-9
# Making a run takes this long.
_STAMPING = 250e-9
# Measuring the correction of one closed body takes as long as this many steps.
_STEPS_FOR_A_BODY = 20


class ByFFT:
    """The `Method` that sums a brief part of the kernel directly, and the smooth rest on a grid.

    `make_method` describes the arguments.
    """

    name = "fft"
    # The transforms keep only seven digits.
    tolerance = 1e-8

    def __init__(
        self, summands: Sequence[Summand], steps: int, near_lags: int | None, reverberant: bool = False
    ) -> None:
        split = split_for(summands, reverberant)
        briefs = {s.operator.integrator: split.brief(s.operator.integrator) for s in summands}
        self._brief = {
            s: replace(s, operator=replace(s.operator, integrator=briefs[s.operator.integrator])) for s in summands
        }
        self._near = Direct(list(self._brief.values()), steps, near_lags, copies=2)
        self._steps = steps
        self._wirings = wirings_of(summands, split)
        sources = [s.operator.trial.clusters for s in summands]
        targets = [s.operator.test.clusters for s in summands]
        self._grid = make_grid(sources, targets, split)

    def work(self, clusters: Clusters) -> Array:
        """Return each cluster's work in the brief part. The grid is divided among the ranks separately."""
        return self._near.work(clusters)

    def cost(self, modes: int, ranks: float, threads: int) -> Cost:
        """Estimate the memory and time of the brief and the smooth part together."""
        cost = self._near.cost(modes, ranks, threads)
        size, seconds = np.sum([self._smooth_cost(wiring, modes) for wiring in self._wirings], axis=0)
        return replace(cost, needed_bytes=cost.needed_bytes + size, seconds=cost.seconds + seconds)

    def _smooth_cost(self, wiring: Wiring, modes: int) -> tuple[float, float]:
        """Estimate the bytes and the seconds of the smooth part of one wiring."""
        grid = self._grid
        item = np.dtype(wiring.precision).itemsize
        ends = [*wiring.sources, *wiring.targets]
        kept = [len(grid.wavenumbers(axis)) for axis in range(3)]
        used = grid.used.astype(float)
        lengths = grid.lengths
        ball = np.pi / 6 * kept[0] * kept[1] * (kept[2] + WIDTH)
        # A bundle costs the same for any number of its rows.
        rows = grid.copies(0) * grid.copies(1)
        slots = wiring.links.forcing.shape[1] - 2
        transform = used[0] * (used[1] * lengths[2] + lengths[1] * kept[2]) + np.pi / 4 * lengths[0] * kept[1] * kept[2]
        runs = {(end.space, end.dipoles): _count_runs(end.space, grid) for end in ends}
        passes = [*wiring.sources, *ends]
        size = ball * (
            modes * (2 * len(wiring.sources) * slots * item + 16 * len(wiring.targets)) + 8 * CONSTANTS / rows
        )
        source_unknowns = sum(end.space.size for end in wiring.sources)
        size += _PER_RUN * sum(runs.values()) + modes * item * grid.delay * source_unknowns
        size += 2 * len(wiring.sources) * BLOCK * item * 1.5 * used[0] * kept[1] * kept[2]
        runs_per_step = sum(runs[end.space, end.dipoles] for end in passes)
        step = len(passes) * (_TRANSFORM * transform * item / 4 + _CALLS) + _RUN * runs_per_step
        step += _TAP * ball * slots * (len(wiring.summands) * 4 / rows + len(wiring.sources) * item / 4)
        seconds = step * modes * self._steps + _STAMPING * sum(runs.values())
        for summand in wiring.summands:
            if summand.operator.integrator.kind == HYPERSINGULAR:
                bodies = bodies_of(summand.operator).max() + 1
                unknowns = summand.operator.trial.size
                size += 16 * bodies * unknowns
                seconds += bodies * (_STEPS_FOR_A_BODY * step + 1e-9 * unknowns * self._steps)
        return size, seconds

    def build(self, means: AssemblyContext) -> SplitPast:
        """Assemble this rank's part of the sum. This is collective."""
        return SplitPast(self._near.build(means), self._brief, self._wirings, self._grid, means)


def _count_runs(space: Space, grid: Grid) -> float:
    """Estimate the number of runs in a space's stamps, from a sample of the cells.

    A vertex has about six cells, which reach twice as far as one does.
    """
    cells = space.clusters.cells[:: 1 + len(space.clusters.cells) // 2000]
    corners = space.clusters.corners(cells)
    if space.on_vertices:
        corners = corners + (corners - corners.mean(axis=1, keepdims=True))
    return space.size * float(runs_in(boxes_of(corners, np.arange(len(cells)), grid)).mean())
