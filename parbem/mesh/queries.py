"""Where points lie relative to a surface."""

import numpy as np

from parbem.arrays import Array

_PAIRS_AT_ONCE = 200_000


def winding_numbers(corners: Array, points: Array) -> Array:
    """How often the cells wrap around each point: 1 inside a body and 0 outside."""
    windings = []
    for chunk in np.array_split(points, max(1, min(len(points), len(points) * len(corners) // _PAIRS_AT_ONCE))):
        a, b, c = (corners[None, :, i] - chunk[:, None] for i in range(3))
        la, lb, lc = (np.sqrt(_dot(v, v)) for v in (a, b, c))
        # Van Oosterom and Strackee's formula for the solid angle.
        below = la * lb * lc + _dot(a, b) * lc + _dot(b, c) * la + _dot(c, a) * lb
        windings.append(np.arctan2(_dot(a, np.cross(b, c)), below).sum(axis=1) / (2 * np.pi))
    return np.concatenate(windings)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...i,...i->...", a, b)
