"""The past, as a brief part in tiles and a smooth part on a grid."""

from collections.abc import Sequence

import numpy as np

from parbem.arrays import Array
from parbem.history.fft.bodies import BodyCorrection
from parbem.history.fft.field import SmoothField
from parbem.history.fft.grid import Grid
from parbem.history.fft.wiring import Wiring, bodies_of
from parbem.history.past import AssemblyContext, Past, Retarded, Summand
from parbem.integrals.layout import HYPERSINGULAR
from parbem.parallel.backend import Sparse


class SplitPast:
    """The `Past` of the sum by FFT. Making it is collective.

    `brief` maps each summand to its brief part, and `near` sums those parts.
    """

    def __init__(
        self, near: Past, brief: dict[Summand, Summand], wirings: Sequence[Wiring], grid: Grid, means: AssemblyContext
    ) -> None:
        self._near = near
        self._operators = {whole.operator: part.operator for whole, part in brief.items()}
        fields = [SmoothField(wiring, grid.of_parity(wiring.parity), means) for wiring in wirings]
        blanks = {
            s.argument.index: np.zeros((means.partition(s.operator.trial).rows.count, means.modes)) for s in brief
        }
        corrections = [
            BodyCorrection(field, link, near, brief[summand], blanks, means)
            for field in fields
            for link, summand in enumerate(field.wiring.summands)
            if summand.operator.integrator.kind == HYPERSINGULAR and bodies_of(summand.operator).max() >= 0
        ]
        self._parts: list[SmoothField | BodyCorrection] = [*fields, *corrections]
        self.memory = float(grid.delay + max(wiring.links.forcing.shape[1] for wiring in wirings))
        self.restart(0)

    def current(self, operator: Retarded) -> Sparse:
        """Return this rank's rows of an operator's matrix for lag 0, which lies wholly in the brief part."""
        return self._near.current(self._operators[operator])

    def restart(self, step: int) -> None:
        """Forget the past, so that `step` comes next."""
        self._near.restart(step)
        for part in self._parts:
            part.restart()

    def sums(self) -> dict[int, Array]:
        """Return the sums of all parts at the next step, by their numbers. This is collective."""
        totals = self._near.sums()
        for part in self._parts:
            for total, values in part.sums():
                totals[total] = totals.get(total, 0) + values
        return totals

    def append(self, unknowns: Sequence[Array]) -> None:
        """Record the unknowns of the next step, and move on. This is collective."""
        self._near.append(unknowns)
        for part in self._parts:
            part.append(unknowns)
