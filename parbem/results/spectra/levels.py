"""Sound pressure levels. The mean of a level is not the level of the mean, so they are taken draw by draw."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.chaos.expansion import Expansion
from parbem.chaos.statistics import ByDraws
from parbem.errors import InputError
from parbem.results.derived import decibels, quadratic


@dataclass(frozen=True, eq=False)
class Levels(ByDraws):
    """Decibels re `reference` pascals, or differences of two such levels, as arrays of (band, point).

    Attributes:
        frequencies: of the bands' centres, in hertz.
        limits: for each band "" if it is resolved, or else what it lacks: "mesh", "step" or "duration".
        counted: the numbers of the points that count in the average.
    """

    frequencies: Array
    limits: Array
    counted: Array
    _forms: Array  # (band, point, direction, direction): the mean square as a quadratic form
    _field: Expansion
    reference: float
    _less: "Levels | None" = None  # subtracted draw by draw

    @property
    def shape(self) -> tuple[int, ...]:
        return self._forms.shape[:2]

    @property
    def resolved(self) -> Array:
        return self.limits == ""

    @property
    def mean_square(self) -> Array:
        """Its expected value, in Pa². Of a difference, that of the first level."""
        return np.einsum("bpde,de->bp", self._forms, self._field.basis.T @ self._field.basis)

    @cached_property
    def average(self) -> "Levels":
        """The level of the mean square over the points that count, as one point."""
        if not len(self.counted):
            raise InputError("There is no average, since no point in the air counts in it.")
        return replace(
            self,
            counted=np.zeros(1, int),
            _forms=self._forms[:, self.counted].mean(axis=1, keepdims=True),
            _less=self._less and self._less.average,
        )

    def __sub__(self, other: "Levels") -> "Levels":
        return replace(self, _less=other)

    def only(self, bands: slice) -> "Levels":
        return replace(
            self,
            frequencies=self.frequencies[bands],
            limits=self.limits[bands],
            _forms=self._forms[bands],
            _less=self._less and self._less.only(bands),
        )

    def times(self, factor: float) -> "Levels":
        """With its mean squares so many times as large."""
        return replace(self, _forms=factor * self._forms)

    def realisation(self, /, **values: float) -> Array:
        """The levels for one value of each random variable."""
        direction = self._field.directions_at(values)
        levels = decibels(self._forms @ direction @ direction / self.reference**2)
        return levels - (self._less.realisation(**values) if self._less else 0)

    @property
    def _size_of_a_draw(self) -> int:
        return self._field.sampled_directions.size

    def _drawn(self, entries: Array) -> Array:
        forms = self._forms.reshape(-1, *self._forms.shape[2:])[entries]
        levels = decibels(quadratic(forms, self._field.sampled_directions) / self.reference**2)
        return levels - self._less._drawn(entries) if self._less else levels
