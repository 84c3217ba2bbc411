"""The power that the surface radiates for an excitation of rms 1.

Powers are quadratic forms of (source, reduced mode, reduced mode).
"""

import math

import numpy as np

from parbem.arrays import Array
from parbem.evaluation.frequency.scene import TimeHarmonicField
from parbem.evaluation.quadrature import MID_EDGE_RULE
from parbem.evaluation.silence import is_stirred
from parbem.mesh.surface import Surface
from parbem.sources.incident import PointSource

# The intensity on the surface takes over between these Helmholtz numbers ka, and between these shares of active in
# apparent power. Below either, a small error of phase swamps the active power. tests/evaluation/test_power.py
# checks both.
_LARGE_BODY = 4.0, 6.0
_ACTIVE = 0.3, 0.6
# The incident wave is differenced over this share of an edge, which large coordinates still resolve.
_SHIFT = 1e-2


def radiated_power(harmonic: TimeHarmonicField) -> Array:
    """Integrate the far field, which always holds.

    Its cost grows with the square of ka, so for large closed bodies the intensity on the surface is a shortcut.
    """
    scene = harmonic.scene
    if scene.ground or scene.has_source_by_a_wall or not scene.is_silent_inside or not scene.surface.closed.all():
        return power_far_away(harmonic)
    # A stirred interior costs a radiator's power under 0.01 dB, but a scatterer's over 0.1 dB.
    if scene.case.incident and is_stirred(scene.free_field, scene.formulation):
        return power_far_away(harmonic)
    largeness = np.interp(harmonic.wavenumber * _equivalent_radius(scene.surface), _LARGE_BODY, (0, 1))
    if largeness == 0:
        return power_far_away(harmonic)
    active, apparent = power_on_the_surface(harmonic)
    share = np.einsum("sdd->s", active) / np.maximum(apparent, 1e-300)
    weight = largeness * np.interp(share, _ACTIVE, (0, 1))[:, None, None]
    if weight.min() == 1:
        return active
    return weight * active + (1 - weight) * power_far_away(harmonic)


def _equivalent_radius(surface: Surface) -> float:
    """Return the radius of the sphere with the same area, or of the circle with the same length."""
    area = float(surface.areas.sum())
    if surface.shape.dimension == 2:
        return area / (2 * math.pi)
    return math.sqrt(area / (4 * math.pi))


def power_on_the_surface(harmonic: TimeHarmonicField) -> tuple[Array, Array]:
    """Return the power of the scattered field from its intensity on the surface, and each source's apparent power.

    This holds for closed bodies that are silent inside.
    """
    scene, k = harmonic.scene, harmonic.wavenumber
    surface = scene.surface
    hats = MID_EDGE_RULE[surface.shape.dimension]
    shift = _SHIFT * surface.typical_edge
    active = np.zeros(())
    squares = np.zeros((2, len(harmonic.sources)))
    for hat in hats:
        slope = -harmonic.single
        positions = hat @ surface.corners
        pressure = 0 * slope if harmonic.double is None else np.einsum("v,cvk->ck", hat, harmonic.double[surface.cells])
        if scene.case.incident:
            above, below = (harmonic.incident(positions + sign * shift * surface.normals) for sign in (1, -1))
            pressure = pressure - (above + below) / 2
            slope = slope - (above - below) / (2 * shift)
        weights = surface.areas / len(hats) / (k * scene.free_field.speed * scene.case.medium.density)
        active = active + _forms(harmonic, weights, pressure, 1j * slope)
        squares += [np.einsum("sdd->s", _forms(harmonic, weights, part, part)) for part in (pressure, slope)]
    return active, np.sqrt(squares.prod(axis=0))


def power_far_away(harmonic: TimeHarmonicField, total: bool = False) -> Array:
    """Return the integral of the far field's intensity. With `total` it includes the point sources' own field.

    The layers' plane waves have a bounded order, so that a rule over the directions sums them exactly.
    """
    scene = harmonic.scene
    positions = scene.lumping.positions
    if total:
        waves = (wave for own in scene.placements for wave, _ in own)
        positions = np.vstack([positions, *(wave.position for wave in waves if isinstance(wave, PointSource))])
    directions, weights = _all_around(
        harmonic.wavenumber * scene.surface.images.of_points(positions), scene.surface.ground is not None
    )
    field = harmonic.far(directions, total)
    return _forms(harmonic, weights / (scene.case.medium.density * scene.free_field.speed), field, field)


def _forms(harmonic: TimeHarmonicField, weights: Array, one: Array, other: Array) -> Array:
    """Return the symmetric real part of the weighted product of two fields of (point, column), for each source."""
    one, other = (values.reshape(len(values), len(harmonic.sources), -1) for values in (weights[:, None] * one, other))
    products = (one.transpose(1, 2, 0) @ other.conj().transpose(1, 0, 2)).real
    return (products + products.transpose(0, 2, 1)) / 2


def _all_around(positions: Array, over_ground: bool) -> tuple[Array, Array]:
    """Return the directions and weights of a rule for the far field of sources at positions times the wavenumber.

    Its pole is the vertical over a ground, and otherwise the longest axis.
    """
    positions = positions - (positions.min(axis=0) + positions.max(axis=0)) / 2
    pole = positions.shape[1] - 1 if over_ground else int(np.ptp(positions, axis=0).argmax())
    order = _order(positions)
    around = _order(np.delete(positions, pole, axis=1))
    if positions.shape[1] == 2 and not over_ground:
        angles = np.linspace(0, 2 * np.pi, 2 * order, endpoint=False)
        weights = np.full(2 * order, np.pi / order)
        return np.stack([np.cos(angles), np.sin(angles)], axis=1), weights
    count = 2 * order if positions.shape[1] == 2 else order
    if over_ground:
        # An absorbing ground's reflection changes quickly near the horizon, where Gauss points are dense.
        count += 8
    nodes, weights = np.polynomial.legendre.leggauss(count)
    if positions.shape[1] == 2:
        return np.stack([np.sin(np.pi / 2 * nodes), np.cos(np.pi / 2 * nodes)], axis=1), np.pi / 2 * weights
    if over_ground:
        nodes, weights = (nodes + 1) / 2, weights / 2
    heights, angles = (v.ravel() for v in np.meshgrid(nodes, np.linspace(0, 2 * np.pi, 2 * around, endpoint=False)))
    radii = np.sqrt(1 - heights**2)
    directions = np.stack([heights, radii * np.cos(angles), radii * np.sin(angles)], axis=1)
    return np.roll(directions, pole, axis=1), np.tile(weights * np.pi / around, 2 * around)


def _order(positions: Array) -> int:
    """Return the highest order of the harmonics that sources at these positions radiate."""
    radius = float(np.linalg.norm(positions, axis=1).max())
    return math.ceil(radius + 1.5 * radius ** (1 / 3)) + 3
