"""u = Dψ with Wψ = f, for Neumann conditions."""

from collections.abc import Sequence

import numpy as np

from parbem.case.problem import Problem
from parbem.chaos.separated import Value
from parbem.errors import InputError
from parbem.formulations.formulation import Formulation, Layer
from parbem.formulations.site import Site, over_step
from parbem.marching.terms import Equations, Term, Unknown
from parbem.operators.boundary import Boundary
from parbem.operators.retarded import RetardedOperator


class Hypersingular(Formulation):
    def __init__(self, problem: Problem, boundary: Boundary) -> None:
        super().__init__(problem, boundary)
        if problem.surface.rim.all():
            raise InputError("mesh: every vertex lies on a screen's rim, where the unknown is zero. Refine the mesh.")
        space = boundary.linears(~problem.surface.rim)
        self.layers = [Layer(space)]
        # With net volume flow ψ gains a term linear in t, which W must annihilate to more than single precision.
        self.operators = [(boundary.hypersingular(space, np.float64), False)]

    def equations(self, operators: Sequence[RetardedOperator]) -> Equations:
        return [[Term(operators[0], Unknown(0))]]

    def load(self, site: Site, step: int) -> Sequence[Value]:
        return [over_step(site.slope_data, step) + site.incident_changes(step)[1]]
