"""The equations of one step as one system, whose rows are numbered rank by rank."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import block_diag, csr_matrix, diags, eye

from parbem.arrays import Array
from parbem.history.past import Past, Retarded
from parbem.integrals.partition import Partition
from parbem.integrals.spaces import Space
from parbem.marching.terms import Equations, Term, summands_of
from parbem.parallel.backend import Sparse
from parbem.parallel.kronecker import Kronecker
from parbem.parallel.rows import Rows


class System:
    """Equation i is tested with the functions of unknown i, which lie in spaces[i]."""

    def __init__(self, spaces: Sequence[Space], equations: Equations, partition: Partition, past: Past) -> None:
        self.shares, self.past = [partition(space) for space in spaces], past
        self._equations, self._partition, self._totals = equations, partition, summands_of(equations)[1]
        self.depth = max(len(term.argument.taps) for terms in equations for term in terms)
        unknowns = [share.rows for share in self.shares]
        self.rows = Rows(partition.team, np.sum([rows.bounds for rows in unknowns], axis=0))
        # For each unknown and rank: what turns the number of a row there into that in the system.
        starts = self.rows.bounds[:-1] + np.cumsum(
            [0 * self.rows.bounds[1:], *(np.diff(r.bounds) for r in unknowns)], 0
        )
        self._shifts = [own - rows.bounds[:-1] for own, rows in zip(starts, unknowns, strict=False)]
        self._own_starts = np.cumsum([0, *(rows.count for rows in unknowns)])
        self._conforming = self._projection(spaces)

    def columns(self, unknown: int, rows: Array) -> Array:
        """The numbers in the system of some rows of an unknown."""
        return rows + self._shifts[unknown][self.shares[unknown].rows.owners(rows)]

    def reached(self) -> Array:
        """The columns that this rank's matrices of a step, and its memories, can have."""
        cells = np.any([share.cells() for share in self.shares], axis=0)
        rows = [(n, np.setdiff1d(share.space.corner_unknowns[cells], [-1])) for n, share in enumerate(self.shares)]
        terms = [term for terms in self._equations for term in terms]
        rows += [
            (t.argument.index, self.past.current(t.operator).indices) for t in terms if isinstance(t.operator, Retarded)
        ]
        own = np.arange(self.rows.own.start, self.rows.own.stop)
        return np.unique(np.concatenate([own, *(self.columns(number, np.unique(some)) for number, some in rows)]))

    def conforming(self, right: Array) -> Array:
        """A right-hand side, tested with only the functions that junctions allow."""
        return right if self._conforming is None else self._conforming @ right

    def constrained(self, matrix: Kronecker) -> Kronecker:
        """The same for a step's matrix, with equations added that keep the solution among those functions."""
        if (test := self._conforming) is None or not self.rows.count:
            return matrix
        start = self.rows.own.start
        sizes = sum(np.abs(part.diagonal(start)) for part in (matrix.fixed, *(b for b, _ in matrix.random)))
        rest = diags(sizes) @ (eye(self.rows.count) - test) @ eye(self.rows.count, self.rows.size, start)
        return Kronecker((test @ matrix.fixed + rest).tocsr(), [(test @ b, modal) for b, modal in matrix.random])

    def _projection(self, spaces: Sequence[Space]) -> Sparse | None:
        """This rank's block of it. The copies of a vertex have one owner, so it reaches no other rank's."""
        if all(space.conforming is None for space in spaces):
            return None
        wholes = (eye(s.size, format="csr") if s.conforming is None else s.conforming for s in spaces)
        blocks = [whole[share.rows.own][:, share.rows.own] for whole, share in zip(wholes, self.shares, strict=True)]
        return block_diag(blocks, "csr")

    def split(self, own: Array) -> list[Array]:
        return np.split(own, self._own_starts[1:-1])

    def less_the_past(self, load: Sequence[Array], step: int) -> Array:
        """Collective."""
        right = np.concatenate(load)
        parts = self.split(right)
        for total, values in self.past.sums().items():
            equation, coefficient = self._totals[total]
            if coefficient is not None:
                coupling, cells = coefficient(step), self.shares[equation].entities
                random = sum(weights[cells, None] * (values @ modal) for weights, modal in coupling.random)
                values = coupling.fixed[cells, None] * values + random
            parts[equation] -= values
        return right

    def matrices(self, step: int) -> list[Kronecker]:
        """What lag 0 does to the solution of this step, to that of the step before, and so on."""
        fixed = [csr_matrix((self.rows.count, self.rows.size))] * self.depth
        random: list[list[tuple[Sparse, Array]]] = [[] for _ in fixed]
        for equation, terms in enumerate(self._equations):
            for term in terms:
                coupling = term.coefficient(step) if term.coefficient else None
                for weights, modal in [(coupling.fixed, None), *coupling.random] if coupling else [(None, None)]:
                    block = self._block(term, equation, weights)
                    for back, tap in enumerate(term.argument.taps):
                        if modal is None:
                            fixed[back] = fixed[back] + tap * block
                        else:
                            random[back].append((tap * block, modal))
        return [Kronecker(*parts) for parts in zip(fixed, random, strict=True)]

    def _block(self, term: Term, equation: int, cell_weights: Array | None) -> Sparse:
        if not isinstance(term.operator, Retarded):
            block = term.operator.matrix(self._partition, cell_weights)
        elif cell_weights is None:
            block = self.past.current(term.operator)
        else:
            block = diags(cell_weights[self.shares[equation].entities]) @ self.past.current(term.operator)
        block = block.tocoo()
        where = block.row + self._own_starts[equation], self.columns(term.argument.index, block.col)
        return csr_matrix((block.data, where), shape=(self.rows.count, self.rows.size))
