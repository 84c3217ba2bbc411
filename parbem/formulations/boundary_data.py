"""The data of a case on some cells, in the solver's units: a step is 1, and so is the speed of sound."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.chaos.rules import Rule
from parbem.chaos.separated import Value, is_slim, variable
from parbem.environment.echo import EchoAtPoints
from parbem.expressions.sampling import Sampler
from parbem.expressions.scope import Expression
from parbem.model.model import Model
from parbem.model.walls.patches import Patch, Side
from parbem.time_grid import SPLINE_OFFSET

# A screen that is hard on both sides has Σ = 0, and p = g − f. This much admittance enforces that.
NEARLY_HARD = 1e-10
# The waves' latest values are kept whole if the nodes times the cells times the waves are at most this many.
_MOST_KEPT = 200_000


class BoundaryData:
    """The boundary data, the admittances and the incident waves at points on some cells of one patch.

    The points have the barycentric coordinates `hats`, or are the centroids if that is None. Random values are given at
    the nodes of the `rule`. Only one `source` is active, at the position that the rule's first node gives it. All times
    are in steps.
    """

    def __init__(
        self, model: Model, patch: Patch, cells: Array, hats: Array | None, rule: Rule, source: int = 0
    ) -> None:
        self.patch = patch
        self._model = model
        self._source = source
        is_active = patch.source == source
        self._data = patch.front.data if is_active else None
        self._back_data = patch.back.data if is_active else None
        self._sampler = Sampler.on_cells(model.free_field.scope.constants, rule.nodes, model.surface, cells, hats)
        self._nodes = rule.nodes
        self._fade = patch.fade_of(cells).repeat(1 if hats is None else hats.shape[-2])
        waves = model.free_field.waves_of(source, rule.nodes) if is_loaded(model, patch) else []
        self._rays = [wave.ray(self._sampler.points, model.time) for wave in waves]
        self._has_small_tables = len(rule) * len(model.surface.cells) * len(model.free_field.waves) <= _MOST_KEPT
        self._step_end: dict[int, list[Value]] = {}
        self._latest: dict[float, list[Value]] = {}
        self._weakening: dict[float, list[Value]] = {}

    @property
    def is_silent(self) -> bool:
        """Whether neither an incident wave nor boundary data load these points."""
        return not (self._rays or self._data or self._back_data)

    @cached_property
    def _echoes(self) -> list[EchoAtPoints]:
        tables = self._model.echoes(self._nodes) if self._rays else []
        return [
            table.at(self._sampler.points, np.asarray(self._sampler.normals))
            for table, source in zip(tables, self._model.free_field.sources.of_incident, strict=False)
            if source == self._source
        ]

    def admittance(self, side: Side, time: float) -> Value:
        """Return the normalised admittance of one side of the patch. For a material, that is its first tap."""
        material = side.material
        if material is None:
            return self.value(side.alpha, time)
        taps = np.array([one.direct for one in material.filters(self._nodes, self._model.time.step)])
        return variable(taps) if material.inputs else taps[0]

    def faded(self, admittance: Value) -> Value:
        """Return an admittance as it fades towards the apron's edge. On other patches it stays as it is."""
        return admittance * self._fade if self.patch.is_apron else admittance

    def slope_in_the_ground(self, step: int) -> Value:
        """Return the incident ∂u/∂ν on a flush patch over a step, which is 0 unless the ground around it absorbs."""
        return self.incident_changes(step)[1] if self.patch.flush and self._echoes else 0.0

    def value(self, expression: Expression | None, time: float) -> Value:
        """Return the value of an expression at the points, or 0 if there is none."""
        return 0.0 if expression is None else self._sampler(expression, time * self._model.time.step)

    def pressure_data(self, time: float) -> Value:
        """Return the Dirichlet data.

        Everything is at rest at time 0, so data that start abruptly jump in the first step.
        """
        return self.value(self._data, time) if time else 0.0

    def slope_data(self, time: float) -> Value:
        """Return the Neumann or acoustic data of the front."""
        return self.value(self._data, time) * (self.patch.front.data_factor * self._model.time.stride)

    def back_data(self, time: float) -> Value:
        """Return the acoustic data of the back."""
        return self.value(self._back_data, time) * (self.patch.back.data_factor * self._model.time.stride)

    def smoothed(self, function: Callable[[float], Value], time: float) -> Value:
        """Return a function of time as the load takes it. The spline scheme smooths it as it does the operators.

        Times before 0 are mirrored, so that the sum over the steps loses nothing.
        """
        if not self._model.time.is_spline:
            return function(time)
        return 0.5 * (function(abs(time - SPLINE_OFFSET)) + function(time + SPLINE_OFFSET))

    def smoothed_pressure_data(self, time: float) -> Value:
        """Return the Dirichlet data as the load takes them. They too are zero at time 0."""
        return self.smoothed(self.pressure_data, time) if time else 0.0

    def smoothed_slope_data(self, time: float) -> Value:
        """Return the Neumann or acoustic data of the front as the load takes them."""
        return self.smoothed(self.slope_data, time)

    def incident(self, time: float) -> Value:
        """Return the pressure of the incident waves and their images, as the load takes it."""
        return sum(self._waves(time))

    def incident_changes(self, step: int) -> tuple[Value, Value]:
        """Return the integrals of the incident ∂u/∂t and ∂u/∂ν over a step. Neither needs the signal's derivative."""
        rate = slope = 0.0
        starts = self._step_end.get(step) or self._waves(step)
        ends = self._waves(step + 1)
        # The next step starts where this one ends.
        self._step_end = {step + 1: ends} if self._may_keep(ends) else {}
        # The trapezoid rule smooths as much as the spline scheme needs.
        nodes = (step, step + 1) if self._model.time.is_spline else gauss_times(step)
        early, late = (self._weakening.get(time) or self._weakenings(time) for time in nodes)
        self._weakening = {nodes[1]: late} if self._may_keep(late) else {}
        for ray, start, end, *weakenings in zip(self._rays, starts, ends, early, late, strict=True):
            change = end - start
            fall = change + sum(weakenings) * (0.5 * self._model.time.stride)
            rate = rate + change
            slope = slope - fall * np.sum(ray.heading * self._sampler.normals, axis=1)
        for echo in self._echoes:
            change, rise = echo.over_step(step)
            rate, slope = rate + change, slope + rise
        return rate, slope

    def _waves(self, time: float) -> list[Value]:
        """Return each wave as the load takes it. The spline scheme's smoothing reuses the values of the last steps."""
        if not self._model.time.is_spline or not time:
            return self._pressures(time)
        around = {one: self._latest.get(one) or self._pressures(one) for one in (time - 1, time, time + 1)}
        self._latest = {one: values for one, values in around.items() if self._may_keep(values)}
        triples = zip(*around.values(), strict=True)
        return [(before + after) * (1 / 12) + now * (10 / 12) for before, now, after in triples]

    def _may_keep(self, values: list[Value]) -> bool:
        """Return whether values may be kept for the next step. Tables of a large mesh would fill the memory."""
        return self._has_small_tables or all(map(is_slim, values))

    def _weakenings(self, time: float) -> list[Value]:
        return [ray.weakening(self._sampler, time * self._model.time.step) for ray in self._rays]

    def _pressures(self, time: float) -> list[Value]:
        return [ray.value(self._sampler, time * self._model.time.step) if time else 0.0 for ray in self._rays]


def gauss_times(step: int) -> tuple[float, float]:
    """Return the two nodes of the Gauss rule on a step."""
    return step + 0.5 - 12**-0.5, step + 0.5 + 12**-0.5


def over_step(function: Callable[..., Value], step: int) -> Value:
    """Return the integral of a function of time over a step."""
    return 0.5 * sum(map(function, gauss_times(step)))


def is_loaded(model: Model, patch: Patch) -> bool:
    """Return whether a patch has a load. The incident waves meet the condition of an open ground by themselves."""
    return not (patch.is_apron and model.free_field.open_ground)


def load_rules(model: Model, patch: Patch) -> list[Rule]:
    """Return the parts of the quadrature rule for a patch's load, in each of which the waves keep their positions."""
    inputs = patch.data_inputs.union(model.free_field.inputs, () if patch.has_material else patch.admittance_inputs)
    return list(model.free_field.rules(inputs))


def admittance_rule(model: Model, patch: Patch) -> Rule:
    """Return the quadrature rule in the variables of a patch's admittances."""
    return Rule(model.chaos, patch.admittance_inputs, lean=patch.has_material)
