"""The surface that a case asks for, in metres."""

from dataclasses import replace

import numpy as np

from parbem.case import limits
from parbem.case.case import Case, locate
from parbem.case.expressions import Scope
from parbem.case.patches import select
from parbem.case.setting import as_points
from parbem.case.tables import METRES
from parbem.errors import InputError
from parbem.mesh import shapes
from parbem.mesh.orientation import flipped
from parbem.mesh.reading import read_mesh
from parbem.mesh.refinement import refined
from parbem.mesh.repair import Repaired, repair
from parbem.mesh.surface import Surface

_DEFAULT_LEVEL = 3


def load_surface(case: Case, scope: Scope) -> tuple[Surface, list[str]]:
    """The surface, and what was done to it."""
    mesh, repaired = case.mesh, _as_given(case)
    surface, notes = repaired.surface, list(repaired.notes)
    if len(surface.cells) > limits.CELLS:
        raise InputError(f"mesh: it has {len(surface.cells):,} cells, and the limit is {limits.CELLS:,}.")
    if mesh.flip is not None:
        chosen = select(mesh.flip.group, mesh.flip.where, "mesh.flip", case, scope, surface) & ~surface.closed
        if not chosen.any():
            raise InputError("mesh.flip selects no screen. Bodies always face the air.")
        surface = flipped(surface, np.isin(surface.sheets, surface.sheets[chosen]))
        notes.append(f"flipped {len(np.unique(surface.sheets[chosen]))} screens")
    if mesh.max_edge is not None:
        try:
            surface, _ = refined(surface, mesh.max_edge, limits.CELLS)
        except InputError as error:
            raise InputError(f"mesh.max_edge: {error}") from None
        notes.append(f"refined {len(repaired.surface.cells)} cells into {len(surface.cells)}")
    return surface, notes


def _as_given(case: Case) -> Repaired:
    mesh = case.mesh
    if mesh.shape is not None:
        build, level = getattr(shapes, mesh.shape), _DEFAULT_LEVEL if mesh.level is None else mesh.level
        if len(build(0).cells) * 4**level > limits.CELLS:
            raise InputError(f"mesh.level: level {level} gives over {limits.CELLS:,} cells. Lower it.")
        surface = build(level)
        return Repaired(surface, [], np.arange(len(surface.vertices)), np.arange(len(surface.cells)))
    try:
        if mesh.file is not None:
            repaired = read_mesh(locate(case, mesh.file))
        else:
            cells = np.array(mesh.triangles, np.int64).reshape(-1, 3)
            repaired = repair(Surface(as_points(mesh.vertices or [], "vertices"), cells))
    except InputError as error:
        raise InputError(f"mesh{'.file' if mesh.file else ''}: {error}") from None
    return replace(repaired, surface=repaired.surface.scaled(METRES[mesh.unit]))
