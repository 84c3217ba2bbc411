"""Whether the total field vanishes inside the bodies, so that the layers are the pressure and its slope.

The spline scheme does not weight the acoustic form's local terms like its operators. That stirs up a field of O(θ²)
inside a body, which obeys u̇ + ∂u/∂ν = −θ²(φ̇ + p)/12. On a hard wall at rest ∂u/∂ν is p, so that the
pressure in the air is (1 + θ²/12) times the double layer, less the integral of p over time. On other walls it takes the
potentials to find it to that order.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.boundaries.formulations import FormulationKind
from parbem.case.case import Case
from parbem.case.tables import MOTIONS
from parbem.errors import InputError
from parbem.mesh.queries import enclosed
from parbem.mesh.surface import Surface
from parbem.model.free_field import FreeField
from parbem.model.randomness.nominal import nominal
from parbem.model.walls.patches import make_patches
from parbem.sources.near_walls import off_the_wall


@dataclass(frozen=True, eq=False)
class LocalPressure:
    """Where the total pressure on a cell follows from the layers on that cell alone.

    Attributes
    ----------
    cells : ndarray of shape (cell,)
        A mask of those cells.
    is_stirred : bool
        Whether it takes the formula for a stirred interior. If not, it is the double layer.
    """

    cells: Array
    is_stirred: bool

    @classmethod
    def of(cls, case: Case, free_field: FreeField, formulation: FormulationKind) -> "LocalPressure":
        """Return where that is so in a run."""
        surface = free_field.surface.bare
        cells = surface.closed & has_pressure_as_jump(case, surface, formulation)
        if not is_stirred(free_field, formulation):
            return cls(cells, False)
        is_hard = np.zeros_like(cells)
        # A stored case lacks its Python functions, and then nothing is known of its walls.
        with suppress(InputError):
            for patch in make_patches(case, free_field, surface):
                is_hard[patch.cells] = patch.condition.is_hard and not patch.data_expressions
        return cls(cells & is_hard, True)


def is_stirred(free_field: FreeField, formulation: FormulationKind) -> bool:
    """Return whether the time scheme stirs up a field inside the bodies."""
    return free_field.time.is_spline and formulation.damps_interior


def has_pressure_as_jump(case: Case, surface: Surface, formulation: FormulationKind) -> bool:
    """Return whether the double layer on closed bodies is the total pressure there, to second order."""
    return formulation.has_double_layer and is_silent_inside(case, surface, formulation)


def is_silent_inside(case: Case, surface: Surface, formulation: FormulationKind) -> bool:
    """Return whether the total field vanishes inside the bodies.

    It does not if a source lies inside, or if one layer alone passes a wall's data on to the inside.
    """
    keys = ("back_data",) if formulation.damps_interior else ("data", *MOTIONS)
    if not formulation.has_back or any(getattr(entry, key) for entry in case.boundary for key in keys):
        return False
    sources = [wave.position for wave in nominal(case).incident if wave.type != "plane"]
    positions = [off_the_wall(surface, np.array(source)) for source in sources]
    return not len(enclosed(surface, np.reshape(positions, (-1, surface.shape.dimension))))
