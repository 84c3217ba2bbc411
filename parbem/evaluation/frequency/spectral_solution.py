"""A stored solution, frequency by frequency. The leader transforms it, and the ranks share the frequencies."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from operator import iadd
from typing import Any

import numpy as np

from parbem.activity import doing
from parbem.arrays import Array
from parbem.errors import InputError
from parbem.evaluation.frequency.mode_errors import ModeErrors
from parbem.evaluation.frequency.random_projection import RandomProjection
from parbem.evaluation.frequency.scene import Scene, TimeHarmonicField
from parbem.evaluation.frequency.transform import Transform
from parbem.model.response.schedule import BEYOND_REACH, Schedule, crossing_steps
from parbem.parallel.team import Team
from parbem.parallel.threads import Threads
from parbem.storage.solution import DOUBLE_LAYER, SINGLE_LAYER, Solution

_ENTRIES_AT_ONCE = 8_000_000
# A batch takes no more sources than leave room for so many frequencies.
_FEWEST_FREQUENCIES = 8
Task = Callable[[TimeHarmonicField], Mapping[str, Array]]


def transform_of(solution: Solution, scene: Scene) -> Transform:
    """Return the transform that continues a stored solution beyond its end."""
    free_field = scene.free_field
    step = free_field.time.step
    stride = free_field.speed * step
    pulse = free_field.excitation
    schedule = Schedule(pulse.quiet, crossing_steps(scene.surface, stride))
    projection = RandomProjection.of(solution, len(free_field.sources), stride)
    return Transform(projection.series, schedule, pulse, step)


@dataclass(frozen=True, eq=False)
class SpectralSolution:
    """A solution at any frequency. Only the leader has the solution and its transform.

    `signals` are the incident waves' source records. `resolved` gives the highest frequency of the "mesh" and of the
    "step", in hertz. A narrow gap is one that its cells do not resolve.
    """

    scene: Scene
    solution: Any
    transform: Any
    signals: Array
    resolved: Mapping[str, float]
    has_narrow_gap: bool
    team: Team
    threads: Threads

    @property
    def reach(self) -> float:
        """The highest frequency that is evaluated at all, in hertz."""
        return BEYOND_REACH * min(self.resolved.values())

    def limits(self, frequencies: Array) -> Array:
        """Return for each (source, frequency) "" if it is resolved, or else why not. The call is collective."""
        within = np.minimum(frequencies, self.reach)
        errors = self._mode_errors(within)
        of_the_run = self.team.on_leader(lambda: self.transform.limits(within, *errors))
        too_high = np.select([frequencies > top for top in self.resolved.values()], list(self.resolved), "")
        return np.where(too_high == "", np.where(self.has_narrow_gap, "gap", of_the_run), too_high)

    def _mode_errors(self, frequencies: Array) -> Array:
        """Return the detuning and the damping at each frequency. They are left at 0 where they cannot matter."""
        errors = np.zeros((2, len(frequencies)))
        with self.team.together():
            task = ModeErrors(self.scene)
        if task.can_resonate and (ringing := self.team.on_leader(lambda: self.transform.rings_at(frequencies))).any():
            found = self.map(task, frequencies[ringing])
            errors[:, ringing] = found["detuning"].max(axis=0), found["damping"].max(axis=0)
        return errors

    @doing("Evaluating the response")
    def map(
        self,
        task: Task,
        frequencies: Array,
        sources: range | None = None,
        advance: Callable[[float], None] | None = None,
    ) -> dict[str, Array]:
        """Run a task at each frequency, and return its arrays as (source, frequency, …), with NaN beyond reach.

        A task's arrays have the sources as their first axis. The call is collective.
        """
        team = self.team
        sources = sources or range(len(self.scene.free_field.sources))
        if not len(reached := np.flatnonzero(frequencies <= self.reach)):
            raise InputError(
                f"All frequencies are far above the {self.reach / BEYOND_REACH:,.4g} Hz that the run resolves."
            )
        found: dict[str, Array] = {}
        batches = list(self._batches(sources, reached))
        for done, (some, numbers) in enumerate(batches):
            parcels = None
            with team.together():
                if team.leads:
                    layers = self._spectra(frequencies[numbers], some)
                    parcels = [{n: v[rank :: team.size] for n, v in layers.items()} for rank in range(team.size)]
            own = numbers[team.rank :: team.size]
            layers = team.scatter(parcels)
            with team.together():
                spectral = (self._harmonic(frequencies[number], some, layers, row) for row, number in enumerate(own))
                results = list(zip(own, self.threads.map(task, spectral), strict=True))
            for number, result in chain.from_iterable(team.gather_all(results)):
                for name, values in result.items():
                    if name not in found:
                        found[name] = np.full((len(sources), len(frequencies), *values.shape[1:]), np.nan, values.dtype)
                    found[name][some.start - sources.start : some.stop - sources.start, number] = values
            if advance:
                advance((done + 1) / len(batches))
        return found

    def without_the_surface(self, frequencies: Array, sources: range) -> Iterator[TimeHarmonicField]:
        """Yield a field at each frequency that serves for the incident waves alone. The call is not collective."""
        nothing = {SINGLE_LAYER: np.zeros((1, len(sources) * self.scene.reduced_modes, 0))}
        return (self._harmonic(frequency, sources, nothing, 0) for frequency in frequencies)

    def _batches(self, sources: range, numbers: Array) -> Iterator[tuple[range, Array]]:
        """Yield batches of sources, which share their kernels, and frequencies, which share a reading of the file."""
        surface = self.scene.surface
        entries = (len(surface.cells) + len(surface.vertices)) * self.scene.reduced_modes
        together = int(np.clip(_ENTRIES_AT_ONCE // (entries * _FEWEST_FREQUENCIES), 1, len(sources)))
        size = _ENTRIES_AT_ONCE // max(entries * together, self.scene.free_field.time.steps)
        size = max(size, self.team.size * self.threads.count)
        for start in range(0, len(sources), together):
            for first in range(0, len(numbers), size):
                yield sources[start : start + together], numbers[first : first + size]

    def _spectra(self, frequencies: Array, sources: range) -> dict[str, Array]:
        """Return the spectrum of each layer, as (frequency, column, entity)."""
        solution = self.solution
        free_field = self.scene.free_field
        count = solution.basis.shape[1]
        weights = self.transform.weights(frequencies)
        cycles = frequencies * free_field.time.step
        spectra = {}
        for layer in solution.radiating:
            # A box about the middle of its step, or a hat about its end. Their blur counts only for coefficients.
            order = 1 if layer == SINGLE_LAYER else 2
            factors = np.exp(-1j * np.pi * order * cycles)
            if free_field.time.solves_for_coefficients:
                factors = factors * np.sinc(cycles) ** order
            own = weights * factors[:, None]
            both = np.concatenate([own.real, own.imag])
            columns = slice(sources.start * count, sources.stop * count)
            blocks = solution.blocks(layer, solution.steps, 0, columns)
            total = reduce(iadd, (np.tensordot(both[:, at : at + len(block)], block, 1) for at, block in blocks))
            if free_field.has_random_positions:
                total = (solution.basis @ solution.by_source(total)).reshape(len(total), -1, total.shape[2])
            spectra[layer] = total[: len(own)] + 1j * total[len(own) :]
            if (leads := free_field.leads[sources]).any():
                # The plane waves of a distant scene were timed at its centre, and the result is for the origin.
                delays = np.exp(-2j * np.pi * np.outer(frequencies, leads))
                spectra[layer] *= delays.repeat(self.scene.reduced_modes, axis=1)[:, :, None]
        return spectra

    def _harmonic(self, frequency: float, sources: range, layers: Mapping[str, Array], row: int) -> TimeHarmonicField:
        scene = self.scene
        free_field = scene.free_field
        pulse = free_field.excitation
        signals = pulse.per_unit(np.array([frequency]), pulse.times(free_field.time.step))[0] @ self.signals
        single, double = (layers[name][row].T if name in layers else None for name in (SINGLE_LAYER, DOUBLE_LAYER))
        if single is None:
            single = np.zeros((len(scene.surface.cells), len(sources) * scene.reduced_modes), complex)
        return TimeHarmonicField(scene, 2 * np.pi * frequency / free_field.speed, sources, single, double, signals)


def by_source(harmonic: TimeHarmonicField, field: Array) -> Array:
    """Rearrange a field from (point, column) to (source, point, reduced mode)."""
    return field.reshape(len(field), len(harmonic.sources), harmonic.scene.reduced_modes).transpose(1, 0, 2)
