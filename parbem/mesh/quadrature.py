"""Quadrature on a cell."""

import numpy as np

from parbem.arrays import Array


def cell_rule() -> tuple[Array, Array]:
    """Barycentric points, and weights that sum to 1: the symmetric six-point rule of degree 4."""
    root = np.sqrt(38 - 44 * np.sqrt(0.4))
    offsets = (8 - np.sqrt(10) + np.array([root, -root])) / 18
    weights = (620 + np.array([1, -1]) * np.sqrt(213125 - 53320 * np.sqrt(10))) / 3720
    return np.concatenate([a + (1 - 3 * a) * np.eye(3) for a in offsets]), np.repeat(weights, 3)
