"""What an operator needs of a kind of cell. This is all that differs between two and three dimensions."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

from parbem.arrays import Array

if TYPE_CHECKING:
    from parbem.operators.tiles import Integrator


class Tail(Protocol):
    """This rank's rows of all lags after the tiles'. It must see the history in consecutive blocks, from its start."""

    def advance(self, history: Array) -> Array:
        """From (unknown, step, mode), delayed by the tail's first lag, to (own row, step, mode)."""


class Shells(Protocol):
    def properties(self, spokes: Array, normals: Array, areas: Array) -> tuple[Array, ...]:
        """Those of `layout` from SPOKE on, for arrays of (cluster, cell, …) with three coordinates."""

    def cut(self, tiles: Array, lags: int) -> Array:
        """From tiles whose lags end with the wave's front, to those that are assembled."""

    def assembler(self, span: int, far_beyond: float, lags: int) -> Callable[..., Any]:
        """A kernel of (kind, smoother, test, trial, tiles, starts, values, sums) that returns the tiles done."""

    def tail_from(self, farthest: float) -> float:
        """The lag from which a tail takes over from the tiles, if it ever does."""

    def tail(self, integrator: "Integrator", transposed: bool) -> Tail | None:
        """None if the tiles hold all lags of the run."""

    def tail_bytes(self, integrator: "Integrator") -> int:
        """Summed over the ranks."""
