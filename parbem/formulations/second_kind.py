"""u = Sp with (−½ + K′)p − αVṗ = f, for hard and absorbing walls. An open surface has air only in front."""

from collections.abc import Sequence

from parbem.case.problem import Problem
from parbem.chaos.separated import Value
from parbem.formulations.coefficients import coefficients
from parbem.formulations.formulation import Formulation, Layer
from parbem.formulations.site import Site, over_step
from parbem.marching.terms import Equations, Term, Unknown
from parbem.operators.boundary import Boundary
from parbem.operators.retarded import RetardedOperator


class SecondKind(Formulation):
    def __init__(self, problem: Problem, boundary: Boundary) -> None:
        super().__init__(problem, boundary)
        self.layers = [Layer(boundary.constants)]
        absorbs = any(patch.alpha for patch in problem.patches)
        self.operators = [(boundary.double_layer(boundary.constants), True)]
        self.operators += [(boundary.single_layer(), False)] * absorbs

    def equations(self, operators: Sequence[RetardedOperator]) -> Equations:
        k_adjoint, *single_layer = operators
        p, constants = Unknown(0), self.boundary.constants
        (alpha,) = coefficients(self.problem, lambda site, time: [site.value(site.patch.alpha, time)], 1)
        half = Term(self.boundary.mass(constants, constants), Unknown(0, -0.5))
        return [[half, Term(k_adjoint, p), *(Term(v, -p.rate, alpha) for v in single_layer)]]

    def load(self, site: Site, step: int) -> Sequence[Value]:
        rate, slope = site.incident_changes(step)
        data = over_step(site.slope_data, step) * (-1 if site.patch.condition == "neumann" else 1)
        absorbed = site.value(site.patch.alpha, step + 0.5) * rate if self.problem.setting.waves else 0.0
        return [data - slope + absorbed]
