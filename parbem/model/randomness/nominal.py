"""The numbers of a case that are given as expressions: the medium, the ground's height, and positions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parbem.arrays import Array
from parbem.case.case import Case
from parbem.chaos.basis import Chaos
from parbem.errors import InputError
from parbem.expressions.coordinates import Coordinates, for_sample
from parbem.model.names import Names, variables_of
from parbem.model.probes import ProbePositions
from parbem.model.randomness.boxes import has_random_size, sides_of
from parbem.model.randomness.polylines import Knots, has_expressions
from parbem.model.waves import vector_key, vector_of, wave_coordinates


class Surroundings:
    """The speed of sound, the density and the ground's height, as functions of the random variables."""

    def __init__(self, case: Case) -> None:
        self._case = case
        names = Names(case, 1.0, 1.0)
        medium = case.medium
        self.medians = names.medians
        self._speed = Coordinates(names.scope, [medium.sound_speed], "medium.sound_speed")
        self._density = Coordinates(names.scope, [medium.density], "medium.density")
        self._key = case.ground.given("z", "y")[0] if case.ground else "z"
        self._height = Coordinates(names.scope, [case.ground.height if case.ground else 0.0], f"ground.{self._key}")
        self.inputs = self._speed.inputs | self._density.inputs | self._height.inputs

    def at(self, sample: Mapping[str, Array]) -> tuple[float, float, float]:
        """Return the speed of sound, the density and the ground's height for one sample, in SI units."""
        known = {"c": np.nan, "rho": np.nan}
        for name, part in (("c", self._speed), ("rho", self._density)):
            if (value := part.at(sample, known).item()) <= 0:
                raise InputError(
                    f"{part.key} must be positive, but is {value:.4g}{for_sample(sample, part.inputs, 0)}."
                )
            known[name] = value
        return known["c"], known["rho"], self._height.at(sample, known).item()

    def changes(self, sample: Mapping[str, Array]) -> dict[str, Any]:
        """Return the arguments of `Case.replace` that turn the surroundings into the numbers of one sample."""
        speed, density, height = self.at(sample)
        ground = {"ground": {self._key: height}} if self._case.ground else {}
        return {"medium": {"sound_speed": speed, "density": density}} | ground


def has_fixed_surroundings(case: Case) -> bool:
    """Return whether the medium and the ground's height are given as numbers."""
    numbers = case.medium.sound_speed, case.medium.density, case.ground.height if case.ground else 0.0
    return all(isinstance(number, float) for number in numbers)


def in_median_surroundings(case: Case) -> Case:
    """Return the case with the medium and the ground's height at the medians of the variables."""
    if has_fixed_surroundings(case):
        return case
    surroundings = Surroundings(case)
    return case.replace(**surroundings.changes(surroundings.medians))


def nominal(case: Case) -> Case:
    """Return the case with the surroundings, the sources, the probes and any polyline or box at their medians."""
    case = in_median_surroundings(case)
    if has_expressions(case.mesh.polyline):
        names = Names(case, case.medium.sound_speed, case.medium.density)
        lines = Knots(case.mesh.polyline or [], names.scope).lines(names.medians)
        case = case.replace(mesh={"polyline": [line[0].tolist() for line in lines]})
    if has_random_size(case.mesh):
        names = Names(case, case.medium.sound_speed, case.medium.density)
        case = case.replace(mesh={"size": sides_of(case.mesh, names.scope).at(names.medians)[0].tolist()})
    vectors = [*map(vector_of, case.incident), *case.probes.points]
    if all(isinstance(number, float) for vector in vectors for number in vector):
        return case
    names = Names(case, case.medium.sound_speed, case.medium.density)
    waves = [
        wave.model_dump(exclude_unset=True) | {vector_key(wave): coordinates.at(names.medians)[0].tolist()}
        for wave, coordinates in zip(case.incident, wave_coordinates(case, names.scope), strict=True)
    ]
    probe_positions = ProbePositions(case.probes.points, names.scope, Chaos(variables_of(case), 0), names.medians)
    return case.replace(incident=waves, probes={"points": probe_positions.nominal})
