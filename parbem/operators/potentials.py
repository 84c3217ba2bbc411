"""The single and double layer potentials at points in the air."""

import numpy as np

from parbem.arrays import Array
from parbem.operators.geometry import point_clusters
from parbem.operators.layout import DOUBLE, FIRST_LAG, LAST_LAG, SINGLE
from parbem.operators.packed import TileSet
from parbem.operators.spaces import Space, constants
from parbem.operators.tiles import Integrator
from parbem.parallel.rows import Rows
from parbem.parallel.team import Team
from parbem.parallel.threads import Threads

_FAR_BEYOND = 12.3


class Potential:
    """S of a piecewise constant density, or D of a piecewise linear one, at the ends of the steps."""

    def __init__(self, space: Space, points: Array, steps: int, threads: Threads) -> None:
        clusters = point_clusters(points)
        self._points = constants(clusters, Rows(Team(), np.array([0, len(clusters)])))
        kind = DOUBLE if space.on_vertices else SINGLE
        integrator = Integrator(kind, self._points, space, steps, _FAR_BEYOND, np.float64)
        plan = integrator.plan()
        self.first_lag = int(plan[:, FIRST_LAG].min(initial=steps))
        self.last_lag = int(plan[:, LAST_LAG].max(initial=self.first_lag))
        self._tiles = TileSet(integrator, [], plan, self.first_lag, self.last_lag, threads)

    def apply(self, history: Array, step: int, block: int) -> Array:
        """(point, step, mode) for a block, from the steps step − last_lag to step + block − first_lag."""
        field = np.empty((self._points.rows.size, block, history.shape[2]))
        field[self._points.entities] = self._tiles.apply(np.ascontiguousarray(history), step, block)
        return field
