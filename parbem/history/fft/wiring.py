"""Finds the fields on the grid that a set of summands needs. Operators that read or feed the same one share it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.history.fft.oscillator_kernel import Links
from parbem.history.fft.split import Split, order_of, shift_of
from parbem.history.past import Retarded, Summand
from parbem.integrals.layout import DOUBLE, HYPERSINGULAR
from parbem.integrals.spaces import Space
from parbem.mesh.graphs import components


@dataclass(frozen=True)
class End:
    """An unknown that is spread on the grid, or a sum that is sampled from it, by its number."""

    number: int
    space: Space
    dipoles: bool


class Wiring:
    """The distinct sources and targets of some summands, the links between them, and the precision of their grid."""

    def __init__(self, summands: Sequence[Summand], split: Split) -> None:
        self.summands = summands
        (self.parity,) = {summand.operator.parity for summand in summands}
        sources, targets = zip(*map(_ends, summands), strict=True)
        self.sources, self.targets = list(dict.fromkeys(sources)), list(dict.fromkeys(targets))
        orders = [order_of(summand.operator.integrator) for summand in summands]
        half_steps = [round(2 * shift_of(summand.operator.integrator)) for summand in summands]
        ends = [*map(self.sources.index, sources)], [*map(self.targets.index, targets)]
        table = np.array([*ends, orders, half_steps]).T.copy()
        parts = [split.forcing(summand) for summand in summands]
        # One more lag, which is zero, lets the second step of a block look as far back as the first.
        forcing = np.zeros((len(parts), *(np.max([part.shape for part in parts], axis=0) + [1, 0])))
        for link, part in enumerate(parts):
            forcing[link, : len(part), : part.shape[1]] = part
        self.links = Links(table, forcing)
        # W alone leaves a body's constant undamped, and rounding in single precision would make it grow.
        alone = all(summand.operator.integrator.kind == HYPERSINGULAR for summand in summands)
        self.precision = np.float64 if alone and bodies_of(summands[0].operator).max() >= 0 else np.float32


def wirings_of(summands: Sequence[Summand], split: Split) -> list[Wiring]:
    """Return a wiring for each group of summands that are connected through shared unknowns or sums."""
    unknowns, totals = np.array([(summand.argument.index, summand.total) for summand in summands]).T
    first = unknowns.max() + 1
    parts = components(first + totals.max() + 1, unknowns, first + totals)[unknowns]
    return [Wiring([summands[n] for n in np.flatnonzero(parts == part)], split) for part in np.unique(parts)]


def bodies_of(operator: Retarded) -> Array:
    """Return the number of the closed body of each unknown on a vertex, or −1 where there is no constant density.

    A screen has none, and neither has a body that is cut by a plane in which the field is odd.
    """
    space = operator.trial
    bodies = space.bodies
    if bodies is None:
        corners = space.corner_unknowns[space.clusters.cells]
        corners = np.where(corners < 0, space.size, corners)
        parts = components(space.size + 1, corners.ravel(), np.roll(corners, 1, axis=1).ravel())
        bodies = np.where(parts == parts[-1], -1, parts)[:-1]
    bodies = np.where(np.isin(bodies, bodies[space.vanishes(operator.parity)]), -1, bodies)
    return np.unique(np.append(bodies, -1), return_inverse=True)[1][:-1] - 1


def _ends(summand: Summand) -> tuple[End, End]:
    """Return the source and the target of a summand."""
    operator = summand.operator
    both = operator.integrator.kind == HYPERSINGULAR
    one = operator.integrator.kind == DOUBLE
    source = End(summand.argument.index, operator.trial, both or (one and not operator.transposed))
    return source, End(summand.total, operator.test, both or (one and operator.transposed))
