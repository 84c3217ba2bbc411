"""The surface that a case asks for, in metres."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from parbem.arrays import Array
from parbem.case import limits
from parbem.case.case import Case, locate
from parbem.case.tables import METRES
from parbem.errors import InputError
from parbem.expressions.scope import Scope
from parbem.mesh import shapes
from parbem.mesh.curved.lift import fitted_to
from parbem.mesh.curved.true_surface import TrueSurface, through, unit_ball
from parbem.mesh.grading.grade import graded
from parbem.mesh.reading import read_unhealed
from parbem.mesh.repairs.orientation import flipped
from parbem.mesh.repairs.refinement import TooManyCells, limits_for_screens, refined
from parbem.mesh.repairs.repair import Repaired, repair
from parbem.mesh.surface import Surface
from parbem.model.dimension import as_points
from parbem.model.meshing.built_in import built_in, cells_at_its_level
from parbem.model.meshing.cad import cad_request, wanted_edge
from parbem.model.meshing.coarsening import Merging, merge_cells
from parbem.model.meshing.completion import apron_size, completed, tile_for
from parbem.model.meshing.grading import grading_of
from parbem.model.meshing.placing import heals, placed, source_positions
from parbem.model.meshing.symmetry import completed_by_symmetry
from parbem.model.walls.patches import claims, select
from parbem.storage.legacy import conventions_of
from parbem.text import format_bytes

_ROUND = "sphere", "circle"
# No run needs less, whatever its steps and its method.
_LEAST_BYTES_PER_CELL = 6000


@dataclass(frozen=True, eq=False)
class Geometry:
    """The surface of a case, and how it was made.

    Attributes
    ----------
    surface : Surface
        The mesh that is solved on, in metres, before any displacement.
    notes : list of str
        What was done to the mesh.
    unrefined : Repaired
        The mesh after its repairs, and before it was refined.
    parents : ndarray of shape (cell,)
        The unrefined cell of which each cell of the refined mesh is a part.
    ungraded : ndarray of shape (cell,)
        The cell of `sampled` of which each cell of `surface` is a part.
    sampled : Surface
        The refined mesh before its vertices were lifted off the true surface, or else the coarsened mesh.
    smooth : bool
        Whether the mesh stands for a curved surface.
    symmetry : tuple of str
        The planes as in `mesh.symmetry`, with the sides that the file holds.
    merging : Merging or None
        How the refined mesh was coarsened, if it was.
    """

    surface: Surface
    notes: list[str]
    unrefined: Repaired
    parents: Array
    ungraded: Array
    sampled: Surface
    smooth: bool
    symmetry: tuple[str, ...] = ()
    merging: Merging | None = None


def load_geometry(case: Case, scope: Scope, memory: float = np.inf) -> Geometry:
    """Read or make the mesh of a case, and repair, place, refine, coarsen, grade and complete it.

    Refuse at once a mesh that no run could fit into `memory` bytes. A run that began in format version 1 keeps its
    mesh, which had no flush cells, seams or refined screens.
    """
    if case.mesh.is_absent:
        return _without_mesh(case)
    most = limits.CELLS
    why = "which is the limit"
    if memory < _LEAST_BYTES_PER_CELL * most and not case.mesh.coarsen:
        most = int(memory / _LEAST_BYTES_PER_CELL)
        why = f"which cannot fit into {format_bytes(memory)} of memory"
    too_many = f"over {most:,} cells, {why}"
    if cells_at_its_level(case) > most:
        raise InputError(f"mesh.level: level {case.mesh.level} gives {too_many}. Lower it.")
    case, whole = completed_by_symmetry(case, _as_given(case, most))
    mesh = case.mesh
    repaired = placed(whole, case, scope, partial(_true_surface, case))
    surface = repaired.surface
    notes = list(repaired.notes)
    if len(surface.cells) > most:
        raise InputError(f"mesh: it has {too_many}.")
    if mesh.flip is not None:
        chosen = select(mesh.flip.group, mesh.flip.where, "mesh.flip", case, scope, surface)
        chosen &= ~surface.closed & ~surface.flush
        if not chosen.any():
            raise InputError("mesh.flip selects no screen. Bodies always face the air.")
        surface = flipped(surface, np.isin(surface.sheets, surface.sheets[chosen]))
        notes.append(f"flipped {len(np.unique(surface.sheets[chosen]))} screens")
    longest = mesh.max_edge if mesh.polyline is None else wanted_edge(case)
    smooth = _is_smooth(case, repaired)
    true = _true_surface(case, replace(repaired, surface=surface))
    try:
        screens = (
            _screen_limits(case, scope, surface, longest, most) if conventions_of(case).completes_the_mesh else np.inf
        )
        limits_of_cells = np.minimum(longest or np.inf, screens) * np.ones(len(surface.cells))
        sampled, surface, parents = _shaped(surface, true, limits_of_cells, most, case)
    except TooManyCells:
        raise InputError(f"mesh.max_edge: it would give {too_many}. It is in metres.") from None
    surface = replace(surface, is_unit_ball=smooth and mesh.shape in _ROUND)
    if len(parents) > len(repaired.surface.cells):
        notes.append(f"refined {len(repaired.surface.cells)} cells into {len(surface.cells)}")
    merging = None
    if mesh.coarsen:
        merging = merge_cells(surface, case, scope)
        counts = len(surface.cells), len(merging.origins)
        notes.append(
            "merged {:,} cells into {:,}".format(*counts) if counts[1] < counts[0] else "found no cells to merge"
        )
        sampled = surface = merging.coarse
    ungraded = np.arange(len(surface.cells))
    if grading := grading_of(case, source_positions(case, surface)):
        surface, ungraded, places = graded(surface, grading)
        if places:
            notes.append(f"added {len(ungraded) - len(sampled.cells):,} cells, in rows that shrink towards {places}")
    try:
        surface = completed(surface, case, most)
    except TooManyCells:
        raise InputError(f"ground: with its cells there are {too_many}. Lower ground.margin.") from None
    if surface.fade is not None:
        notes.append(
            f"added {len(surface.fade):,} cells of ground, to {apron_size(case, surface.bare)[1]:.3g} m around it"
        )
    return Geometry(surface, notes, repaired, parents, ungraded, sampled, smooth, tuple(mesh.symmetry), merging)


def _is_smooth(case: Case, repaired: Repaired) -> bool:
    if case.mesh.smooth is None:
        return case.mesh.shape in _ROUND or repaired.middles is not None
    return case.mesh.smooth


def _true_surface(case: Case, repaired: Repaired) -> TrueSurface | None:
    if not _is_smooth(case, repaired):
        return None
    if case.mesh.shape in _ROUND:
        return unit_ball(repaired.surface)
    return through(repaired.surface, case.mesh.crease_angle, repaired.middles)


def _without_mesh(case: Case) -> Geometry:
    tile = tile_for(case)
    sizes = len(tile.vertices), 1
    return Geometry(
        tile, [], Repaired(tile, [], np.arange(sizes[0]), np.arange(1), sizes), np.arange(1), np.arange(1), tile, False
    )


def _screen_limits(case: Case, scope: Scope, surface: Surface, longest: float | None, most: int) -> Array | float:
    """Return the longest edge that each cell may have, so that a screen that is not soft has inner vertices.

    A screen to which `longest` gives some needs no limit of its own.
    """
    if not case.solver.has_back or not surface.rim[surface.cells].all(axis=1).any():
        return np.inf
    soft = np.any([taken & e.kind.fixes_pressure for e, _, taken in claims(case, scope, surface)], axis=0)
    cut, parents = refined(surface, longest or np.inf, most)
    soft[parents[~cut.rim[cut.cells].all(axis=1)]] = True
    bare = (np.bincount(surface.sheets, ~soft) == np.bincount(surface.sheets))[surface.sheets]
    return limits_for_screens(surface, bare, wanted_edge(case) or np.inf)


def _shaped(
    facets: Surface, true: TrueSurface | None, longest: Array, most: int, case: Case
) -> tuple[Surface, Surface, Array]:
    """Return the mesh refined onto the true surface, that with its vertices lifted, and each cell's parent."""
    sources = source_positions(case, facets)
    cuts = (longest < facets.edge_lengths.max(axis=1)).any()
    if not cuts:
        longest = np.full(len(longest), np.inf)
    limit = longest
    while True:
        flat, parents = (
            refined(facets, limit, most, list(case.mesh.mirrors)) if cuts else (facets, np.arange(len(facets.cells)))
        )
        sampled, lifted = (flat, flat) if true is None else fitted_to(true, flat, parents, sources)
        # Edges stretch as they are moved to the true surface.
        if (stretch := np.max(lifted.edge_lengths / longest[parents, None])) <= 1 + 1e-9:
            return sampled, lifted, parents
        limit = limit / (1.01 * stretch)


