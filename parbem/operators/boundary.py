"""The spaces and operators on one surface."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.integrals.clusters import cell_clusters
from parbem.integrals.integrator import Integrator
from parbem.integrals.layout import DOUBLE, HYPERSINGULAR, SINGLE
from parbem.integrals.spaces import Space, constants, make_space
from parbem.integrals.spline import with_spline_in_time
from parbem.mesh.folding import Folding
from parbem.mesh.images import Images
from parbem.mesh.surface import Surface
from parbem.operators.junctions import with_junctions
from parbem.operators.mass import Mass

# Centroids farther apart than this many times the larger radius get the far rule. It is no round number, so that
# the pairs of a regular mesh do not sit on the threshold.
FAR_BEYOND = 3.21


class Boundary:
    """The spaces and the operators on a surface, in the solver's units.

    The unit of length is the `stride`, which is how many metres sound goes in a step, and the origin is the surface's
    local one. The operators are only described here, and are assembled later for a run of `steps` steps, with
    the kernels of the time `scheme`. With a `folding`, the unknowns lie on its part, and the rest are their images.
    """

    def __init__(
        self, surface: Surface, stride: float, steps: int, scheme: str = "galerkin", folding: Folding | None = None
    ) -> None:
        self._spline = scheme == "spline"
        self._widens = scheme == "corrected" and surface.shape.dimension == 3
        self._origin = surface.local_origin
        self._stride = stride
        self.surface = surface.translated(-self._origin).scaled(1 / stride)
        self.steps = steps
        self._folding = folding = folding or Folding()
        # The local origin of a symmetric surface lies in its planes.
        planes = [mirror.reflection for mirror in folding.mirrors] + self.surface.images.planes
        self._clusters = cell_clusters(self.surface, folding.part(surface), Images.in_planes(planes))

    def coordinates_of(self, points: Array) -> Array:
        """Return points that are given in metres in the coordinates of this surface."""
        return (points - self._origin) / self._stride

    @cached_property
    def constants(self) -> Space:
        """The space of the functions that are constant on each cell."""
        return constants(self._clusters, self.surface.shape.dimension)

    def linears(self, free: Array) -> Space:
        """Return the space of the continuous linear functions that vanish at the vertices that are not `free`."""
        cells = self.surface.cells
        return make_space(self._clusters, np.where(free[cells], cells, -1), on_vertices=True)

    def jumps(self, free: Array) -> Space:
        """Return the space of the jumps of the pressure across the surface, which are linear on each cell.

        They vanish at the vertices that are not `free`, and on flush cells.
        """
        surface = self.surface
        if surface.image_sign < 0:
            # The pressure vanishes on both sides of a wall where that meets a pressure-release ground.
            free = free & (surface.vertices[:, -1] != surface.ground)
        corners = np.where(free[surface.cells] & ~surface.flush[:, None], surface.cells, -1)
        space = make_space(self._clusters, corners, True, surface.joints)
        if self._folding.mirrors:
            in_planes = [mirror.vertices[space.entities] == space.entities for mirror in self._folding.mirrors]
            space = replace(space, planes=2 ** np.arange(len(in_planes)) @ in_planes)
        return space if surface.joints is None else with_junctions(space, surface)

    def mass(self, test: Space, trial: Space) -> Mass:
        """Return the mass operator between two spaces."""
        return Mass(test, trial, self.surface.areas)

    def single_layer(self) -> Integrator:
        """Return V on the constants. It acts on the time derivative once its argument is differenced."""
        return self._integrator(SINGLE, self.constants, self.constants, np.float32)

    def double_layer(self, trial: Space) -> Integrator:
        """Return K, for functions that are constant on a step. Its transpose is K′."""
        return self._integrator(DOUBLE, self.constants, trial, np.float32)

    def hypersingular(self, space: Space, precision: type = np.float32) -> Integrator:
        """Return W, for hat functions in time."""
        return self._integrator(HYPERSINGULAR, space, space, precision)

    def _integrator(self, kind: int, test: Space, trial: Space, precision: type) -> Integrator:
        plain = Integrator(kind, test, trial, self.steps, FAR_BEYOND, precision, kind != DOUBLE, widens=self._widens)
        return with_spline_in_time(plain, 1 / self.surface.typical_edge) if self._spline else plain
