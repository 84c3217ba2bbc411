"""Carries densities to the nodes of the grid, and fields back, by B-splines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from parbem.arrays import Array
from parbem.history.fft.grid import Grid
from parbem.history.fft.stamp_kernels import Splines, make_stamps, sample_two, spread_two
from parbem.integrals.layout import BLOCK
from parbem.integrals.partition import Share
from parbem.mesh.cells import Triangle
from parbem.parallel.threads import Threads
from parbem.simd.lanes import WIDTH

_RUNS_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Stamps:
    """The weights of this rank's unknowns on the grid, as monopoles or as dipoles along the normal.

    Unknown i has the runs from bounds[i] up to bounds[i + 1]. `starts` holds each run's first node, and `weights` has
    shape (run, WIDTH). They need no communication.
    """

    bounds: Array
    starts: Array
    weights: Array

    def spread(self, densities: Array, out: Array) -> None:
        """Overwrite `out`, of shape (2, node), with two steps of densities, of shape (unknown, 2)."""
        out[...] = 0
        spread_two(self.bounds, self.starts, self.weights, np.ascontiguousarray(densities, out.dtype), out)

    def sample(self, fields: Array, threads: Threads) -> Array:
        """Return two steps of a field, of shape (2, node), tested with each unknown's function, as (unknown, 2)."""
        out = np.empty((len(self.bounds) - 1, 2))
        cuts = np.linspace(0, len(out), threads.count + 1).astype(int)
        threads.map(
            lambda n: sample_two(self.bounds[cuts[n] :], self.starts, self.weights, fields, out[cuts[n] : cuts[n + 1]]),
            range(threads.count),
        )
        return out


def stamps_of(share: Share, dipoles: bool, grid: Grid, threads: Threads) -> Stamps:
    """Return the stamps of this rank's unknowns, with their nodes numbered through the whole grid."""
    space = share.space
    hats, weights = Triangle.rule()
    unknowns = space.corner_unknowns if space.on_vertices else space.corner_unknowns[:, :1]
    cells, corners = np.nonzero(share.owns(unknowns))
    order = np.argsort(unknowns[cells, corners], kind="stable")
    bounds = np.searchsorted(unknowns[cells, corners][order], np.arange(share.rows.own.start, share.rows.own.stop + 1))
    cells = cells[order]
    corners = corners[order] if space.on_vertices else np.full(len(cells), -1)
    boxes = boxes_of(space.clusters.corners(cells), bounds[:-1], grid)
    offsets = space.clusters.offsets[cells]
    space.clusters.make_ready(offsets // BLOCK)
    most_runs = runs_in(boxes)
    rule = np.column_stack([hats[:, 1:], weights])

    def make(chosen: Array) -> tuple[Array, Array, Array]:
        own = boxes[chosen]
        size = most_runs[chosen].sum()
        axes = grid.axes, grid.origin, grid.spacing, grid.signs
        splines = Splines(*axes, grid.split.order, dipoles, *np.zeros((3, 3, WIDTH)))
        scratch = np.zeros((own[:, 3] * own[:, 4] * (own[:, 5] + WIDTH)).max())
        ends = np.empty(len(own), np.int64)
        nodes = np.empty(size, np.int64)
        values = np.empty((size, WIDTH), "f4")
        lists = bounds[chosen[0] :], offsets, corners, own
        make_stamps(space.clusters.geometry, *lists, rule, splines, grid.used, scratch, ends, nodes, values)
        return np.diff(ends, prepend=0), nodes[: ends[-1]], values[: ends[-1]]

    pieces = np.array_split(np.arange(len(boxes)), 1 + most_runs.sum() // _RUNS_AT_ONCE)
    nothing = np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros((0, WIDTH), "f4")
    counts, nodes, values = map(np.concatenate, zip(nothing, *threads.map(make, filter(len, pieces)), strict=True))
    return Stamps(np.cumsum(counts), nodes, values)


def boxes_of(corners: Array, firsts: Array, grid: Grid) -> Array:
    """Return the box of nodes that each unknown reaches, as its first node and its shape: an array of (unknown, 6).

    `corners` are those of the cells, with shape (cell, corner, 3), and each unknown's cells begin at `firsts`.
    """
    if not len(firsts):
        return np.zeros((0, 6), np.int64)
    # The boxes are slightly wider than the cells, since the kernel rounds on its own.
    low, high = grid.first_nodes(corners.min(axis=1) - 1e-6), grid.first_nodes(corners.max(axis=1) + 1e-6)
    low, high = np.maximum(np.minimum.reduceat(low, firsts), 0), np.maximum(np.maximum.reduceat(high, firsts), 0)
    return np.hstack([low, high - low + grid.split.order]).astype(np.int64)


def runs_in(boxes: Array) -> Array:
    """Return the most runs that a stamp in each box can have."""
    return boxes[:, 3] * boxes[:, 4] * -(-boxes[:, 5] // WIDTH)


def compacted(stamps: Sequence[Stamps]) -> tuple[list[Stamps], Array]:
    """Return the same stamps renumbered to the nodes that they reach, and the grid's numbers of those nodes."""
    low = min((int(one.starts.min()) for one in stamps if len(one.starts)), default=0)
    begins = np.zeros(max(int(one.starts.max(initial=low)) for one in stamps) - low + WIDTH, bool)
    for one in stamps:
        begins[one.starts - low] = True
    reached = begins.copy()
    for lane in range(1, WIDTH):
        reached[lane:] |= begins[:-lane]
    index_type: type = np.int32 if len(reached) < 2**31 else np.int64
    numbers: Array = np.cumsum(reached, dtype=index_type) - 1
    return [replace(one, starts=numbers[one.starts - low]) for one in stamps], low + np.flatnonzero(reached)