def _as_given(case: Case, most: int) -> Repaired:
    """Return the mesh that the case names or lists, with its first repairs, in metres."""
    mesh = case.mesh
    if mesh.shape is not None:
        surface = built_in(case, most)
        sizes = len(surface.vertices), len(surface.cells)
        return Repaired(surface, [], np.arange(sizes[0]), np.arange(sizes[1]), sizes)
    try:
        if mesh.file is not None:
            repaired = read_unhealed(locate(case, mesh.file), cad_request(case), heals(case))
        elif mesh.polyline is not None:
            repaired = repair(shapes.polylines([as_points(line, "polyline", 2) for line in mesh.polyline]))
            # Closing a line by repeating its first point is no fault.
            repaired = replace(repaired, notes=[note for note in repaired.notes if not note.startswith("merged")])
        else:
            cells = np.array(mesh.triangles, np.int64).reshape(-1, 3)
            repaired = repair(Surface(as_points(mesh.vertices or [], "vertices", 3), cells), heals(case))
    except InputError as error:
        raise InputError(f"mesh{'.file' if mesh.file else ''}: {error}") from None
    unit = mesh.unit if "unit" in mesh.model_fields_set else repaired.unit or mesh.unit
    middles = repaired.middles and repaired.middles.scaled(METRES[unit])
    rounding = repaired.rounding * METRES[unit]
    return replace(repaired, surface=repaired.surface.scaled(METRES[unit]), middles=middles, rounding=rounding)
