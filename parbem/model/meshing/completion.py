"""What parbem adds to a surface: cuts along its seams, and the absorbing ground around it."""

from dataclasses import replace

import numpy as np

from parbem.case.case import Case
from parbem.errors import InputError
from parbem.mesh.repairs.apron import lone_tile, with_apron
from parbem.mesh.repairs.seams import cut_along_seams
from parbem.mesh.surface import Surface
from parbem.model.dimension import check_ground
from parbem.model.steps import COURANT, choose_step, wanted_step
from parbem.model.waves import vector_of
from parbem.storage.legacy import conventions_of

# The path by the apron's edge is longer than that of the reflection by this many edges, or sizes of the body.
_DETOUR_EDGES = 24
_DETOUR_SIZES = 1.5


def completed(surface: Surface, case: Case, most_cells: int) -> Surface:
    """Return the surface with its seams cut if it must carry a jump, and with an apron if the ground absorbs."""
    surface = replace(surface, image_sign=case.ground.image_sign if case.ground else 1)
    absorbs = case.ground is not None and case.ground.absorbs
    asks_for_jumps = case.solver.chosen is not None and case.solver.chosen.has_double_layer
    all_soft = all(entry.kind.fixes_pressure and not entry.given("data") for entry in case.boundary)
    if conventions_of(case).completes_the_mesh and (absorbs or not all_soft or asks_for_jumps):
        surface = cut_along_seams(surface)
    return with_apron(surface, *apron_size(case, surface), most_cells, list(case.mesh.mirrors)) if absorbs else surface


def apron_size(case: Case, surface: Surface) -> tuple[float, float]:
    """Return the edge length of the apron's cells, and how far it reaches beyond the mesh, both in metres."""
    edge = max(surface.typical_edge, case.medium.sound_speed * choose_step(case, surface) / COURANT)
    top = surface.vertices[:, -1].max() - (surface.ground or 0.0)
    detour = max(_DETOUR_EDGES * edge, _DETOUR_SIZES * np.clip(2 * top, surface.diagonal / 4, surface.diagonal))
    # Little comes back to a body that is high above the ground.
    margin = float(np.sqrt(detour * min(top, 2 * detour) + detour**2 / 4))
    return edge, max((case.ground and case.ground.margin) or margin, 3 * edge)


def tile_for(case: Case) -> Surface:
    """Return one cell of ground, under the first probe, for a case with no mesh."""
    if (step := wanted_step(case)) is None:
        raise InputError("time.step: is missing, and there is no mesh to take it from. Add it.")
    if not case.incident or case.ground is None:
        raise InputError("incident: is missing, and with no mesh nothing else can sound. Add it.")
    position = np.array(vector_of(case.incident[0]))
    if case.probes.points and len(case.probes.points[0]) == len(position):
        position = np.array(case.probes.points[0])
    position[-1] = case.ground.height
    tile = lone_tile(position, case.medium.sound_speed * step / COURANT)
    try:
        check_ground(case.ground, tile)
    except InputError as error:
        raise InputError(f"ground: {error}") from None
    return replace(tile, image_sign=case.ground.image_sign)
