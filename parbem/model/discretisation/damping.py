"""Estimates from which frequency on the time scheme's own damping lowers the level of a band.

Walls of admittance α damp sound at the rate αcA/2V. By Sabine's balance it lasts for V/(cΣαA) in a closed room. In the
open it is taken to pass once through the walls that face each other.
"""

import numpy as np

from parbem.arrays import Array
from parbem.mesh.proximity.gaps import air_depths, some_cells
from parbem.mesh.surface import Surface
from parbem.model.free_field import FreeField
from parbem.model.walls.patches import Patch
from parbem.numerical_damping import numerical_admittance

# This is 0.5 dB.
_MOST_NEPERS = 0.0576
# These frequencies are tried, in radians a step.
_ANGLES = np.geomspace(1e-3, np.pi, 400)


def damping_frequency(free_field: FreeField, alphas: dict[Patch, float]) -> float:
    """Return that frequency in hertz, or Nyquist's. `alphas` has each patch's mean admittance, but for materials."""
    surface, time = free_field.surface, free_field.time
    added = numerical_admittance(time.scheme, time.stride / surface.typical_edge, _ANGLES)
    if surface.is_room:
        absorption = sum(
            surface.areas[patch.cells].sum() * _conductance(free_field, patch, alpha) for patch, alpha in alphas.items()
        )
        volume = abs(surface.cone_volumes[surface.closed].sum())
        nepers = added * surface.areas.sum() / (2 * absorption + volume / (time.steps * time.stride))
    else:
        nepers = added * _length_over_depth(surface) / 2
    return float(_ANGLES[nepers > _MOST_NEPERS].min(initial=np.pi) / (2 * np.pi * time.step))


def _conductance(free_field: FreeField, patch: Patch, alpha: float) -> Array | float:
    """Return the real part of a wall's admittance. A wall that is softer than the air absorbs as its inverse does."""
    if patch.front.material is None:
        return alpha / max(alpha, 1) ** 2
    admittance = patch.front.material.filters(free_field.medians, free_field.time.step)[0](1j * _ANGLES)
    return np.maximum(admittance.real, 0) / np.maximum(np.abs(admittance), 1) ** 2


def _length_over_depth(surface: Surface) -> float:
    """Return the extent of the walls that face others over their V/A, times their share of the area."""
    cells = some_cells(surface)
    depths = air_depths(surface, cells)
    depths = np.where(np.isfinite(depths), depths, 0).sum(axis=0)
    if not (facing := depths > 0).any():
        return 0.0
    areas = surface.areas[cells]
    length = np.linalg.norm(np.ptp(surface.centroids[cells[facing]], axis=0))
    return float(length / np.average(depths[facing], weights=areas[facing]) * np.average(facing, weights=areas))
