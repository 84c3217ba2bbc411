"""The sound pressure at points, over time."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path

from parbem.arrays import Array
from parbem.chaos.expansion import Expansion
from parbem.results.derived import Derived
from parbem.results.exports.wav import at_rate, write_wav
from parbem.results.spectra.analysis import Analysis, analysed, window_doubts
from parbem.results.spectra.bands import check_word, spectrum
from parbem.results.spectra.levels import Levels
from parbem.results.spectra.peaks import peak_levels
from parbem.results.spectra.weightings import WEIGHTINGS


@dataclass(frozen=True, eq=False)
class Field(Expansion):
    """Pressure in pascals. `mean`, `std` and the other statistics are arrays of (time, point)."""

    times: Array
    points: Array
    analysis: Analysis

    def spectrum(
        self,
        bands: str | None = None,
        weighting: str | None = None,
        window: str | None = None,
        start: float | None = None,
    ) -> Levels:
        """All default to the case's. `bands` may also be "narrow" or "overall"."""
        usual = self.analysis
        bands, weighting = bands or usual.bands, weighting or usual.weighting
        analysis = replace(usual, window=window or usual.window, start=usual.start if start is None else start)
        for doubt in window_doubts(self, self.times, analysis) if analysis != usual else ():
            logging.getLogger("parbem").warning(doubt)
        if analysis != usual or bands == "narrow":
            return spectrum(self, self.times, analysis, bands, weighting)
        if (bands, weighting) not in self._spectra:
            self._spectra[bands, weighting] = spectrum(self, self.times, analysis, bands, weighting)
        return self._spectra[bands, weighting]

    def exposure(self, bands: str = "overall", weighting: str | None = None) -> Levels:
        """The level that the same energy would have in one second."""
        levels = self.spectrum(bands, weighting, "auto" if self.analysis.window == "hann" else None)
        return levels.times(len(analysed(self, self.times, self.analysis)) * self.times[1])

    def peak(self, weighting: str = "Z") -> Derived:
        """The level of the largest magnitude at each point."""
        check_word(weighting, WEIGHTINGS)
        return peak_levels(self, self.times, self.analysis, weighting)

    @cached_property
    def _spectra(self) -> dict[tuple[str, str], Levels]:
        """The small ones, which the tables, the headlines and the report all need."""
        return {}

    def write_wav(
        self,
        path: str | PathLike[str],
        point: int = 0,
        values: dict[str, float] | None = None,
        rate: int = 48_000,
        full_scale: float | None = None,
    ) -> float:
        """Write the mean, or the realisation for `values`. Returns the pascals of full scale, by default the peak."""
        pressure = (self.mean if values is None else self.realisation(**values))[:, point]
        return write_wav(Path(path), at_rate(self.times, pressure, rate), rate, full_scale)


@dataclass(frozen=True, eq=False)
class TotalField(Field):
    """The incident and the scattered field together."""

    scattered: Field

    @cached_property
    def incident(self) -> Field:
        """The incident waves alone, with their reflection in the ground."""
        alone: Array = self.coefficients - self.scattered.coefficients @ (self.scattered.basis.T @ self.basis)
        return replace(self.scattered, basis=self.basis, coefficients=alone)

    def insertion_loss(self, bands: str | None = None, weighting: str | None = None) -> Levels:
        """The level of the incident field alone, less that of the total field."""
        return self.incident.spectrum(bands, weighting) - self.spectrum(bands, weighting)


def make_field(total: Expansion, scattered: Expansion, times: Array, points: Array, analysis: Analysis) -> TotalField:
    part = Field(scattered.chaos, scattered.basis, scattered.coefficients, times, points, analysis)
    return TotalField(total.chaos, total.basis, total.coefficients, times, points, analysis, part)
