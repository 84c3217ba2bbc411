"""Complex responses with their statistics."""

from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from parbem.arrays import Array
from parbem.chaos.expansion import Expansion, Sobol
from parbem.errors import InputError
from parbem.results.derived import Derived, decibels
from parbem.results.exports.frd import write_frd
from parbem.text import format_point


def check_points(points: Any, count: int) -> None:
    if not all(isinstance(point, int | np.integer) and -count <= point < count for point in np.ravel(points)):
        raise InputError(f"There is no point {points}. There are {count:,}, which count from 0.")


@dataclass(frozen=True, eq=False)
class Transfer:
    """For a unit of excitation, with the time factor exp(jωt). Arrays are (frequency, point).

    Attributes:
        limits: for each frequency "" if it is resolved, or else why not: "mesh", "step", "duration" or "resonance".
    """

    frequencies: Array
    points: Array
    limits: Array
    _coefficients: Array
    _random: Expansion  # only its basis and its draws count
    _reference: float  # of a sound pressure level

    @property
    def resolved(self) -> Array:
        return self.limits == ""

    @property
    def mean(self) -> Array:
        return self._coefficients @ self._random.basis[0]

    @property
    def std(self) -> Array:
        """Of the complex value."""
        return np.sqrt(self._parts.variance.sum(axis=0))

    @property
    def modes(self) -> Array:
        return self._coefficients @ self._random.basis.T

    def realisation(self, /, **values: float) -> Array:
        return self._coefficients @ self._random.directions_at(values)

    def sobol(self, over: Any = ()) -> Sobol:
        """Of the complex value. Variances are first summed over the axes `over`."""
        known = replace(self, _coefficients=np.nan_to_num(self._coefficients))
        return known._parts.sobol((0, *(axis % 2 + 1 for axis in np.ravel(over).astype(int).tolist())))

    @cached_property
    def level(self) -> Derived:
        """In dB re 1."""
        flat = self._flat
        return self._derived(
            lambda some, drawn: decibels((flat[some].real @ drawn) ** 2 + (flat[some].imag @ drawn) ** 2)
        )

    @cached_property
    def phase(self) -> Derived:
        """In degrees, within 180 of that of the mean."""
        flat, means = self._flat, np.angle(self.mean).reshape(-1, 1)
        return self._derived(
            lambda some, drawn: np.degrees(means[some] + np.angle(flat[some] * np.exp(-1j * means[some]) @ drawn))
        )

    def write_frd(self, path: str | PathLike[str], point: int = 0, values: dict[str, float] | None = None) -> None:
        """Write the mean, or the realisation for `values`."""
        check_points(point, len(self.points))
        chosen = (self.mean if values is None else self.realisation(**values))[:, point]
        about = [f"parbem: {self._place(point)}"]
        write_frd(Path(path), self.frequencies, chosen, self.limits, self._reference, about)

    def _place(self, point: int) -> str:
        return f"the response at {format_point(self.points[point])} m"

    @property
    def _flat(self) -> Array:
        return self._coefficients.reshape(-1, self._coefficients.shape[-1])

    @property
    def _parts(self) -> Expansion:
        return replace(self._random, coefficients=np.stack([self._coefficients.real, self._coefficients.imag]))

    def _derived(self, values: Any) -> Derived:
        return Derived(self._coefficients.shape[:-1], self._random, values)


@dataclass(frozen=True, eq=False)
class TotalTransfer(Transfer):
    """The incident and the scattered field together."""

    scattered: Transfer
    incident: Transfer

    @property
    def insertion_loss(self) -> Derived:
        return self.incident.level - self.level


@dataclass(frozen=True, eq=False)
class FarField(Transfer):
    """F, where the pressure tends to F·exp(−jkr)/r about the origin; in a cross-section over √r."""

    _even_squares: Array | None = None  # (frequency, direction, direction): |F|², if the power went evenly all around

    @property
    def directions(self) -> Array:
        return self.points

    @cached_property
    def directivity_index(self) -> Derived:
        """In dB."""
        if self._even_squares is None:
            raise InputError("Echoes from several directions have no directivity index.")
        return self.level - Derived.of_forms(self._even_squares, self._random, 1.0)

    def _place(self, point: int) -> str:
        return f"the far field towards {format_point(self.points[point])}, at 1 m and less the delay of that metre"
