"""Small helpers for arrays."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def triangular_factor(matrix: Array) -> Array:
    """R in matrix = QR: it gives every vector the same length as the matrix does, in fewer rows."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def digest_of(*arrays: Any) -> str:
    digest = hashlib.sha256()
    for array in map(np.ascontiguousarray, arrays):
        digest.update(str(array.shape).encode() + array.tobytes())
    return digest.hexdigest()
