"""Continues a run without end. Once the pulse has passed, all that is left is a sum of damped oscillations.

Their poles are those of a matrix pencil (ESPRIT) of the sketch. They are the same for all of the surface, so the
continuation of any series is one linear map of its last steps.
"""

import numpy as np

from parbem.arrays import Array

# Of a source's whole sound: what is weaker is noise.
_FLOOR = 1e-6
_MOST_STEPS, _FEWEST_STEPS, _SHIFTS = 3000, 12, 32


class Ringing:
    def __init__(self, series: Array, quiet: int) -> None:
        """`series` is (step, channel), and has no load from step `quiet` on."""
        free = series[max(quiet + (len(series) - quiet) // 6, len(series) - _MOST_STEPS) :]
        # Shifted copies tell apart the modes that sound alike on the surface.
        shifts = np.unique((np.linspace(0, 1, _SHIFTS) ** 1.5 * (len(free) // 3)).astype(int))
        self.width = len(free) - shifts[-1] if len(free) >= _FEWEST_STEPS else 0
        products, width = free @ free.T, self.width
        energies, shapes = np.linalg.eigh(
            sum(products[at : at + width, at : at + width] for at in shifts) / len(shifts)
        )
        shapes = shapes[:, (energies > _FLOOR**2) & (np.arange(width) >= width // 2)]
        self._poles, modes = np.linalg.eig(np.linalg.lstsq(shapes[:-1], shapes[1:], rcond=None)[0])
        self._sizes = (shapes[-1:] @ modes).T * np.linalg.solve(modes, shapes.T)

    def beyond(self, delays: Array) -> Array:
        """(delay, one of the last `width` steps): for the sum over k ≥ 1 of delayᵏ times the value k steps on."""
        ratios = delays[:, None] * self._poles
        return ratios / (1 - ratios) @ self._sizes

    def later(self, steps: Array) -> Array:
        """The same for the values so many steps on. Nothing grows."""
        return ((self._poles / np.maximum(np.abs(self._poles), 1)) ** steps[:, None] @ self._sizes).real
