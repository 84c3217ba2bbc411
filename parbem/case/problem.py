"""A case with its mesh read and its defaults filled in."""

import math
from functools import cached_property

from parbem.case import limits
from parbem.case.case import Case
from parbem.case.patches import make_patches
from parbem.case.setting import Setting, as_points
from parbem.errors import InputError
from parbem.mesh.surface import Surface

# By default sound crosses this much of a typical edge in a step, which balances the errors in space and time.
_COURANT = 0.6


class Problem:
    def __init__(self, case: Case, setting: Setting, surface: Surface) -> None:
        self.case, self.setting, self.surface, self.chaos = case, setting, surface, setting.chaos
        self.step = case.time.step or float(f"{_COURANT * surface.typical_edge / setting.speed:.2g}")
        self.steps = count_steps(case.time.end, self.step)
        self.patches = make_patches(case, setting.scope, surface)
        self.probes = as_points(case.probes.points, "probes.points")

    @property
    def stride(self) -> float:
        """How far sound goes in a step: the solver's unit of length."""
        return self.setting.speed * self.step

    @cached_property
    def formulation(self) -> str:
        if any(patch.condition != "dirichlet" for patch in self.patches):
            raise InputError("boundary: only Dirichlet conditions can be solved.")
        return "single-layer"

    @cached_property
    def coupling_variables(self) -> list[str]:
        """The random variables in an admittance. If there are any, the modes must be solved together."""
        return [name for name in self.chaos.variables if any(name in p.admittance_inputs for p in self.patches)]

    @property
    def coupled(self) -> bool:
        return bool(self.coupling_variables)


def count_steps(end: float, step: float) -> int:
    ratio = end / step
    if not ratio <= limits.STEPS:
        raise InputError(
            f"time: end/step is {ratio:.3g}, over the limit of {limits.STEPS:,} steps. Both are in seconds."
        )
    return max(1, math.ceil(ratio * (1 - 1e-9)))
