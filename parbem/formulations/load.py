"""A formulation's load, tested in space and projected on the modes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.chaos.compression import Span
from parbem.chaos.rules import Rule
from parbem.chaos.separated import factors
from parbem.formulations.boundary_data import BoundaryData, is_loaded, load_rules
from parbem.formulations.formulation import Formulation
from parbem.integrals.partition import Partition
from parbem.model.walls.patches import Patch
from parbem.parallel.backend import Sparse
from parbem.sources.incident import PointSource
from parbem.sources.near_walls import graded_rule, is_close
from parbem.storage.legacy import conventions_of

# Values that do not separate are tables of (node, point), which are kept to this size.
_TABLE_ENTRIES = 250_000


@dataclass(frozen=True)
class _Piece:
    """Some cells of a patch, with one part of its quadrature rule in the random variables.

    For each equation, `tests` has the rows that the cells reach, and the weights of their points in those rows. The
    `wall` is in one copy of those cells, and the rows are numbered through all copies that have a load of their own.
    """

    wall: BoundaryData
    rule: Rule
    tests: list[tuple[Array, Sparse]]


class Load:
    """The loads of all equations for one source, in this rank's rows. It needs no communication."""

    def __init__(self, formulation: Formulation, partition: Partition, source: int) -> None:
        self._formulation = formulation
        self._model = formulation.model
        self._source = source
        self._symmetry = self._model.symmetry
        self._shares = [partition(layer.space) for layer in formulation.layers_of_a_parity]
        self._starts = np.cumsum([0, *(share.rows.count for share in self._shares)])
        own = np.any([share.cells() for share in self._shares], axis=0)
        self._pieces: list[_Piece] = []
        self._areas = np.zeros(len(self._symmetry.parities) * self._starts[-1])
        for patch in self._model.patches:
            if is_loaded(self._model, patch) and len(cells := patch.cells[own[patch.cells]]):
                for number in range(len(self._symmetry.parities)):
                    self._pieces += self._cut(patch, cells, number)

    def size(self, load: list[Array]) -> float:
        """Return the largest magnitude of a load per unit area, which does not depend on the size of the cells."""
        loaded = self._areas > 0
        return float(np.abs(np.concatenate(load)[loaded] / self._areas[loaded, None]).max(initial=0.0))

    def at(self, step: int, basis: Array | None) -> list[Array]:
        """Return each equation's load in a step, with the shape (row, reduced mode).

        `basis` has the shape (mode, reduced mode). Without it, the columns are the modes themselves.
        """
        load = np.zeros((len(self._areas), len(self._model.chaos) if basis is None else basis.shape[1]))
        for rows, modal, values in self._parts(step):
            if basis is not None:
                modal = basis.T if modal is None else basis.T @ modal
            load[rows] += values.T if modal is None else values.T @ modal.T
        by_parity = load.reshape(len(self._symmetry.parities), self._starts[-1], load.shape[1])
        if len(by_parity) > 1:
            by_parity = np.tensordot(self._symmetry.splitting, by_parity, 1)
        return [rows for own in by_parity for rows in np.split(own, self._starts[1:-1])]

    def widen(self, span: Span, step: int) -> None:
        """Add the load of a step to the span from which the reduced modes are taken."""
        for _, modal, values in self._parts(step):
            if modal is None:
                span.add(values)
            else:
                span.add(modal, values)

    def _parts(self, step: int) -> Iterable[tuple[Array, Array | None, Array]]:
        """Yield rows, and their load as two factors of the shapes (mode, r) and (r, row). None is the identity."""
        for piece in self._pieces:
            if piece.wall.is_silent:
                continue
            for value, (rows, testing) in zip(self._formulation.load(piece.wall, step), piece.tests, strict=True):
                if isinstance(value, float | int) and value == 0:
                    continue
                random, spatial = factors(value, len(piece.rule), testing.shape[1])
                tested = (testing @ spatial.T).T
                if random is None:
                    yield rows, None, piece.rule.project(tested)
                else:
                    yield rows, piece.rule.project(random), tested

    def _cut(self, patch: Patch, cells: Array, number: int) -> list[_Piece]:
        """Cut some cells of a patch into pieces, and add their areas to the rows that they reach.

        The load is that of their images in the copy with this `number`. Cells that are close to a point source get a
        graded rule.
        """
        model, surface = self._model, self._model.surface
        hats, weights = surface.shape.rule()
        rules = load_rules(model, patch)
        largest = max(rules, key=len)
        trial = self._formulation.load(
            BoundaryData(model, patch, cells[:1], hats, largest, self._source), model.loaded_steps // 2
        )
        is_tabulated = any(factors(value)[0] is None for value in trial)
        at_once = max(1, _TABLE_ENTRIES // (len(hats) * (len(largest) if is_tabulated else 1)))
        areas = self._formulation.boundary.surface.areas
        folding, copy = self._symmetry.folding, self._symmetry.parities[number]
        sources = [folding.points_in(copy, self._point_sources(rule)) for rule in rules]
        close = is_close(surface, cells, np.concatenate(sources))

        def wall(own: Array, own_hats: Array, rule: Rule) -> BoundaryData:
            return BoundaryData(model, patch, *folding.hats_in(copy, own, own_hats), rule, self._source)

        pieces = []
        for part in _in_parts(cells[~close], at_once):
            tests = self._tests(number, part, hats, np.outer(areas[part], weights))
            pieces += [_Piece(wall(part, hats, rule), rule, tests) for rule in rules]
        if close.any():
            for rule, positions in zip(rules, sources, strict=True):
                graded = graded_rule(surface, cells[close], positions)
                for part in _in_parts(np.arange(len(graded.cells)), at_once):
                    own, own_hats = graded.cells[part], graded.hats[part]
                    tests = self._tests(number, own, own_hats, np.outer(areas[own] * graded.shares[part], weights))
                    pieces.append(_Piece(wall(own, own_hats, rule), rule, tests))
        for rows, testing in self._tests(number, cells, hats, np.outer(areas[cells], weights)):
            self._areas[rows] += testing @ np.ones(testing.shape[1])
        return pieces

    def _tests(self, number: int, cells: Array, hats: Array, weights: Array) -> list[tuple[Array, Sparse]]:
        tests = []
        for start, share in zip(self._starts, self._shares, strict=False):
            rows, testing = share.testing(cells, hats, weights)
            tests.append((number * self._starts[-1] + start + rows, testing))
        return tests

    def _point_sources(self, rule: Rule) -> Array:
        """Return the positions of the active point sources. A run from before format version 4 has no graded rule."""
        model = self._model
        waves = []
        if conventions_of(model.case).grades_the_load:
            waves = model.free_field.waves_of(self._source, rule.nodes)
        positions = [wave.position for wave in waves if isinstance(wave, PointSource)]
        return np.reshape(positions, (-1, model.surface.shape.dimension))


def _in_parts(values: Array, size: int) -> list[Array]:
    return np.array_split(values, -(-len(values) // size)) if len(values) else []
