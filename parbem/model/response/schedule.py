"""How long a run for a frequency response may go on, and when it asks whether the sound has died down."""

import math
from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.errors import InputError
from parbem.mesh.surface import Surface

# Above this many times what the mesh and the step resolve, a frequency gets no value.
BEYOND_REACH = 2.0
# A run goes on for this many steps after the last echo, to show how the sound decays.
_OBSERVED_STEPS = 24
# After the pulse, a run is laid out for so many crossings of the scene: at first, and at the most.
_AT_FIRST = 8
_MOST = 100
# So many steps are added to each of those.
_SPARE_STEPS = 100
# The tail of a wave in a cross-section is followed for at most this many steps.
_MOST_STEPS_FOR_A_TAIL = 20_000


def crossing_steps(surface: Surface, stride: float) -> int:
    """Return the steps that sound needs from any part of the surface or its images to any other."""
    points = surface.images.of_points(surface.vertices)
    radius = np.linalg.norm(points - (points.min(axis=0) + points.max(axis=0)) / 2, axis=1).max()
    return math.ceil(2 * radius / stride)


def within_reach(frequencies: Array, resolved: float) -> Array:
    """Return the frequencies that get a value, given the highest `resolved` one. Refuse if none is left."""
    if not len(reached := frequencies[frequencies <= BEYOND_REACH * resolved]):
        raise InputError(
            f"response.frequencies: all are far above the {resolved:,.4g} Hz that the mesh and the step resolve. "
            "Lower mesh.max_edge to an eighth of the shortest wavelength, and check mesh.unit."
        )
    return reached


@dataclass(frozen=True)
class Schedule:
    """The times that decide the length of a run for a frequency response.

    Attributes
    ----------
    quiet : int
        The step after which the pulse has passed the whole surface.
    crossing : int
        The number of steps that sound needs to cross the scene.
    """

    quiet: int
    crossing: int

    @property
    def shortest(self) -> int:
        """The fewest steps that a run can have."""
        return self.quiet + self.crossing + _OBSERVED_STEPS

    def horizons(self, slow_period: float) -> list[int]:
        """Return the numbers of steps for which a run may be laid out, in ascending order.

        A run is laid out for the first, and for the next only if it still rings then. `slow_period` is the period
        of the lowest frequency in steps where waves have tails, and 0 elsewhere.
        """
        first = self.quiet + _AT_FIRST * self.crossing + _SPARE_STEPS
        last = self.quiet + int(max(_MOST * self.crossing + _SPARE_STEPS, min(2 * slow_period, _MOST_STEPS_FOR_A_TAIL)))
        return [first, last]

    def checks(self, horizons: list[int]) -> set[int]:
        """Return the steps at which the run tests whether the sound has died down."""
        steps = [self.shortest]
        while steps[-1] < horizons[-1]:
            steps.append(steps[-1] + max(12, self.crossing // 4, (steps[-1] - self.quiet) // 6))
        return {*steps, *horizons}
