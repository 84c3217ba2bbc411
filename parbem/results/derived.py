"""Quantities that are not linear in the field, such as levels, and so are taken draw by draw."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.chaos.expansion import Expansion
from parbem.chaos.statistics import ByDraws

_SILENCE = 1e-30  # −300 dB


def decibels(ratio_of_powers: Array) -> Array:
    return 10 * np.log10(np.maximum(ratio_of_powers, _SILENCE))


def quadratic(forms: Array, directions: Array) -> Array:
    """From (entry, direction, direction) and (direction, draw) to (entry, draw)."""
    return np.einsum("eds,ds->es", forms @ directions, directions)


@dataclass(frozen=True, eq=False)
class Derived(ByDraws):
    """`_values` gives (entry, draw) from flattened entries, and the directions of `_field` in each draw."""

    _shape: tuple[int, ...]
    _field: Expansion
    _values: Callable[[Array, Array], Array]

    @classmethod
    def of_forms(cls, forms: Array, field: Expansion, reference: float) -> "Derived":
        """The levels of quadratic forms (…, direction, direction), over a power."""
        flat = forms.reshape(-1, *forms.shape[-2:])
        return cls(forms.shape[:-2], field, lambda some, drawn: decibels(quadratic(flat[some], drawn) / reference))

    @property
    def shape(self) -> tuple[int, ...]:
        return self._shape

    def realisation(self, /, **values: float) -> Array:
        """For one value of each random variable."""
        return self._values(np.arange(np.prod(self.shape)), self._field.directions_at(values)[:, None]).reshape(
            self.shape
        )

    def column(self, number: int) -> "Derived":
        """Of one with two axes."""
        width = self.shape[1]
        return Derived(self.shape[:1], self._field, lambda some, drawn: self._values(some * width + number, drawn))

    def __sub__(self, other: "Derived") -> "Derived":
        """Draw by draw. The other may lack the last axis."""
        spread = max(int(np.prod(self.shape[len(other.shape) :])), 1)

        def values(entries: Array, drawn: Array) -> Array:
            theirs, where = np.unique(entries // spread, return_inverse=True)
            return self._values(entries, drawn) - other._values(theirs, drawn)[where]

        return Derived(self.shape, self._field, values)

    @property
    def _size_of_a_draw(self) -> int:
        return self._field.sampled_directions.size

    def _drawn(self, entries: Array) -> Array:
        return self._values(entries, self._field.sampled_directions)
