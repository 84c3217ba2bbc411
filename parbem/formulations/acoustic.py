"""The acoustic formulation, u = Sp − Dφ, which solves any mix of conditions.

The front has ∂u/∂ν − αu̇ = f, and the back ∂u/∂ν + βu̇ = g, where α and β are normalised admittances.
With Σ = α + β and b = (β − α)/2Σ:

    Vṗ − Kφ̇ + p/Σ + bφ̇        = (g − f)/Σ   − ∂u_inc/∂t
    K′p + Wφ − bp + (αβ/Σ)φ̇   = (βf + αg)/Σ − ∂u_inc/∂ν

A cell that is flush with the ground has no back and no φ, so only the first equation holds there, with β = 0.

The spline scheme weights the retarded operators with sinc⁴(θ/2). A causal weight on the local terms is passive only
where b = 0 and α is a constant, so elsewhere they and the data go without. On a closed body, that changes the field in
its fictitious interior by O(θ²), and the field in the air by O(θ⁴).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from parbem.arrays import Array
from parbem.boundaries.formulations import AcousticEquation
from parbem.chaos.separated import Value
from parbem.formulations.boundary_data import NEARLY_HARD, BoundaryData, gauss_times
from parbem.formulations.coefficients import coefficients
from parbem.formulations.correction import share_of_v, spline_weighting, undamped, undamping
from parbem.formulations.formulation import Formulation, Layer
from parbem.formulations.wall_state import WallState
from parbem.history.past import Retarded, Unknown
from parbem.integrals.integrator import Integrator
from parbem.integrals.partition import Partition
from parbem.marching.terms import Equations, Memory, Term
from parbem.model.model import Model
from parbem.model.walls.patches import Patch
from parbem.operators.boundary import Boundary

# Inside a body β is ours to choose. Outside this range β = α would hardly damp the interior's resonances.
_ABSORBING = 0.05, 20.0


class Acoustic(Formulation):
    """The two equations above, for the densities p on the cells and φ on the vertices."""

    kind = AcousticEquation

    def __init__(self, model: Model, boundary: Boundary, corrected: bool) -> None:
        super().__init__(model, boundary, corrected)
        free = ~model.surface.rim
        for patch in model.patches:
            if patch.condition.fixes_pressure and not patch.closed:
                free[model.surface.cells[patch.cells]] = False
        self.layers = [Layer(boundary.constants)]
        if not model.surface.flush.all():
            self.layers.append(Layer(boundary.jumps(free), sign=-1.0))
        p, rate = Unknown(0), Unknown(1).rate
        # These are p and φ̇ as the local terms take them.
        if corrected:
            self._local = undamped(p), undamped(rate)
        elif model.time.hat_in_time:
            self._local = p.mean, rate
        else:
            self._local = p, rate

    def equations(self) -> Equations:
        """Return the left-hand sides of the two equations, or of the first alone if all cells are flush."""
        boundary, mass = self.boundary, self.boundary.mass
        p, phi = Unknown(0), Unknown(1)
        local_p, local_rate = self._local
        constants = self.spaces[0]
        impedance, b, admittance = coefficients(self.model, self._coefficients, 3)
        v = Retarded(self._on_p(boundary.single_layer()))
        first = [Term(v, p.rate), Term(mass(constants, constants), local_p, impedance)]
        if self.corrected:
            first.append(Term(mass(constants, constants), undamping(p, 0.5), share_of_v(boundary.surface)))
        weighted = []
        if self.model.time.is_spline and any(map(self._is_weighted, self.model.patches)):
            weighted = coefficients(self.model, self._weighted_coefficients, 2)
            first.append(Term(mass(constants, constants), spline_weighting(p), weighted[0]))
        # Flush cells and soft screens have no φ.
        if len(self.layers) == 1:
            return [first]
        linears = self.spaces[1]
        if not linears.size:
            return [first, []]
        double = boundary.double_layer(linears)
        first += [Term(Retarded(double), -phi.rate), Term(mass(constants, linears), local_rate, b)]
        second = [
            Term(Retarded(self._on_p(double), True), p),
            Term(Retarded(boundary.hypersingular(linears)), phi),
            Term(mass(linears, constants), -local_p, b),
            Term(mass(linears, linears), local_rate, admittance),
        ]
        if self.corrected:
            second.append(Term(mass(linears, linears), undamping(phi.rate, 0.5)))
        if weighted:
            second.append(Term(mass(linears, linears), spline_weighting(phi.rate), weighted[1]))
        return [first, second]

    def _on_p(self, integrator: Integrator) -> Integrator:
        """Return an operator for p, which the paper's scheme takes as piecewise linear in time."""
        return replace(integrator, smoother=1) if self.model.time.hat_in_time else integrator

    def memories(self, partition: Partition, basis: Array, source: int, parity: int = 0) -> Sequence[Memory]:
        """Return a wall state for each patch that has a material and some of this rank's cells."""
        shares = [partition(space) for space in self.spaces]
        own = np.any([share.cells() for share in shares], axis=0)
        states = []
        for patch in self.model.patches:
            if patch.has_material and len(cells := patch.cells[own[patch.cells]]):
                states.append(WallState(self.model, patch, cells, shares, self._local, basis, source, parity))
        return states

    def load(self, wall: BoundaryData, step: int) -> Sequence[Value]:
        """Return the right-hand side of each equation, integrated over a step."""
        return self._load(wall, step)[: len(self.layers)]

    def _load(self, wall: BoundaryData, step: int) -> tuple[Value, Value]:
        patch = wall.patch
        rate, slope = wall.incident_changes(step)
        if patch.condition.fixes_pressure and patch.front.data is not None:
            pressure = wall.smoothed_pressure_data if self._is_weighted(patch) else wall.pressure_data
            change = pressure(step + 1) - pressure(step)
            return change - rate, -change - slope
        if patch.flush and self.model.free_field.open_ground:
            rate = rate - slope * self._for_data(wall, step + 0.5)[0]
        if not patch.data_expressions:
            return -rate, -slope
        early, late = (self._data(wall, time) for time in gauss_times(step))
        return 0.5 * (early[0] + late[0]) - rate, 0.5 * (early[1] + late[1]) - slope

    def _coefficients(self, wall: BoundaryData, time: float) -> tuple[Value, Value, Value]:
        """Return 1/Σ, b and αβ/Σ."""
        if wall.patch.condition.fixes_pressure:
            return 0.0, -0.5, 1.0
        if wall.patch.flush:
            alpha = wall.faded(wall.admittance(wall.patch.front, time) + NEARLY_HARD)
            return 1 / alpha, 0.0, 0.0
        alpha, beta = self._admittances(wall, time)
        if beta is alpha:
            return 0.5 / alpha, 0.0, 0.5 * alpha
        return 1 / (alpha + beta), 0.5 * (beta - alpha) / (alpha + beta), alpha * beta / (alpha + beta)

    def _is_weighted(self, patch: Patch) -> bool:
        """Return whether the spline scheme weights the local terms and the data of a patch."""
        if patch.condition.fixes_pressure:
            return not patch.closed
        is_constant = not patch.has_material and "t" not in patch.admittance_inputs
        return is_constant and (patch.flush or self._has_equal_sides(patch))

    def _weighted_coefficients(self, wall: BoundaryData, time: float) -> tuple[Value, Value]:
        """Return 1/Σ and αβ/Σ where the spline scheme weights them, and 0 elsewhere."""
        if not self._is_weighted(wall.patch):
            return 0.0, 0.0
        impedance, _, admittance = self._coefficients(wall, time)
        return impedance, admittance

    def _for_data(self, wall: BoundaryData, time: float) -> tuple[Value, Value]:
        """Return 1/Σ and b as the data take them. Where there is a material, a `WallState` adds the rest."""
        return (0.5, 0.0) if wall.patch.has_material else self._coefficients(wall, time)[:2]

    def _data(self, wall: BoundaryData, time: float) -> tuple[Value, Value]:
        """Return (g − f)/Σ and (βf + αg)/Σ."""
        condition = wall.patch.condition
        sides = wall.slope_data, wall.back_data
        f, g = (wall.smoothed(side, time) if self._is_weighted(wall.patch) else side(time) for side in sides)
        f = condition.slope_sign * f
        if condition.has_data_on_both_sides and wall.patch.is_screen:
            # Both sides of the screen move together.
            return 0.0, f
        impedance, b = self._for_data(wall, time)
        return (g - f) * impedance, 0.5 * (f + g) + b * (f - g)

    def _admittances(self, wall: BoundaryData, time: float) -> tuple[Value, Value]:
        """Return α and β. They are one and the same object if the back takes the front's admittance."""
        patch = wall.patch
        alpha = wall.admittance(patch.front, time)
        if self._has_equal_sides(patch):
            if not patch.closed or patch.back.data is not None:
                alpha = alpha + NEARLY_HARD
            return alpha, alpha
        if patch.back.has_admittance:
            return alpha + NEARLY_HARD, wall.admittance(patch.back, time) + NEARLY_HARD
        if patch.has_material:
            return alpha + NEARLY_HARD, 1.0 + NEARLY_HARD
        return alpha, 1.0

    def _has_equal_sides(self, patch: Patch) -> bool:
        """Return whether the back of a patch takes the front's admittance."""
        if patch.back.has_admittance or (patch.closed and patch.has_material):
            return False
        if patch.closed and patch.back.data is None:
            given = patch.front.alpha
            lowest, highest = self.model.admittance_ranges[patch, given.key] if given else (0, 0)
            return _ABSORBING[0] <= lowest and highest <= _ABSORBING[1]
        return True
