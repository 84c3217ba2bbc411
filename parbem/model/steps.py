"""Chooses the time step, and says which frequencies a mesh and a step resolve."""

import math

import numpy as np

from parbem.case import limits
from parbem.case.case import Case
from parbem.errors import InputError
from parbem.mesh.surface import Surface
from parbem.storage.legacy import conventions_of

# By default sound crosses this much of a typical edge in a step, which balances the errors in space and time.
# benchmarks/convergence.py calibrates these four.
COURANT = 0.6
# A frequency counts as resolved with this many edges in a wavelength, and this many steps in a period.
_EDGES_PER_WAVE = 6
_STEPS_PER_PERIOD = 10
# The default step of a response gives its highest frequency this many steps in a period.
_STEPS_PER_PERIOD_OF_A_RESPONSE = 14
# On a mesh that is finer than that frequency needs it gets this many, so that the step does not waste the mesh.
_STEPS_PER_PERIOD_ON_A_FINE_MESH = 24
# Sound then goes at most this share of the diagonal in a step.
_OF_THE_DIAGONAL = 0.1
# The matrices of a step have entries as the cells times the square of the Courant number. The root of that product
# stays under this number, at which they take about 2 GB.
_DENSEST = 160.0


def mesh_frequency(surface: Surface, speed: float) -> float:
    """Return the frequency in hertz at which the mesh puts the field off by several per cent."""
    return speed / (_EDGES_PER_WAVE * surface.typical_edge)


def step_frequency(step: float) -> float:
    """Return the frequency in hertz at which the step puts the field off by several per cent."""
    return 1 / (_STEPS_PER_PERIOD * step)


def wanted_step(case: Case) -> float | None:
    """Return the step in seconds that the case alone asks for, if any, so that a mesh can be made to suit it."""
    if case.time.step or case.response is None:
        return case.time.step
    return 1 / (_STEPS_PER_PERIOD_OF_A_RESPONSE * float(case.response.hertz[-1]))


def choose_step(case: Case, surface: Surface) -> float:
    """Return the step in seconds: the case's own, or else one that suits the mesh and the response."""
    if case.time.step:
        return case.time.step
    crossing = surface.typical_edge / case.medium.sound_speed
    # A shorter step than the mesh's highest frequency needs gains nothing.
    shortest = crossing * _EDGES_PER_WAVE / _STEPS_PER_PERIOD_OF_A_RESPONSE
    longest = COURANT * crossing
    if case.response is not None and conventions_of(case).steps_by_frequency:
        stride = min(
            _OF_THE_DIAGONAL * surface.bare.diagonal, _DENSEST * surface.typical_edge / math.sqrt(len(surface.cells))
        )
        on_a_fine_mesh = 1 / (_STEPS_PER_PERIOD_ON_A_FINE_MESH * float(case.response.hertz[-1]))
        longest = max(longest, min(on_a_fine_mesh, stride / case.medium.sound_speed))
    return float(f"{np.clip(wanted_step(case) or np.inf, shortest, longest):.2g}")


def count_steps(end: float, step: float) -> int:
    """Return the number of steps that reach the `end`, and refuse too many. Both arguments are in seconds."""
    ratio = end / step
    if not ratio <= limits.STEPS:
        raise InputError(
            f"time: end/step is {ratio:.3g}, over the limit of {limits.STEPS:,} steps. Both are in seconds."
        )
    return max(1, math.ceil(ratio * (1 - 1e-9)))
