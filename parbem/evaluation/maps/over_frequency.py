"""The level of a response, for a map."""

import math

import numpy as np

from parbem.arrays import Array
from parbem.case.requests import Map
from parbem.chaos.expansion import Expansion
from parbem.evaluation.frequency.scene import TimeHarmonicField
from parbem.evaluation.frequency.spectral_solution import SpectralSolution, Task, by_source
from parbem.evaluation.frequency.tasks import at_points
from parbem.evaluation.silence import LocalPressure
from parbem.levels.derived import Forms
from parbem.levels.weightings import gain
from parbem.model.response.requests import band_of

# The number of frequencies over which a band is averaged lies between these.
_FEWEST_LINES = 3
_MOST_LINES = 32


class OverFrequency:
    """The `MappedField` of a frequency response. If `like` is given, it takes that one's frequencies.

    Its pressures are (real or imaginary part at a frequency, point). Their squares are averaged over the frequencies.
    """

    def __init__(self, entry: Map, spectral: SpectralSolution, like: "OverFrequency | None" = None) -> None:
        case, free_field = spectral.scene.case, spectral.scene.free_field
        self._entry, self._spectral = entry, spectral
        self._band = band_of(entry, case)
        names = free_field.sources.names
        time_grid = free_field.time
        self._sources = range(len(names))
        if entry.source:
            number = names.index(entry.source)
            self._sources = range(number, number + 1)
        assert case.response
        self._frequencies: Array = case.response.hertz[case.response.hertz <= spectral.reach]
        if self._band:
            _, bottom, top = self._band
            lines = np.clip(math.ceil((top - bottom) * time_grid.steps * time_grid.step), _FEWEST_LINES, _MOST_LINES)
            self._frequencies = np.unique(bottom + (top - bottom) * (np.arange(lines) + 0.5) / lines)
        if like:
            self._frequencies = like._frequencies
        self.surface = spectral.scene.surface
        self.local = LocalPressure.of(case, free_field, spectral.scene.formulation)
        self.reference = float(len(self._frequencies))
        self.entries = 4 * len(self._sources) * len(self._frequencies) * spectral.scene.reduced_modes

    def in_the_air(self, points: Array) -> Expansion:
        """Return the weighted total pressure at points in metres. The call is collective."""
        with self._spectral.team.together():
            task = at_points(self._spectral.scene, points)
        return self._pressure(task)

    def on_bodies(self, cells: Array) -> Expansion:
        """Return the weighted pressure on cells, from their own layers. The call is collective."""

        def task(harmonic: TimeHarmonicField) -> dict[str, Array]:
            at_corners = np.asarray(harmonic.double)[harmonic.scene.surface.cells[cells]]
            pressure = at_corners.mean(axis=1)
            if self.local.is_stirred:
                angle = harmonic.wavenumber * harmonic.scene.free_field.time.stride
                pressure = (1 + angle**2 / 12) * pressure - harmonic.single[cells] / (1j * harmonic.wavenumber)
            return {"": by_source(harmonic, pressure)}

        return self._pressure(task)

    def squares(self, pressure: Expansion) -> Forms:
        """Return the sum of the squares over the frequencies, at each point."""
        return Forms(pressure.coefficients.transpose(1, 2, 0) @ pressure.coefficients.swapaxes(0, 1), pressure)

    def describe(self) -> tuple[str, str]:
        """Return the map's title, and why it is not resolved, or else "". The call is collective."""
        entry = self._entry
        limits = self._spectral.limits(self._frequencies)[self._sources]
        what = "over all of its frequencies"
        if self._band:
            band = "" if entry.frequency else f"in the {self._spectral.scene.case.spectrum.bands} band "
            what = f"{band}at {self._band[0]:g} Hz"
        whose = f" of {entry.source}" if entry.source else ""
        unit = f"({entry.weighting})" if entry.weighting else ""
        return f"The response{whose} {what}, in dB{unit} re 1 Pa a unit", max(limits.ravel().tolist())

    def _pressure(self, task: Task) -> Expansion:
        scene = self._spectral.scene
        parts = self._spectral.map(task, self._frequencies, self._sources)
        gains = gain(self._entry.weighting or "Z", self._frequencies)[:, None, None]
        pressure = gains * np.sum(list(parts.values()), axis=(0, 1))
        return Expansion(scene.free_field.chaos, scene.basis, np.concatenate([pressure.real, pressure.imag]))
