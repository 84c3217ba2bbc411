"""Segments, as the operators see them."""

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from parbem.arrays import Array
from parbem.operators.gathering import gauss_rules
from parbem.operators.lanes import WIDTH
from parbem.operators.layout import FIRST_LAG, LAST_LAG
from parbem.operators.segments.assembly import assemble_segments
from parbem.operators.segments.tail import ExponentialTail, decay_rates

if TYPE_CHECKING:
    from parbem.operators.tiles import Integrator

_LONGEST_TILE = 64


class SegmentShells:
    def properties(self, spokes: Array, normals: Array, areas: Array) -> tuple[Array, ...]:
        spokes = np.pad(spokes, [(0, 0), (0, 0), (0, 1), (0, 0)])
        gradients = 2 * spokes / areas[..., None, None] ** 2
        return spokes, gradients, np.cross(normals[:, :, None], gradients)

    def cut(self, tiles: Array, lags: int) -> Array:
        """Every pair has all later lags. They are cut into ranges, so that the late ones go into long blocks."""
        bounds = [0, 8, 16, 32, *range(_LONGEST_TILE, lags + _LONGEST_TILE, _LONGEST_TILE)]
        pieces = []
        for start, end in pairwise(np.minimum(bounds, lags)):
            piece = tiles[tiles[:, FIRST_LAG] < end] if start < end else tiles[:0]
            piece[:, FIRST_LAG], piece[:, LAST_LAG] = np.maximum(piece[:, FIRST_LAG], start), end - 1
            pieces.append(piece)
        return np.concatenate(pieces)

    def assembler(self, span: int, far_beyond: float, lags: int) -> Callable[..., Any]:
        primitives = np.empty((4, span + 2 * WIDTH))
        return lambda *arguments: assemble_segments(*arguments, gauss_rules(), primitives)

    def tail_from(self, farthest: float) -> float:
        return int(1.1 * farthest) + 24

    def tail(self, integrator: "Integrator", transposed: bool) -> ExponentialTail | None:
        return ExponentialTail(integrator, transposed) if integrator.lags > integrator.tile_lags else None

    def tail_bytes(self, integrator: "Integrator") -> int:
        return 8 * len(decay_rates(integrator)[0]) * integrator.test.rows.size * integrator.trial.rows.size
