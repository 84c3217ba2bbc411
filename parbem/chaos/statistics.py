"""Statistics that need samples of the expansion."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.errors import InputError

SAMPLES = 4096
QUANTILES = 0.05, 0.5, 0.95
ENTRIES_AT_ONCE, _ENTRIES_IN_THE_CACHE = 4_000_000, 100_000


class Sampled(ABC):
    """An array of random quantities that can be drawn."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]: ...

    @abstractmethod
    def _draws(self) -> Iterator[Array]:
        """(entry, sample) for the flattened array, in pieces."""

    def quantile(self, probability: float | Sequence[float]) -> Array:
        """For several probabilities, they make a first axis."""
        probabilities = np.asarray(probability, float)
        if not ((probabilities >= 0) & (probabilities <= 1)).all():
            raise InputError(f"A quantile's probability lies between 0 and 1, which {probability} does not.")
        return self._reduced(lambda draws: np.quantile(draws, probabilities, axis=1), probabilities.shape)

    def exceedance(self, level: float) -> Array:
        """The probability of lying above a level."""
        return self._reduced(lambda draws: np.mean(draws > level, axis=1))

    def _reduced(self, statistic: Callable[[Array], Array], leading: tuple[int, ...] = ()) -> Array:
        pieces = [np.zeros((*leading, 0)), *map(statistic, self._draws())]
        return np.concatenate(pieces, axis=-1).reshape(*leading, *self.shape)


class ByDraws(Sampled):
    """One whose mean and standard deviation need the draws too."""

    @property
    @abstractmethod
    def _size_of_a_draw(self) -> int:
        """How many numbers it takes to draw an entry."""

    @abstractmethod
    def _drawn(self, entries: Array) -> Array:
        """(entry, sample) for some entries of the flattened array."""

    @property
    def mean(self) -> Array:
        return self._moments[0]

    @property
    def std(self) -> Array:
        return self._moments[1]

    @cached_property
    def statistics(self) -> Array:
        """The mean, the standard deviation and the usual quantiles, along a first axis."""

        def of(draws: Array) -> Array:
            # Sorting is several times faster than the partitions of np.quantile.
            ordered, places = np.sort(draws), np.multiply(QUANTILES, draws.shape[1] - 1)
            below, above = ordered[:, np.floor(places).astype(int)], ordered[:, np.ceil(places).astype(int)]
            return np.vstack([draws.mean(axis=1), draws.std(axis=1), (below + (above - below) * (places % 1)).T])

        return self._reduced(of, (2 + len(QUANTILES),))

    @cached_property
    def _moments(self) -> Array:
        return self._reduced(lambda draws: np.stack([draws.mean(axis=1), draws.std(axis=1)]), (2,))

    def _draws(self) -> Iterator[Array]:
        count, size = math.prod(self.shape), max(1, _ENTRIES_IN_THE_CACHE // self._size_of_a_draw)
        for start in range(0, count, size):
            yield self._drawn(np.arange(start, min(start + size, count)))
