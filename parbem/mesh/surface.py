"""A surface of flat cells, with its named groups."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.mesh.cells import SHAPES, Shape
from parbem.mesh.graphs import components
from parbem.mesh.images import Images, Reflection

# Things touch if they are closer than this share of the diagonal, since files often hold only six or seven digits.
TOUCHING = 1e-6
# A scene whose centre is more diagonals than this from the origin is solved about that centre.
_FAR_FROM_THE_ORIGIN = 4.0


@dataclass(frozen=True, eq=False)
class Group:
    """The cells that a mesh file labels with a name, a tag or both."""

    name: str | None
    tag: int | None
    cells: Array

    @property
    def label(self) -> str:
        """The group's name, or its tag if it has no name."""
        return self.name if self.name is not None else str(self.tag)


def part_of(surface: "Surface", kept: Array) -> tuple["Surface", Array]:
    """Return the cells `kept` of a surface as a new surface, and the old numbers of the vertices that they use.

    The surface must not have been cut along its seams.
    """
    used, cells = np.unique(surface.cells[kept], return_inverse=True)
    solid = None if surface.solid is None else surface.solid[kept]
    groups = inherited(surface.groups, kept)
    cells = cells.reshape(len(kept), -1)
    return Surface(
        surface.vertices[used], cells, groups, surface.ground, solid=solid, image_sign=surface.image_sign
    ), used


def inherited(groups: Iterable[Group], parents: Array) -> tuple[Group, ...]:
    """Return the groups of new cells, each of which stems from the old cell in `parents`. Empty groups are dropped."""
    heirs = (replace(group, cells=np.flatnonzero(np.isin(parents, group.cells))) for group in groups)
    return tuple(group for group in heirs if len(group.cells))


