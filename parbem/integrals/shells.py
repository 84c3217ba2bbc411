"""What an operator needs of a kind of cell. This is all that differs between two and three dimensions."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from parbem.arrays import Array


class Integrand(NamedTuple):
    kind: int
    smoother: int
    lags: int
    far_beyond: float
    widens: bool = False
    symmetric: bool = False


class Shells(Protocol):
    def properties(self, spokes: Array, normals: Array, areas: Array) -> tuple[Array, ...]:
        """Those of `layout` from SPOKE on, for arrays of (cluster, cell, …) with three coordinates."""

    def last_lags(self, passed: Array, radii: Array, lags: int) -> Array:
        """Bounds for tiles, from the lag at which the wave's front has passed and the radius of the largest cell."""

    def assembler(self, integrand: Integrand, span: int) -> Callable[..., Any]:
        """A kernel of (kind, smoother, test, trial, tiles, starts, values, sums) that returns the tiles done."""

    def tail_nodes(self, integrand: Integrand) -> int:
        """How many exponentials follow a pair's tile; 0 if tiles hold all lags of the run."""
