"""Mirrors a part of a body in coordinate planes. `sides` has, for the axis normal to each, the part's side of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from parbem.arrays import Array
from parbem.mesh.curved.middles import Middles
from parbem.mesh.folding import SAME, NotSymmetric, mirrored_cells
from parbem.mesh.queries import winding_numbers
from parbem.mesh.repairs.orientation import orient
from parbem.mesh.repairs.repair import Repaired
from parbem.mesh.surface import Surface, inherited, part_of

# A vertex lies in a plane of symmetry if it is closer than this share of the diagonal.
IN_THE_PLANE = 2e-5
# A point is enclosed if its winding number is larger than this.
_ENCLOSED = 0.75


def folding_signs(points: Array, sides: Mapping[int, int]) -> Array:
    """Return the factors on the coordinates of each point that take it to its original in the part."""
    signs = np.ones(points.shape)
    for axis, side in sides.items():
        signs[side * points[:, axis] < 0, axis] = -1
    return signs


def mirrored_whole(part: Repaired, axes: list[int], ground: float | None) -> Repaired:
    """Return the whole body, made by mirroring a part in the coordinate planes that are normal to `axes`.

    Cells that only closed the cut are dropped. The origins of a mirrored cell or vertex are those of its original.
    """
    surface = part.surface
    middles = part.middles
    vertex_origins, cell_origins = part.vertex_origins, part.cell_origins
    vertices = surface.vertices.copy()
    for axis in axes:
        vertices[np.abs(vertices[:, axis]) <= IN_THE_PLANE * surface.diagonal, axis] = 0
    surface = Surface(vertices, surface.cells, surface.groups)
    for axis in axes:
        surface, vertex_parents, cell_parents = doubled(surface, axis)
        vertex_origins, cell_origins = vertex_origins[vertex_parents], cell_origins[cell_parents]
        middles = middles and _doubled_middles(middles, axis)
    is_cap = _caps(surface, axes, ground)
    whole, used = part_of(surface, np.flatnonzero(~is_cap))
    planes = " and ".join(f"{'xyz'[axis]} = 0" for axis in axes)
    notes = [f"mirrored {len(part.surface.cells):,} cells in {planes}"]
    if is_cap.any():
        notes.append(f"dropped {is_cap.sum():,} cells that closed the cut")
    return replace(
        part,
        surface=orient(whole)[0],
        notes=[*part.notes, *notes],
        vertex_origins=vertex_origins[used],
        cell_origins=cell_origins[~is_cap],
        middles=middles,
    )


def mirrored_again(mesh: Surface, parents: Array, before: Surface, axes: Sequence[int]) -> tuple[Surface, Array]:
    """Return a remeshed surface with each cell's parent, as symmetric as it was `before`, and with no groups.

    Where remeshing has broken ties in different ways, the positive side of each plane replaces the other.
    """
    for axis in axes:
        try:
            images = mirrored_cells(before, axis)
        except NotSymmetric:
            continue
        kept = np.flatnonzero(mesh.centroids[:, axis] > 0)
        half = part_of(Surface(mesh.vertices, mesh.cells), kept)[0]
        half.vertices[np.abs(half.vertices[:, axis]) < SAME * before.diagonal, axis] = 0
        mesh, parents = doubled(half, axis)[0], np.concatenate([parents[kept], images[parents[kept]]])
    return mesh, parents


def _reflected(points: Array, axis: int) -> Array:
    return np.where(np.arange(points.shape[-1]) == axis, -points, points)


def doubled(surface: Surface, axis: int) -> tuple[Surface, Array, Array]:
    """Add the mirror image of all that is off the plane. Also return the parents of the vertices and the cells."""
    off_the_plane = surface.vertices[:, axis] != 0
    copied_vertices = np.flatnonzero(off_the_plane)
    copied_cells = np.flatnonzero(off_the_plane[surface.cells].any(axis=1))
    images = np.arange(len(surface.vertices))
    images[copied_vertices] = len(images) + np.arange(len(copied_vertices))
    vertices = np.vstack([surface.vertices, _reflected(surface.vertices[copied_vertices], axis)])
    cells = np.vstack([surface.cells, images[surface.cells[copied_cells]][:, surface.shape.turned_over]])
    vertex_parents = np.concatenate([np.arange(len(images)), copied_vertices])
    cell_parents = np.concatenate([np.arange(len(surface.cells)), copied_cells])
    return Surface(vertices, cells, inherited(surface.groups, cell_parents)), vertex_parents, cell_parents


def _doubled_middles(middles: Middles, axis: int) -> Middles:
    return Middles(
        np.vstack([middles.points, _reflected(middles.points, axis)]),
        np.vstack([middles.ends, middles.ends + len(middles.points)]),
        np.vstack([middles.bulges, _reflected(middles.bulges, axis)]),
    )


def _caps(surface: Surface, axes: list[int], ground: float | None) -> Array:
    """Mark the cells in the planes that the rest encloses. The others in them are fins."""
    in_a_plane = (surface.corners[:, :, axes] == 0).all(axis=1).any(axis=1)
    is_cap = np.zeros(len(surface.cells), bool)
    if in_a_plane.any() and not in_a_plane.all():
        rest = orient(replace(part_of(surface, np.flatnonzero(~in_a_plane))[0], ground=ground))[0]
        windings = winding_numbers(rest.with_images(np.arange(len(rest.cells))), surface.centroids[in_a_plane])
        is_cap[in_a_plane] = np.abs(windings) > _ENCLOSED
    return is_cap
