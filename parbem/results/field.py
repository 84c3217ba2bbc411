"""The sound pressure at points, over time."""

from dataclasses import dataclass

from parbem.arrays import Array
from parbem.chaos.expansion import Expansion


@dataclass(frozen=True, eq=False)
class Field(Expansion):
    """Pressure in pascals. `mean`, `std` and `variance` are arrays of (time, point)."""

    times: Array
    points: Array


@dataclass(frozen=True, eq=False)
class TotalField(Field):
    """The incident and the scattered field together."""

    scattered: Field


def make_field(total: Expansion, scattered: Expansion, times: Array, points: Array) -> TotalField:
    part = Field(scattered.chaos, scattered.basis, scattered.coefficients, times, points)
    return TotalField(total.chaos, total.basis, total.coefficients, times, points, part)
