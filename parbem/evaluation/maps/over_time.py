"""The levels of a run's own sound, for a map."""

from dataclasses import replace
from typing import Any

import numpy as np

from parbem.arrays import Array
from parbem.boundaries.formulations import FormulationKind
from parbem.case.case import Case
from parbem.case.requests import Map
from parbem.chaos.expansion import Expansion
from parbem.evaluation.silence import LocalPressure
from parbem.evaluation.time.densities import Densities
from parbem.evaluation.time.radiator import Radiator
from parbem.levels.analysis import Analysis
from parbem.levels.bands import spectrum
from parbem.levels.levels import Levels
from parbem.model.response.requests import band_of
from parbem.parallel.backend import Backend
from parbem.parallel.threads import Threads
from parbem.storage.solution import DOUBLE_LAYER, SINGLE_LAYER, Solution


class OverTime:
    """The `MappedField` of a run in time. Its pressures are (time, point), and only the leader needs the solution."""

    def __init__(
        self,
        entry: Map,
        case: Case,
        formulation: FormulationKind,
        analysis: Analysis,
        radiator: Radiator,
        solution: Solution | None,
        backend: Backend,
        threads: Threads,
    ) -> None:
        self._band = band_of(entry, case)
        self._radiator, self._solution = radiator, solution
        self._analysis = replace(analysis, weighting=entry.weighting or analysis.weighting, left_out=(), airless={})
        self._backend, self._threads = backend, threads
        self._densities = Densities(solution, radiator.free_field, backend.team)
        self.surface = radiator.surface
        self.local = LocalPressure.of(case, radiator.free_field, formulation)
        self.reference = analysis.reference**2
        self.entries = (radiator.steps + 1) * self._densities.basis.shape[1]

    def in_the_air(self, points: Array) -> Expansion:
        """Return the total pressure at points in metres. The call is collective."""
        scattered = self._radiator.scattered(self._solution, points, self._backend, self._threads)
        with self._backend.team.together():
            return self._radiator.total(scattered, points)

    def on_bodies(self, cells: Array) -> Expansion:
        """Return the pressure on cells, from their own layers. The call is collective."""
        vertices, corners = np.unique(self.surface.cells[cells], return_inverse=True)
        pieces = self._densities.pieces(DOUBLE_LAYER, vertices, -2, self._radiator.steps + 1)
        knots = np.concatenate(list(pieces), axis=1)[corners.reshape(len(cells), -1)].mean(axis=1)
        # The potentials read these as a cubic B-spline.
        values = (knots[:, :-2] + 4 * knots[:, 1:-1] + knots[:, 2:]) / 6
        if self.local.is_stirred:
            single = np.concatenate(list(self._densities.pieces(SINGLE_LAYER, cells, 0, self._radiator.steps)), axis=1)
            values -= np.diff(knots, 2, axis=1) / 12
            values[:, 1:] -= np.cumsum(single, axis=1)
        return self._expansion(values.swapaxes(0, 1))

    def squares(self, pressure: Expansion) -> Any:
        """Return the weighted mean squares in the map's band, at each point."""
        return self._levels(pressure).squares

    def describe(self) -> tuple[str, str]:
        """Return the map's title, and why it is not resolved, or else ""."""
        silence = self._expansion(np.zeros((self._radiator.steps + 1, 0, self._densities.basis.shape[1])))
        what = f"The {self._analysis.bands} band at {self._band[0]:g} Hz" if self._band else "The overall level"
        return f"{what}, in {self._analysis.unit}", str(self._levels(silence).limits[0])

    def _expansion(self, coefficients: Array) -> Expansion:
        return Expansion(self._radiator.free_field.chaos, self._densities.basis, coefficients)

    def _levels(self, pressure: Expansion) -> Levels:
        analysis = self._analysis
        times = self._radiator.free_field.time.step * np.arange(pressure.shape[0])
        levels = spectrum(pressure, times, analysis, analysis.bands if self._band else "overall", analysis.weighting)
        band = int(np.abs(levels.frequencies - self._band[0]).argmin()) if self._band else 0
        return levels.only(slice(band, band + 1))
