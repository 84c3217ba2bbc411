"""Statistics that need samples of the expansion."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from parbem.arrays import Array
from parbem.errors import InputError

SAMPLES = 4096
ENTRIES_AT_ONCE = 4_000_000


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
