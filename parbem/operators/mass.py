"""The identity, tested: an operator with no memory."""

import numpy as np

from parbem.arrays import Array
from parbem.operators.spaces import Space
from parbem.parallel.backend import Sparse


class Mass:
    bands = ()

    def __init__(self, test: Space, trial: Space, areas: Array) -> None:
        self.test, self.trial, self._areas = test, trial, areas

    def current(self, cell_weights: Array | None = None) -> Sparse:
        corners = self.test.corner_unknowns.shape[1]
        hats = (1 + np.eye(corners)) / (corners * (corners + 1))
        areas = self._areas if cell_weights is None else self._areas * cell_weights
        values = areas[:, None, None] * hats
        rows = np.broadcast_to(self.test.corner_unknowns[:, :, None], values.shape)
        columns = np.broadcast_to(self.trial.corner_unknowns[:, None, :], values.shape)
        return self.test.own_matrix(values, rows, columns, self.trial.rows.size)
