"""Segments, as the operators see them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from parbem.arrays import Array
from parbem.operators.gathering import gauss_rules
from parbem.operators.lanes import WIDTH
from parbem.operators.segments.assembly import assemble_fronts
from parbem.operators.segments.exponentials import CURLS, exponentials
from parbem.operators.segments.pairs import GAP, GAP_PER_SIZE, OVERHANG, TAIL_FROM
from parbem.operators.segments.tails import SegmentTails, pair_scratch
from parbem.parallel.threads import Threads

if TYPE_CHECKING:
    from parbem.operators.tiles import Integrator


class SegmentShells:
    def properties(self, spokes: Array, normals: Array, areas: Array) -> tuple[Array, ...]:
        spokes = np.pad(spokes, [(0, 0), (0, 0), (0, 1), (0, 0)])
        gradients = 2 * spokes / areas[..., None, None] ** 2
        return spokes, gradients, np.cross(normals[:, :, None], gradients)

    def last_lags(self, passed: Array, radii: Array, lags: int) -> Array:
        return np.minimum(np.maximum(passed + GAP + GAP_PER_SIZE * radii, TAIL_FROM - 1), lags + OVERHANG - 1)

    def assembler(self, integrator: "Integrator", span: int) -> Callable[..., Any]:
        rule = exponentials(integrator.kind, integrator.smoother, integrator.lags)
        scratch = *pair_scratch(integrator, rule), np.zeros((CURLS + 1, span + 2 * WIDTH))
        return lambda *arguments: assemble_fronts(*arguments, integrator.lags, rule, gauss_rules(), *scratch)

    def tails(self, integrator: "Integrator", plan: Array, threads: Threads, stored: bool) -> SegmentTails | None:
        return SegmentTails(integrator, plan, threads, stored) if integrator.lags > TAIL_FROM else None

    def tail_bytes(self, integrator: "Integrator") -> int:
        nodes = exponentials(integrator.kind, integrator.smoother, integrator.lags).nodes
        return (nodes * np.dtype(integrator.precision).itemsize + 4) * (integrator.lags > TAIL_FROM)
