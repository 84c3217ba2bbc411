"""What an operator needs of a kind of cell. This is all that differs between two and three dimensions."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

from parbem.arrays import Array
from parbem.parallel.threads import Threads

if TYPE_CHECKING:
    from parbem.operators.tiles import Integrator


class Tails(Protocol):
    """The lags after those of a rank's tiles: for each pair a sum of exponentials, from a lag of its own on."""

    first_lag: int  # the same on all ranks
    last_lag: int  # no pair's tail begins later
    decays: Array  # the factor by which each exponential falls in a step

    def apply(self, history: Array, earlier: Array, last_lag: int, block: int, transposed: bool = False) -> Array:
        """From (unknown, step, mode), starting `last_lag` before a block, to this rank's share of that block.

        `earlier` has the running sums of all steps before those.
        """


class Shells(Protocol):
    def properties(self, spokes: Array, normals: Array, areas: Array) -> tuple[Array, ...]:
        """Those of `layout` from SPOKE on, for arrays of (cluster, cell, …) with three coordinates."""

    def last_lags(self, passed: Array, radii: Array, lags: int) -> Array:
        """Bounds for tiles, from the lag at which the wave's front has passed and the radius of the largest cell."""

    def assembler(self, integrator: "Integrator", span: int) -> Callable[..., Any]:
        """A kernel of (kind, smoother, test, trial, tiles, starts, values, sums) that returns the tiles done."""

    def tails(self, integrator: "Integrator", plan: Array, threads: Threads, stored: bool) -> Tails | None:
        """Of the tiles in `plan`. None, on all ranks alike, if tiles hold all lags of the run."""

    def tail_bytes(self, integrator: "Integrator") -> int:
        """What stored tails take for each pair of slots."""
