"""What the materials of a patch remember.

A material's admittance α acts as its first tap, plus what it remembers of earlier steps. The first goes into the step's
matrix, and the second counts as data. With the front's −u̇ as q, and the back's as q − φ̇:

    αq − β(φ̇ − q) = p + f − g

Each corner of a cell has its own states, at each Gauss node of the material's variables. The weights of those nodes are
positive and each filter is passive, so the Galerkin system is passive too.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from parbem.arrays import Array
from parbem.chaos.rules import Rule
from parbem.chaos.separated import Value, factors
from parbem.formulations.boundary_data import NEARLY_HARD, BoundaryData, admittance_rule, load_rules, over_step
from parbem.history.past import Unknown
from parbem.integrals.partition import Share
from parbem.marching.terms import Values
from parbem.materials.filters import Filter, FilterBank
from parbem.model.model import Model
from parbem.model.walls.patches import Patch, Side


class WallState:
    """The states of the filters on this rank's cells of one patch, for one source and parity. It is a `Memory`.

    `arguments` are p and φ̇ as the local terms take them. The load has passed the data on as if α and β were 1, and
    this adds the rest.
    """

    def __init__(
        self,
        model: Model,
        patch: Patch,
        cells: Array,
        shares: Sequence[Share],
        arguments: Sequence[Unknown],
        basis: Array,
        source: int,
        parity: int,
    ) -> None:
        surface = model.surface
        rule = admittance_rule(model, patch)
        self._basis = basis
        self._arguments = arguments[:1] if patch.flush else arguments
        self._lifting = rule.lifting() if rule.nodes else np.eye(basis.shape[1])[None]
        hats, weights = surface.shape.rule()
        # A flush cell has only p, so one state does for all of its corners.
        shapes = np.ones((len(hats), 1)) if patch.flush else hats
        corners = shapes.shape[1]
        mass = shapes.T @ (weights[:, None] * shapes)
        self._projection = np.linalg.solve(mass, shapes.T * weights)
        areas = surface.areas[cells] / model.time.stride ** (surface.shape.dimension - 1)
        tested = np.linalg.lstsq(shapes, hats, rcond=None)[0]
        self._tests = [share.testing(cells, mass @ tested, np.outer(areas, np.ones(corners))) for share in shares]
        self._unknowns = [share.space.corner_unknowns[cells, :corners].ravel() for share in shares]
        self._latest: deque[list[Array]] = deque(maxlen=max(len(argument.taps) for argument in self._arguments))

        self._entries = entries = len(cells) * corners
        front = _filters(model, patch.front, rule)
        if patch.back.has_admittance:
            back = _filters(model, patch.back, rule)
        elif patch.is_screen:
            back = front
        else:
            back = [Filter(0.0 if patch.flush else 1.0)] * len(rule)
        self._front, self._back = (FilterBank(side, entries * self._lifting.shape[1]) for side in (front, back))
        self._fade = np.tile(patch.fade_of(cells), self._lifting.shape[1]) if patch.is_apron else 1.0
        self._alpha = (self._front.direct + NEARLY_HARD) * self._fade
        self._beta = self._back.direct + (0.0 if patch.flush else NEARLY_HARD)

        is_in_open_ground = patch.flush and not patch.is_apron and model.free_field.open_ground
        rules = load_rules(model, patch) if patch.data_expressions or is_in_open_ground else []
        symmetry = model.symmetry
        self._walls = [
            (BoundaryData(model, patch, *symmetry.folding.hats_in(copy, cells, hats), one, source), one, weight)
            for copy, weight in zip(symmetry.parities, symmetry.splitting[symmetry.parities.index(parity)], strict=True)
            for one in rules
        ]
        self._prepared: tuple[int, Array, Array, Array | float, Array | float] | None = None

    def add_to(self, loads: Sequence[Array], step: int) -> None:
        """Add what the filters remember, and the rest of the data, to this rank's rows of each equation's load."""
        front, back, f, g = self._sides(step)
        shared = 1 / (self._alpha + self._beta)
        first = shared * (back - front) - 0.5 * (g - f)
        second = shared * (self._beta * front + self._alpha * back) - 0.5 * (f + g)
        parts = (first, second)[: len(self._arguments)]
        for load, (rows, testing), values in zip(loads, self._tests, parts, strict=False):
            load[rows] += testing @ (values.reshape(-1, self._entries).T @ self._flat_lifting)

    def append(self, unknowns: Values, step: int) -> None:
        """Advance the filters of both sides by a step, given its solution."""
        front, back, _, _ = self._sides(step)
        latest = [np.zeros((len(rows), self._basis.shape[1])) for rows in self._unknowns[: len(self._arguments)]]
        for number, (values, rows) in enumerate(zip(latest, self._unknowns, strict=False)):
            values[rows >= 0] = unknowns(number, rows[rows >= 0])
        self._latest.appendleft(latest)
        p = self._argument(0)
        rate = self._argument(1) if len(self._arguments) > 1 else 0.0
        q = (p + self._beta * rate + front - back) / (self._alpha + self._beta)
        self._front.append(q)
        self._back.append(rate - q)

    def _argument(self, number: int) -> Array:
        """Return p or φ̇ in the latest step, lifted to the nodes."""
        taps = self._arguments[number].taps
        return self._lifted(sum(tap * earlier[number] for tap, earlier in zip(taps, self._latest, strict=False)))

    @property
    def _flat_lifting(self) -> Array:
        return self._lifting.reshape(-1, self._lifting.shape[2])

    def _lifted(self, modes: Value) -> Array:
        """Return values of the shape (entry, reduced mode) at the nodes, as (node, other mode and entry)."""
        return (self._flat_lifting @ np.transpose(modes)).reshape(len(self._lifting), -1)

    def _sides(self, step: int) -> tuple[Array, Array, Array | float, Array | float]:
        """Return the data of the front and the back less what their filters remember, and the data themselves."""
        if self._prepared is None or self._prepared[0] != step:
            f: Array | float = 0.0
            g: Array | float = 0.0
            for wall, rule, weight in self._walls:
                front = over_step(wall.slope_data, step) - wall.slope_in_the_ground(step)
                f = f + weight * self._at_corners(front, rule)
                g = g + weight * self._at_corners(over_step(wall.back_data, step), rule)
            self._prepared = step, f - self._fade * self._front.remembered(), g - self._back.remembered(), f, g
        return self._prepared[1:]

    def _at_corners(self, value: Value, rule: Rule) -> Array | float:
        """Return a value at the quadrature points, projected on the corners and lifted to the nodes."""
        if isinstance(value, float | int) and value == 0:
            return 0.0
        corners, points = self._projection.shape
        random, spatial = factors(value, len(rule), self._entries // corners * points)
        spatial = (spatial.reshape(-1, points) @ self._projection.T).reshape(len(spatial), -1)
        modes = rule.project(spatial) if random is None else rule.project(random) @ spatial
        return self._lifted(modes.T @ self._basis)


def _filters(model: Model, side: Side, rule: Rule) -> list[Filter]:
    """Return the filter at each node of the rule, for one side of a patch, which has a material or an admittance."""
    material = side.material if side.alpha is None else model.free_field.materials.constant(side.alpha)
    return material.filters(rule.nodes, model.time.step) if material else []