@dataclass(frozen=True, eq=False)
class Surface:
    """A mesh of triangles in space, or of segments in the plane.

    For segments an area is a length, and an edge is an end. A half edge is one side of one cell: the side opposite
    corner k of cell c has the number `c * corners + k`. A sheet is a set of cells that are connected across edges at
    which exactly two of them meet. It is the wall of a body if it is closed, and a screen if it is not.

    Attributes
    ----------
    vertices : ndarray, shape (vertex, coordinate)
        The positions of the vertices. They are in metres, once the file's unit has been applied.
    cells : ndarray of int, shape (cell, corner)
        The vertices of each cell.
    groups : tuple of Group
        The labelled sets of cells.
    ground : float or None
        The height of the plane in which the surface is mirrored.
    leeway : ndarray, shape (vertex,), or None
        How far the true surface may lie behind the cells of each vertex.
    is_unit_ball : bool
        Whether the true surface is the unit sphere or circle. Expressions are then evaluated on it, since they may
        have no value elsewhere.
    solid : ndarray of bool, shape (cell,), or None
        Whether a body is behind each cell. It is given where junctions hide that.
    joints : ndarray of int, shape (vertex,), or None
        The vertex that each is a copy of, if the surface has been cut along its seams.
    fade : ndarray, shape (cell of the apron,), or None
        The last cells may be an apron of absorbing ground. This is the share of its admittance that each has.
    rest : ndarray, shape (vertex, coordinate), or None
        The positions of the vertices before they were displaced.
    image_sign : int
        The ground's reflection coefficient: 1 if it is rigid, and −1 if it releases the pressure.
    ungraded_edge : float or None
        The typical edge before the mesh was graded.
    carriers : ndarray of int, shape (vertex, corner), or None
        For each vertex of a graded mesh, the corners of the ungraded cell that it lies in and moves with. Copies
        along seams and the apron's vertices have none.
    """

    vertices: Array
    cells: Array
    groups: tuple[Group, ...] = ()
    ground: float | None = None
    leeway: Array | None = None
    is_unit_ball: bool = False
    solid: Array | None = None
    joints: Array | None = None
    fade: Array | None = None
    rest: Array | None = None
    image_sign: int = 1
    ungraded_edge: float | None = None
    carriers: Array | None = None

    @property
    def shape(self) -> Shape:
        """The kind of cell: `Triangle` or `Segment`."""
        return SHAPES[self.cells.shape[1]]

    def clear_cache(self) -> None:
        """Free the large cached arrays, which every rank would otherwise hold throughout the march."""
        for name, value in list(vars(self).items()):
            if isinstance(value, Surface) and value is not self:
                value.clear_cache()
            elif name not in self.__dataclass_fields__ and isinstance(value, np.ndarray) and value.itemsize > 1:
                del vars(self)[name]

    def scaled(self, factor: float) -> "Surface":
        """Return the surface and its ground, scaled about the origin."""
        leeway = None if self.leeway is None else self.leeway * factor
        rest = None if self.rest is None else self.rest * factor
        ground = None if self.ground is None else self.ground * factor
        edge = None if self.ungraded_edge is None else self.ungraded_edge * factor
        return replace(
            self, vertices=self.vertices * factor, ground=ground, leeway=leeway, rest=rest, ungraded_edge=edge
        )

    def translated(self, shift: Array) -> "Surface":
        """Return the surface and its ground, moved by the vector `shift`."""
        ground = None if self.ground is None else self.ground + shift[-1]
        rest = None if self.rest is None else self.rest + shift
        return replace(self, vertices=self.vertices + shift, ground=ground, rest=rest)

    @cached_property
    def local_origin(self) -> Array:
        """The origin, or for a scene far from it the scene's centre. With a ground that centre lies in the ground."""
        vertices = self.undisplaced.vertices
        centre = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
        if self.ground is not None:
            centre[-1] = self.ground
        is_far = np.linalg.norm(centre) > _FAR_FROM_THE_ORIGIN * self.undisplaced.diagonal
        return centre if is_far else np.zeros_like(centre)

    def with_images(self, cells: Array) -> Array:
        """Return the corners of some cells, and of their images if there is a ground, all facing the air."""
        return self.images.of_cells(self.corners[cells])

    @property
    def images(self) -> Images:
        """The reflections of the surface: the identity, and that in the ground if there is one."""
        return Images.in_planes([] if self.ground is None else [Reflection.in_the_ground(self.ground, self.image_sign)])

    @property
    def own_count(self) -> int:
        """The number of cells that do not belong to the apron."""
        return len(self.cells) - (0 if self.fade is None else len(self.fade))

    @cached_property
    def bare(self) -> "Surface":
        """The surface without its apron, unless it has nothing else. Cells and vertices keep their numbers."""
        if self.own_count in (0, len(self.cells)):
            return self
        cells = self.cells[: self.own_count]
        count = cells.max() + 1
        leeway, joints, rest = (None if v is None else v[:count] for v in (self.leeway, self.joints, self.rest))
        solid = None if self.solid is None else self.solid[: self.own_count]
        return replace(
            self,
            vertices=self.vertices[:count],
            cells=cells,
            leeway=leeway,
            solid=solid,
            joints=joints,
            fade=None,
            rest=rest,
        )

    @cached_property
    def undisplaced(self) -> "Surface":
        """The surface with its vertices at their positions of rest."""
        return self if self.rest is None else replace(self, vertices=self.rest, rest=None)

    @cached_property
    def flush(self) -> Array:
        """The mask of the cells that lie in the ground. Such cells are joined to no others."""
        return (self.corners[:, :, -1] == self.ground).all(axis=1)

    @cached_property
    def joined_cells(self) -> Array:
        """The cells as they were before the surface was cut along its seams."""
        return self.cells if self.joints is None else self.joints[self.cells]

    @cached_property
    def corners(self) -> Array:
        """The positions of the cells' corners, with the shape (cell, corner, coordinate)."""
        return self.vertices[self.cells]

    @cached_property
    def centroids(self) -> Array:
        """The centroid of each cell."""
        return self.corners.mean(axis=1)

    @cached_property
    def area_vectors(self) -> Array:
        """The normal of each cell, multiplied by its area."""
        return self.shape.area_vectors(self.corners)

    @cached_property
    def areas(self) -> Array:
        """The area of each triangle, or the length of each segment."""
        return np.linalg.norm(self.area_vectors, axis=1)

    @cached_property
    def normals(self) -> Array:
        """The unit normal of each cell. After repair it points into the air."""
        return self.area_vectors / self.areas[:, None]

    @cached_property
    def edge_lengths(self) -> Array:
        """The length of the edge opposite each corner of each triangle, or one column with the segments' lengths."""
        return self.shape.edge_lengths(self.corners)

    @cached_property
    def typical_edge(self) -> float:
        """The mean edge length, weighted by area so that a few tiny cells do not set it. Grading does not change it."""
        if self.ungraded_edge is not None:
            return self.ungraded_edge
        return float(np.average(self.bare.edge_lengths.mean(axis=1), weights=self.bare.areas))

    @cached_property
    def diagonal(self) -> float:
        """The length of the bounding box's diagonal."""
        return float(np.linalg.norm(np.ptp(self.vertices, axis=0)))

    @cached_property
    def half_edges(self) -> Array:
        """The vertices of each cell's sides, with the shape (half edge, end). Copies along seams count as one."""
        return self.sides_of(self.joined_cells)

    def sides_of(self, corner_values: Array) -> Array:
        """Return values that are given as (cell, corner), rearranged as (half edge, end)."""
        return corner_values[:, self.shape.sides].reshape(self.cells.size, self.cells.shape[1] - 1)

    @cached_property
    def edge_cells(self) -> Array:
        """The cell of each half edge."""
        return np.arange(self.cells.size) // self.cells.shape[1]

    @cached_property
    def edge_numbers(self) -> Array:
        """The number of each half edge's edge, which it shares with those on the same vertices."""
        low, high = self.half_edges.min(axis=1), self.half_edges.max(axis=1)
        return np.unique(2 * (low * len(self.vertices) + high) + self.flush[self.edge_cells], return_inverse=True)[1]

    @cached_property
    def edge_valence(self) -> Array:
        """The number of cells that meet at each half edge: 1 on a rim, and more than 2 at a junction."""
        return np.bincount(self.edge_numbers)[self.edge_numbers]

    @cached_property
    def aloft(self) -> Array:
        """The mask of the half edges that are off the ground. The others meet their own images."""
        return (self.vertices[self.half_edges, -1] != self.ground).any(axis=1)

    @cached_property
    def free_edges(self) -> Array:
        """The half edges on the rims of screens."""
        return np.flatnonzero((self.edge_valence == 1) & self.aloft)

    @cached_property
    def neighbours(self) -> Array:
        """The pairs of half edges along which exactly two cells meet."""
        shared = np.flatnonzero(self.edge_valence == 2)
        return shared[np.argsort(self.edge_numbers[shared], kind="stable")].reshape(-1, 2)

    @cached_property
    def sheets(self) -> Array:
        """The number of each cell's sheet. Junctions separate sheets."""
        return components(len(self.cells), *self.edge_cells[self.neighbours].T)

    @cached_property
    def closed(self) -> Array:
        """The mask of the cells whose sheet bounds a body."""
        if self.solid is not None:
            return self.solid
        sheet_of_edge = self.sheets[self.edge_cells]
        keys = sheet_of_edge.astype(np.int64) * len(self.half_edges) + self.edge_numbers
        _, first, uses = np.unique(keys, return_index=True, return_counts=True)
        return ~np.isin(self.sheets, sheet_of_edge[first[(uses % 2 == 1) & self.aloft[first]]]) & ~self.flush

    @cached_property
    def shells(self) -> Array:
        """The number of each cell's shell. A shell is like a sheet, but junctions do not divide the wall of a body."""
        if self.solid is None:
            return self.sheets
        walls = np.flatnonzero(self.solid[self.edge_cells])
        count = self.sheets.max() + 1
        links = self.sheets[self.edge_cells[walls]], count + self.edge_numbers[walls]
        return np.unique(components(count + self.cells.size, *links)[self.sheets], return_inverse=True)[1]

    @property
    def shell_diagonals(self) -> Array:
        """The length of the diagonal of each shell's bounding box."""
        lows, highs = (np.full((self.shells.max() + 1, self.shape.dimension), far) for far in (np.inf, -np.inf))
        np.minimum.at(lows, self.shells, self.corners.min(axis=1))
        np.maximum.at(highs, self.shells, self.corners.max(axis=1))
        return np.linalg.norm(highs - lows, axis=1)

    @cached_property
    def is_room(self) -> bool:
        """Whether the air is inside the outermost walls."""
        return bool(self.cone_volumes[self.closed].sum() < 0)

    @cached_property
    def rim(self) -> Array:
        """The mask of the vertices that lie on the free edge of a screen."""
        on_rim = np.zeros(len(self.vertices), bool)
        on_rim[self.sides_of(self.cells)[self.free_edges]] = True
        return on_rim

    @cached_property
    def cone_volumes(self) -> Array:
        """Each cell's signed share of the volume that a closed sheet encloses."""
        apex = self.vertices.mean(axis=0)
        if self.ground is not None:
            apex[-1] = self.ground
        return np.einsum("ij,ij->i", self.centroids - apex, self.area_vectors) / self.shape.dimension
