"""The equations of one step as one system, whose rows are numbered rank by rank."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix

from parbem.arrays import Array
from parbem.marching.terms import Equations
from parbem.parallel.backend import Sparse
from parbem.parallel.kronecker import Kronecker
from parbem.parallel.rows import Rows


class System:
    """Equation i is tested with the functions of unknown i, whose rows are unknowns[i]."""

    def __init__(self, unknowns: Sequence[Rows], equations: Equations) -> None:
        self.unknowns, self.equations = unknowns, equations
        self.rows = Rows(unknowns[0].team, np.sum([rows.bounds for rows in unknowns], axis=0))
        self._columns, starts = [], self.rows.bounds[:-1]
        for rows in unknowns:
            counts = np.diff(rows.bounds)
            self._columns.append(np.arange(rows.size) + np.repeat(starts - rows.bounds[:-1], counts))
            starts = starts + counts
        self._own_starts = np.cumsum([0, *(rows.count for rows in unknowns)])

    def split(self, own: Array) -> list[Array]:
        return np.split(own, self._own_starts[1:-1])

    def matrices(self, step: int) -> tuple[Kronecker, Kronecker]:
        """What lag 0 does to the solution of this step, and to that of the step before."""
        empty = csr_matrix((self.rows.count, self.rows.size))
        fixed = [empty, empty]
        random: list[list[tuple[Sparse, Array]]] = [[], []]
        for equation, terms in enumerate(self.equations):
            for term in terms:
                coupling = term.coefficient(step) if term.coefficient else None
                for weights, modal in [(coupling.fixed, None), *coupling.random] if coupling else [(None, None)]:
                    block = self._placed(term.operator.current(weights), equation, term.argument.index)
                    for which, factor in enumerate((term.argument.now, term.argument.before)):
                        if factor and modal is None:
                            fixed[which] = fixed[which] + factor * block
                        elif factor and modal is not None:
                            random[which].append((factor * block, modal))
        return Kronecker(fixed[0], random[0]), Kronecker(fixed[1], random[1])

    def _placed(self, block: Sparse, equation: int, unknown: int) -> Sparse:
        block = block.tocoo()
        where = block.row + self._own_starts[equation], self._columns[unknown][block.col]
        return csr_matrix((block.data, where), shape=(self.rows.count, self.rows.size))
