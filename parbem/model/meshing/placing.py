"""Puts a case's mesh in its scene: healed, standing on its ground, and facing the air."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parbem.arrays import Array
from parbem.case.case import Case
from parbem.errors import InputError
from parbem.expressions.scope import Scope
from parbem.mesh.curved.true_surface import TrueSurface
from parbem.mesh.healing.burial import cut_at_ground, reaches_below, settled
from parbem.mesh.healing.heal import healed, weld_tolerance, with_rounding_warning
from parbem.mesh.healing.openings import opening_of, rims
from parbem.mesh.healing.uniting import Air
from parbem.mesh.images import Images, Reflection
from parbem.mesh.queries import airless
from parbem.mesh.repairs.compartments import facing_the_air
from parbem.mesh.repairs.ground import grounded, without_idle_floor
from parbem.mesh.repairs.repair import Repaired
from parbem.mesh.surface import Surface
from parbem.model.dimension import check_ground
from parbem.model.walls.patches import matter_in_the_ground
from parbem.model.waves import given_positions
from parbem.storage.legacy import conventions_of
from parbem.text import format_point

_MOST_OPENINGS = 25


def heals(case: Case) -> bool:
    """Return whether the mesh of a case is to be healed."""
    return case.mesh.heal and conventions_of(case).heals_the_mesh and case.mesh.shape is None


def placed(
    repaired: Repaired, case: Case, scope: Scope, true_surface: Callable[[Repaired], TrueSurface | None]
) -> Repaired:
    """Return the mesh healed, standing on its ground, and facing the air.

    `true_surface` returns the smooth surface that a mesh samples, or None if it samples none.
    """

    def matters(surface: Surface) -> Array:
        if not conventions_of(case).completes_the_mesh:
            return np.zeros(len(surface.cells), bool)
        return matter_in_the_ground(case, scope, surface)

    is_current = conventions_of(case).heals_the_mesh
    given = repaired.surface
    tolerance = weld_tolerance(repaired, case.mesh.weld)
    try:
        if case.ground is not None:
            check_ground(case.ground, given)
            height = case.ground.height
            if is_current and heals(case):
                repaired = settled(repaired, height, tolerance)
            if is_current and reaches_below(repaired.surface, height):
                repaired = cut_at_ground(repaired, height, true_surface(repaired), bool(case.vibrations))
            repaired = grounded(repaired, height)
    except InputError as error:
        raise InputError(f"ground: {error}") from None
    if is_current:
        repaired = _healed_and_facing_the_air(with_rounding_warning(repaired), case, tolerance)
        _check_groups(case, given, repaired.surface)
    elif conventions_of(case).completes_the_mesh:
        repaired = facing_the_air(repaired, case.mesh.air == "inside")
    return without_idle_floor(repaired, matters)


def source_positions(case: Case, surface: Surface) -> Array:
    """Return the positions of the point and line sources, and of their images in the planes of symmetry."""
    images = Images.in_planes([Reflection.in_a_coordinate_plane(axis) for axis in case.mesh.mirrors])
    return images.of_points(_of_dimension(given_positions(case), surface))


def _of_dimension(positions: list[list[float]], surface: Surface) -> Array:
    """Return the positions that have the dimension of the surface. The others are refused later."""
    dimension = surface.shape.dimension
    return np.reshape([position for position in positions if len(position) == dimension], (-1, dimension))


def _healed_and_facing_the_air(repaired: Repaired, case: Case, tolerance: float) -> Repaired:
    given = repaired.surface
    air = Air(case.mesh.air == "inside", source_positions(case, given), _of_dimension(case.probes.points, given))
    if heals(case):
        result = healed(repaired, tolerance, air, bool(case.vibrations))
        if result.has_thick_walls and _lost_groups(case, given, result.repaired.surface):
            # The case gives the outer faces a condition, so they stay. The room is then a cavity in a body.
            outside = replace(air, inside=False)
            kept = healed(repaired, tolerance, outside, bool(case.vibrations)).repaired
            return _noting(facing_the_air(kept, False), "took the walls as thick, with the room as their cavity")
        repaired = result.repaired
    if not air.inside:
        return facing_the_air(repaired, False)
    room = facing_the_air(repaired, True)
    if not room.surface.is_room:
        return _noting(room, *_openings(room.surface))
    points = np.vstack([air.sources, air.probes])
    surrounded = (points >= given.vertices.min(axis=0)) & (points <= given.vertices.max(axis=0))
    if surrounded.all(axis=1).any() and len(airless(room.surface, points)) == len(points):
        body = facing_the_air(repaired, False)
        if not airless(body.surface, points):
            warning = (
                'mesh.air is "inside", but no source or probe lies in the space that the outermost shell bounds. So '
                "that space was taken for thick walls. If it is the room itself, move the points into it."
            )
            return replace(body, warnings=(*body.warnings, warning))
    return room


def _noting(repaired: Repaired, *notes: str) -> Repaired:
    return replace(repaired, notes=[*repaired.notes, *notes])


def _openings(surface: Surface) -> list[str]:
    """Return a note on each opening in the largest screen, which is the walls of an open room."""
    edges = surface.free_edges[~surface.flush[surface.edge_cells[surface.free_edges]]]
    if not len(edges):
        return []
    sheets = surface.sheets[surface.edge_cells[edges]]
    largest = sheets[np.bincount(surface.sheets, surface.areas)[sheets].argmax()]
    openings = (opening_of(surface, rim) for rim in rims(surface, edges[sheets == largest])[:_MOST_OPENINGS])
    return [
        f"left an opening at {format_point(opening.position)}, {opening.width:.3g} m wide"
        for opening in openings
        if np.isfinite(opening.width)
    ]


def _lost_groups(case: Case, before: Surface, after: Surface) -> list[str]:
    """Return the groups that the case's boundary names, but of which the repairs have left no cell."""

    def labels(surface: Surface) -> set[str]:
        return {str(label) for group in surface.groups for label in (group.name, group.tag) if label is not None}

    named = {str(label) for entry in case.boundary for label in entry.group or ()}
    return sorted(named & (labels(before) - labels(after)))


def _check_groups(case: Case, before: Surface, after: Surface) -> None:
    if lost := _lost_groups(case, before, after):
        raise InputError(
            f"boundary: no air touches the group {lost[0]!r}, since it lies within or under another part, or below "
            "the ground. Take it out of its entry, or move the part."
        )
