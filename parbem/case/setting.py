"""The part of a case that needs no mesh: random variables, names and incident waves."""

import numpy as np

from parbem.arrays import Array
from parbem.case import limits, tables
from parbem.case.case import Case
from parbem.case.expressions import PLACE, Scope
from parbem.case.incident import PlaneWave, PointSource, Wave
from parbem.chaos.basis import Chaos, count_modes
from parbem.errors import InputError


class Setting:
    def __init__(self, case: Case) -> None:
        self.speed = case.medium.sound_speed
        self.ground: float | None = None
        self.chaos = make_chaos(case)
        self.scope = Scope({"c": self.speed, "rho": case.medium.density, "pi": np.pi}, case.random)
        for name, source in case.define.items():
            self.scope.define(name, source, f"define.{name}")
        self.waves = [self._wave(entry, f"incident[{i}]") for i, entry in enumerate(case.incident, 1)]

    def _wave(self, entry: tables.PlaneWave | tables.PointSource, key: str) -> Wave:
        signal = self.scope.expression(entry.signal, f"{key}.signal", without=PLACE)
        if isinstance(entry, tables.PointSource):
            return PointSource(signal, as_points([entry.position], f"{key}.position")[0])
        direction = as_points([entry.direction], f"{key}.direction")[0]
        return PlaneWave(signal, direction / np.linalg.norm(direction))


def make_chaos(case: Case) -> Chaos:
    degree, truncation = case.chaos.degree, case.chaos.truncation
    if count_modes(len(case.random), degree, truncation) > limits.MODES:
        mend = 'set chaos.truncation = "total", or lower' if truncation == "tensor" else "lower"
        raise InputError(
            f"chaos.degree: degree {degree} in {len(case.random)} variables gives over {limits.MODES:,} modes; "
            f"{mend} the degree."
        )
    return Chaos({name: entry.build() for name, entry in case.random.items()}, degree, truncation)


def as_points(points: list[list[float]], key: str) -> Array:
    if any(len(point) != 3 for point in points):
        raise InputError(f"{key}: the mesh is three-dimensional, so give three coordinates.")
    return np.array(points, float).reshape(-1, 3)
