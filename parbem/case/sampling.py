"""Evaluates a case's expressions at points, for all nodes of the random variables at once."""

from collections.abc import Mapping

import numpy as np

from parbem.arrays import Array
from parbem.case.expressions import PLACE, Expression
from parbem.chaos.separated import Value, is_finite, table, variable
from parbem.errors import InputError
from parbem.text import format_point


class Sampler:
    def __init__(
        self, constants: Mapping[str, float], nodes: Mapping[str, Array], points: Array, normals: Array | None = None
    ) -> None:
        self.points, self.normals, self._nodes = points, normals, nodes
        columns = [*points.T, *(() if normals is None else normals.T)]
        self._values = {
            **constants,
            **{name: np.ascontiguousarray(column) for name, column in zip(PLACE, columns, strict=False)},
            **{name: variable(values) for name, values in nodes.items()},
        }

    def unchecked(self, expression: Expression, time: float | Array) -> Value:
        return expression(self._values | {"t": time})

    def __call__(self, expression: Expression, time: float | Array) -> Value:
        """`time` is in seconds, and may differ from point to point."""
        value = self.unchecked(expression, time)
        if not is_finite(value):
            with np.errstate(all="ignore"):
                values = np.atleast_2d(table(value))
            node, point = np.unravel_index(np.argmin(np.isfinite(values)), values.shape)
            place = self.describe(expression, time, int(node), int(point))
            raise InputError(f"{expression.key} is {values[node, point]} {place}. Guard it with where(…).")
        return value

    def describe(self, expression: Expression, time: float | Array, node: int, point: int) -> str:
        """Where, when, and for which values of the random variables."""
        moment = np.broadcast_to(time, len(self.points))[point]
        values = "".join(f", {n} = {v[node]:.6g}" for n, v in self._nodes.items() if n in expression.inputs)
        return f"at {format_point(self.points[point])}, t = {moment:.6g} s{values}"
