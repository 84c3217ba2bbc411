"""How far the discretisation moves and damps a resonance, estimated from the solution at that frequency.

By Rayleigh's quotient, a Galerkin method moves a mode's frequency by half the energy of its error over its own energy.
The first follows from the jumps of the velocity between neighbouring cells. The second is that of the air beside each
cell, as far as that belongs to the cell.
"""

from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.evaluation.frequency.scene import Scene, TimeHarmonicField
from parbem.mesh.proximity.gaps import air_depths
from parbem.numerical_damping import numerical_admittance

# These scale the error from the jumps, and that of a mode without any at kh = 1. They are fitted to rooms, necks and
# tubes in both dimensions, where the true shift is from a third to twice the estimate.
_OF_THE_JUMPS = 0.01
_OF_THE_WAVES = 1e-3


class ModeErrors:
    """The task that gives a mode's "detuning" and numerical "damping" rate, as shares of its angular frequency."""

    def __init__(self, scene: Scene) -> None:
        self._surface = surface = scene.surface.bare
        self._time = scene.free_field.time
        depths = air_depths(surface, np.arange(len(surface.cells)))
        self._depths = np.where(np.isfinite(depths), depths, 0).sum(axis=0)

    @property
    def can_resonate(self) -> bool:
        """Whether any wall faces another."""
        return bool(self._depths.any())

    def __call__(self, harmonic: TimeHarmonicField) -> dict[str, Array]:
        """Return the two errors for each source."""
        surface, time, k = self._surface, self._time, harmonic.wavenumber
        columns = len(harmonic.sources), harmonic.scene.reduced_modes

        def squares(values: Array) -> Array:
            return (np.abs(values) ** 2).reshape(len(values), *columns).sum(axis=2)

        single = harmonic.single[: len(surface.cells)]
        pairs = surface.neighbours
        one, other = surface.edge_cells[pairs].T
        # Between graded cells a jump belongs to the smaller one.
        weights = 2 / np.sum(1 / self._weights[pairs], axis=1)
        velocities = squares(single)
        error = weights @ squares(single[one] - single[other])
        if harmonic.double is not None:
            at_corners = harmonic.double[surface.cells]
            velocities = velocities + k**2 * squares(at_corners.mean(axis=1))
            slopes = (self._outward_slopes @ at_corners).reshape(surface.cells.size, -1)
            error = error + weights @ squares(slopes[pairs].sum(axis=1))
            # Beyond a rim the jump has no slope.
            error = error + self._weights[surface.free_edges] @ squares(slopes[surface.free_edges])
        energy = np.maximum((np.where(self._depths > 0, self._depths, 1 / k) * surface.areas) @ velocities, 1e-300)
        added = numerical_admittance(time.scheme, time.stride / surface.typical_edge, np.array(k * time.stride))
        return {
            "detuning": np.maximum(_OF_THE_JUMPS * error / energy, _OF_THE_WAVES * (k * surface.typical_edge) ** 2),
            "damping": added * (surface.areas @ velocities) / (2 * k * energy),
        }

    @cached_property
    def _gradients(self) -> Array:
        return self._surface.shape.hat_gradients(self._surface.corners)

    @cached_property
    def _outward_slopes(self) -> Array:
        """The slope of each corner's hat across each side of its cell, as (cell, side, corner)."""
        outward = -self._gradients / np.linalg.norm(self._gradients, axis=2, keepdims=True)
        return outward @ self._gradients.swapaxes(1, 2)

    @cached_property
    def _weights(self) -> Array:
        """The volume in which a jump at each half edge disturbs the air: its cell's area times its height."""
        return (self._surface.areas[:, None] / np.linalg.norm(self._gradients, axis=2)).ravel()
