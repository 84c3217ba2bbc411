"""Makes the split W annihilate a constant and a ramp on each closed body, as the whole W does.

The two parts leave a little of both. That acts as a spring of either sign on a body's mean density, and would make
it grow. So it is measured once, and taken off through lags 1 and 2.
"""

from collections.abc import Sequence

import numpy as np

from parbem.arrays import Array
from parbem.history.fft.field import SmoothField
from parbem.history.fft.wiring import bodies_of
from parbem.history.past import AssemblyContext, Past, Summand


class BodyCorrection:
    """The correction for one summand of W, which is link number `link` of its field, and `brief` in `near`.

    `blanks` holds an array of zeros for each unknown, by its number. Making it and appending to it are collective.
    """

    def __init__(
        self,
        field: SmoothField,
        link: int,
        near: Past,
        brief: Summand,
        blanks: dict[int, Array],
        means: AssemblyContext,
    ) -> None:
        self._summand = brief
        self._team = means.partition.team
        rows = means.partition(brief.operator.trial).rows
        labels = bodies_of(brief.operator)
        sizes = np.bincount(labels + 1)[1:]
        self._labels = labels[rows.own]
        self._weights = np.empty((rows.count, 2, len(sizes)))
        for body, size in enumerate(sizes):
            constant = (self._labels == body).astype(float)
            plain, weighted = (field.moments(link, constant) + self._near_moments(near, constant, blanks)).T
            plain += near.current(brief.operator) @ (labels == body)
            self._weights[:, :, body] = np.stack([weighted - 2 * plain, plain - weighted], axis=1) / size
        self._shape = 2, len(sizes), means.modes
        self.restart()

    def restart(self) -> None:
        """Forget the past."""
        self._latest = np.zeros(self._shape)

    def sums(self) -> list[tuple[int, Array]]:
        """Return the number of the sum that is corrected, with its correction at the next step."""
        return [(self._summand.total, np.tensordot(self._weights, self._latest))]

    def append(self, unknowns: Sequence[Array]) -> None:
        """Record the sum of the next step's density over each body."""
        values = unknowns[self._summand.argument.index]
        count = self._shape[1]
        sums = [np.bincount(self._labels + 1, mode, count + 1)[1:] for mode in values.T]
        self._latest = np.stack([self._team.total(np.transpose(sums)), self._latest[0]])

    def _near_moments(self, near: Past, constant: Array, blanks: dict[int, Array]) -> Array:
        """Return Σ lag(m) and Σ m·lag(m) of the brief part from lag 1 on, applied to a density, with shape (row, 2).

        They follow from its response to a ramp that crosses zero, which at step n is n·Σ lag(m) − Σ m·lag(m).
        """
        index = self._summand.argument.index
        responses = []
        near.restart(0)
        for step in range(-int(near.memory), 2):
            if step >= 0:
                responses.append(near.sums().get(self._summand.total, blanks[index])[:, 0])
            ramp = blanks | {index: blanks[index] + step * constant[:, None]}
            near.append([ramp[number] for number in sorted(ramp)])
        return np.stack([responses[1] - responses[0], -responses[0]], axis=1)
