"""What an operator needs of a kind of cell. This is all that differs between two and three dimensions."""

from collections.abc import Callable
from typing import Any, Protocol

from parbem.arrays import Array


class Shells(Protocol):
    def properties(self, spokes: Array, normals: Array, areas: Array) -> tuple[Array, ...]:
        """Those of `layout` from SPOKE on, for arrays of (cluster, cell, …) with three coordinates."""

    def tail_from(self, farthest: float) -> float:
        """The lag from which a sum of exponentials takes over from the tiles, if it ever does."""

    def cut(self, tiles: Array, lags: int) -> Array:
        """From tiles whose lags end with the wave's front, to those that are assembled."""

    def assembler(self, span: int, far_beyond: float, lags: int) -> Callable[..., Any]:
        """A kernel of (kind, smoother, test, trial, tiles, starts, values, sums) that returns the tiles done."""
