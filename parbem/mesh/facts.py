"""The measurements of a surface that are reported to the user, and the warnings about it."""

from typing import Any

import numpy as np

from parbem.activity import doing
from parbem.arrays import Array
from parbem.mesh.curved.creases import looks_smooth
from parbem.mesh.healing.openings import gaps, opening_of, rims
from parbem.mesh.proximity.contacts import find_contact
from parbem.mesh.surface import Group, Surface
from parbem.text import format_point

# A mesh with a longer diagonal than this, in metres, may be in another unit.
_LARGE_METRES = 20.0
# A gap beside a rim is likely a mistake if it is narrower than both this share of the diagonal and this many metres.
_NARROW_SHARE = 5e-3
_NARROW_METRES = 0.02


@doing("Measuring the mesh")
def facts(surface: Surface) -> dict[str, Any]:
    """Return the counts, sizes and groups of a surface without its apron, as values that JSON can hold."""
    surface = surface.bare
    first = np.unique(surface.edge_numbers, return_index=True)[1]
    valence = surface.edge_valence[first]
    lengths = surface.edge_lengths
    solid = not len(surface.free_edges) and valence.max() <= 2
    return {
        "dimension": surface.shape.dimension,
        "triangles": len(surface.cells),
        "vertices": len(surface.vertices),
        "boundary_edges": len(surface.free_edges),
        "non_manifold_edges": int((valence > 2).sum()),
        "bodies": len(np.unique(surface.shells[surface.closed])),
        "screens": len(np.unique(surface.sheets[~surface.closed & ~surface.flush])),
        "area": float(surface.areas.sum()),
        "volume": abs(float(surface.cone_volumes.sum())) if solid else None,
        "bounds": [surface.vertices.min(axis=0).tolist(), surface.vertices.max(axis=0).tolist()],
        "edge": {"shortest": float(lengths.min()), "typical": surface.typical_edge, "longest": float(lengths.max())},
        "groups": [_group_facts(surface, group) for group in surface.groups],
    }


def _group_facts(surface: Surface, group: Group) -> dict[str, Any]:
    areas = surface.areas[group.cells]
    return {
        "name": group.name,
        "tag": group.tag,
        "triangles": len(group.cells),
        "area": float(areas.sum()),
        "centre": np.average(surface.centroids[group.cells], axis=0, weights=areas).tolist(),
    }


def mesh_warnings(surface: Surface) -> list[str]:
    """Return warnings of the holes, gaps and contacts that repair must leave, since they may be meant."""
    surface = surface.bare
    found = []
    free = surface.free_edges
    sheets = surface.sheets[surface.edge_cells]
    lengths = np.bincount(
        sheets[free],
        np.linalg.norm(np.ptp(surface.vertices[surface.half_edges[free]], axis=1), axis=1),
        sheets.max() + 1,
    )
    # A flat disc has rim² = 4π·area, and a hemisphere half of that.
    leaky = (lengths > 0) & (lengths**2 < 0.3 * np.bincount(surface.sheets, surface.areas))
    leaky[sheets[surface.edge_valence > 2]] = False
    if len(holes := free[leaky[sheets[free]]]):
        hole = opening_of(surface, rims(surface, holes)[0])
        found.append(
            f"A sheet is closed but for a small hole at {format_point(hole.position)}, {hole.width:.2g} wide, so it "
            "counts as a screen, with air on both sides. If it is meant as a body, close the hole."
        )
    if narrow := gaps(surface, min(_NARROW_SHARE * surface.diagonal, _NARROW_METRES)):
        others = f" There are gaps beside {len(narrow) - 1} more rims." if len(narrow) > 1 else ""
        found.append(
            f"A gap of width {narrow[0].width:.2g} at {format_point(narrow[0].position)} was left open, and sound "
            f"passes through it.{others} If it is not meant, close it, or set mesh.weld above its width in metres."
        )
    if (contact := _first_contact(surface)) is not None:
        found.append(
            f"Cells touch or cross at {format_point(contact)} without being joined. Sound can leak through such a "
            "joint, and cells that lie on each other make a run unstable. Mesh the parts as one closed outline."
        )
    return found


def _first_contact(surface: Surface) -> Array | None:
    # What stands on a flush patch need not be joined to it.
    for some in (~surface.flush, surface.flush):
        if some.any():
            contact = find_contact(Surface(surface.vertices, surface.joined_cells[some], ground=surface.ground))
            if contact is not None:
                return contact
    return None


def extent(surface: Surface, scale: float = 1.0) -> str:
    """Return the surface's size along each axis, multiplied by `scale`, as text such as "2 × 1 × 0.5"."""
    return " × ".join(f"{scale * length:.4g}" for length in np.ptp(surface.vertices, axis=0))


def flatness_notes(surface: Surface, crease_angle: float = 30.0) -> list[str]:
    """Return a note if the facets seem to sample a smooth surface. `crease_angle` is in degrees."""
    if not looks_smooth(surface, crease_angle):
        return []
    return ["The mesh looks smooth, but its facets are taken as flat. If they sample a curve, set mesh.smooth = true."]


def unit_warnings(surface: Surface) -> list[str]:
    """Return a warning if the mesh is so large that its unit may not be the metre."""
    if surface.diagonal <= _LARGE_METRES:
        return []
    return [f'Read as metres, the mesh measures {extent(surface)} m. Set mesh.unit, to "mm" or to "m".']
