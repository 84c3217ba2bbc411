"""Triangles, as the operators see them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from parbem.arrays import Array
from parbem.operators.gathering import gauss_rules
from parbem.operators.lanes import WIDTH
from parbem.operators.triangles.assembly import assemble_tiles
from parbem.operators.triangles.ball import PER_RADIUS
from parbem.operators.triangles.far import MOMENTS
from parbem.operators.triangles.near import MOST_POINTS, NearWork
from parbem.parallel.threads import Threads

if TYPE_CHECKING:
    from parbem.operators.tiles import Integrator


class TriangleShells:
    def properties(self, spokes: Array, normals: Array, areas: Array) -> tuple[Array, ...]:
        edges = spokes[:, :, [2, 0, 1]] - spokes[:, :, [1, 2, 0]]
        lengths = np.linalg.norm(edges, axis=3)
        along = edges / lengths[..., None]
        # An image's corners run the other way round, so the side is taken from the opposite corner.
        outward = np.cross(along, normals[:, :, None])
        outward *= -np.sign(np.sum(outward * spokes, axis=3, keepdims=True))
        gradients = -outward * (lengths / (2 * areas[..., None]))[..., None]
        return spokes, gradients, np.cross(normals[:, :, None], gradients), outward, along, lengths

    def last_lags(self, passed: Array, radii: Array, lags: int) -> Array:
        return np.minimum(passed, lags - 1)

    def assembler(self, integrator: "Integrator", span: int) -> Callable[..., Any]:
        work = NearWork(
            gauss_rules(), np.empty((4, MOST_POINTS)), np.empty((span, PER_RADIUS)), np.empty(span * 9 * WIDTH)
        )
        scratch = np.zeros(MOMENTS), work, np.zeros((3, 3, span))
        return lambda *arguments: assemble_tiles(*arguments, integrator.far_beyond, integrator.lags, *scratch)

    def tails(self, integrator: "Integrator", plan: Array, threads: Threads, stored: bool) -> None:
        return None

    def tail_bytes(self, integrator: "Integrator") -> int:
        return 0
