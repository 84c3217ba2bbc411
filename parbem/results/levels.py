"""Sound pressure levels. The mean of a level is not the level of the mean, so they are taken draw by draw."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.chaos.expansion import Expansion
from parbem.chaos.statistics import ENTRIES_AT_ONCE, Sampled

REFERENCE_PASCALS = 20e-6
_SILENCE = 1e-30  # −300 dB


@dataclass(frozen=True, eq=False)
class Levels(Sampled):
    """Decibels re 20 µPa, or differences of two such levels, as arrays of (band, point).

    Attributes:
        frequencies: of the bands' centres, in hertz.
        limits: for each band "" if it is resolved, or else what it lacks: "mesh", "step" or "duration".
    """

    frequencies: Array
    limits: Array
    _forms: Array  # (band, point, direction, direction): the mean square as a quadratic form
    _field: Expansion
    _left_out: tuple[int, ...]
    _less: "Levels | None" = None  # subtracted draw by draw

    @property
    def shape(self) -> tuple[int, ...]:
        return self._forms.shape[:2]

    @property
    def resolved(self) -> Array:
        return self.limits == ""

    @property
    def mean(self) -> Array:
        return self._moments[0]

    @property
    def std(self) -> Array:
        return self._moments[1]

    @cached_property
    def average(self) -> "Levels":
        """The level of the mean square over the points, as one point."""
        forms = np.delete(self._forms, list(self._left_out), axis=1)
        return replace(
            self,
            _forms=forms.sum(axis=1, keepdims=True) / max(forms.shape[1], 1),
            _left_out=(),
            _less=self._less and self._less.average,
        )

    def __sub__(self, other: "Levels") -> "Levels":
        return replace(self, _less=other)

    def lowest(self, count: int) -> "Levels":
        """Only the first bands."""
        return replace(
            self,
            frequencies=self.frequencies[:count],
            limits=self.limits[:count],
            _forms=self._forms[:count],
            _less=self._less and self._less.lowest(count),
        )

    def realisation(self, /, **values: float) -> Array:
        """The levels for one value of each random variable."""
        chaos = self._field.chaos
        direction = chaos.polynomials(chaos.germs(values))[0] @ self._field.basis
        return _decibels(self._forms @ direction @ direction) - (self._less.realisation(**values) if self._less else 0)

    @cached_property
    def _moments(self) -> Array:
        return self._reduced(lambda draws: np.stack([draws.mean(axis=1), draws.std(axis=1)]), (2,))

    def _draws(self) -> Iterator[Array]:
        size = max(1, ENTRIES_AT_ONCE // self._field.sampled_directions.size)
        for start in range(0, self.shape[0] * self.shape[1], size):
            yield self._drawn(slice(start, start + size))

    def _drawn(self, entries: slice) -> Array:
        directions, forms = self._field.sampled_directions, self._forms.reshape(-1, *self._forms.shape[2:])
        levels = _decibels(np.einsum("eds,ds->es", forms[entries] @ directions, directions))
        return levels - self._less._drawn(entries) if self._less else levels


def _decibels(mean_square: Array) -> Array:
    return 10 * np.log10(np.maximum(mean_square / REFERENCE_PASCALS**2, _SILENCE))


def headline(overall: Levels, name: str = "overall level") -> str:
    level = overall.average
    low, high = level.quantile([0.05, 0.95]).ravel()
    band = f", and with 90% probability {low:.1f} to {high:.1f}" if high > low else ""
    return f"Averaged over the probes, the {name} is {level.mean.item():.1f} dB(A){band}."
