"""The surface that a case asks for, in metres."""

import numpy as np

from parbem.case import limits
from parbem.case.case import Case, locate
from parbem.case.setting import as_points
from parbem.case.tables import METRES
from parbem.errors import InputError
from parbem.mesh import shapes
from parbem.mesh.reading import read_mesh
from parbem.mesh.repair import repair
from parbem.mesh.surface import Surface

_DEFAULT_LEVEL = 3


def load_surface(case: Case) -> tuple[Surface, list[str]]:
    """The surface, and what was repaired in it."""
    mesh = case.mesh
    if mesh.shape is not None:
        build, level = getattr(shapes, mesh.shape), _DEFAULT_LEVEL if mesh.level is None else mesh.level
        if len(build(0).cells) * 4**level > limits.CELLS:
            raise InputError(f"mesh.level: level {level} gives over {limits.CELLS:,} cells. Lower it.")
        return build(level), []
    try:
        if mesh.file is not None:
            repaired = read_mesh(locate(case, mesh.file))
        else:
            cells = np.array(mesh.triangles, np.int64).reshape(-1, 3)
            repaired = repair(Surface(as_points(mesh.vertices or [], "vertices"), cells))
    except InputError as error:
        raise InputError(f"mesh{'.file' if mesh.file else ''}: {error}") from None
    return repaired.surface.scaled(METRES[mesh.unit]), repaired.notes
