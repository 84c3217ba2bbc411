"""The mesh of a case that names a built-in shape."""

import numpy as np

from parbem.case.case import Case
from parbem.case.tables import METRES
from parbem.errors import InputError
from parbem.mesh import shapes
from parbem.mesh.surface import Surface
from parbem.model.meshing.cad import wanted_edge
from parbem.text import format_point

_DEFAULT_LEVEL = 3
# The box's typical edge is at most this share of its diagonal, unless the case sets mesh.max_edge.
_OF_THE_BOX = 0.08


def built_in(case: Case, most: int) -> Surface:
    """Return the case's shape in metres. A box of over `most` cells is refused before it is made."""
    mesh = case.mesh
    if mesh.shape == "box":
        return _box(case, most)
    return getattr(shapes, str(mesh.shape))(_DEFAULT_LEVEL if mesh.level is None else mesh.level)


def cells_at_its_level(case: Case) -> int:
    """Return how many cells a built-in shape has at the case's level, without making it, or 0 for other meshes."""
    if case.mesh.shape is None or case.mesh.level is None:
        return 0
    coarsest, finer = (len(getattr(shapes, case.mesh.shape)(level).cells) for level in (0, 1))
    return coarsest * (finer // coarsest) ** case.mesh.level


def _box(case: Case, most: int) -> Surface:
    """Return the built-in box, in metres, with cells that suit the case."""
    mesh = case.mesh
    size = np.array(mesh.size, float) * METRES[mesh.unit]
    if size.min() <= 0:
        raise InputError(f"mesh.size: each side must be positive, but they are {format_point(size)} m.")
    # A square's diagonal is its longest edge, and its mean edge is 1.14 times its side.
    longest, typical = (np.sqrt(2), 1.14) if len(size) == 3 else (1, 1)
    wanted = min(wanted_edge(case) or np.inf, _OF_THE_BOX * float(np.linalg.norm(size)))
    counts = np.ceil(size / (mesh.max_edge / longest if mesh.max_edge else wanted / typical) - 1e-9)
    if 2 * (len(size) - 1) * np.sum(counts.prod() / counts) > most:
        raise InputError(f"mesh: the box would have over {most:,} cells. Its size is in {mesh.unit}.")
    return shapes.box(size, counts.astype(int))
