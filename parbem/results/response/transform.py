"""From the steps of a run to the spectrum of an endless one, and how far that can be trusted."""

from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.problem.response.schedule import Schedule
from parbem.results.response.ringing import Ringing
from parbem.sources.excitation import Excitation

# A frequency is not resolved if the latest steps have changed its solution by more than this share.
UNSETTLED = 0.03
# How much the error in the frequencies of the resonances may change the solution.
_SENSITIVE = 0.15
# The far field of a small body is what is left when its sides nearly cancel.
_SMALLEST_BODY = 0.01
_INAUDIBLE, _LONGEST_RINGING = 1e-3, 4
_ENTRIES_AT_ONCE = 4_000_000


class Transform:
    def __init__(self, sketch: Array, schedule: Schedule, pulse: Excitation, step: float) -> None:
        """`sketch` is (step, source, channel)."""
        sizes = np.sqrt(np.einsum("tsk,tsk->s", sketch, sketch))
        self._sketch, self._schedule = sketch / np.where(sizes > 0, sizes, 1)[:, None], schedule
        self._pulse, self._step, self._series = pulse, step, self._sketch.reshape(len(sketch), -1)

    def weights(self, frequencies: Array) -> Array:
        """(frequency, step): for a unit of excitation, from values at the starts of the steps."""
        return self._pulse.per_unit(frequencies, self._step * np.arange(2))[:, :1] * self._sums(
            frequencies, self._whole
        )

    def uncertainty(self, frequencies: Array) -> float:
        return float(self._changes(frequencies).max())

    def limits(self, frequencies: Array, detuning: Array) -> Array:
        """(source, frequency): "" where nothing is in doubt, or else "duration" or "resonance"."""
        is_sensitive = self._differences(frequencies, self._whole, detuning) > _SENSITIVE
        return np.select([self._changes(frequencies) > UNSETTLED, is_sensitive], ["duration", "resonance"], "")

    def lasts(self) -> tuple[int, bool]:
        """For how many steps the sound is followed, and whether it has died away by then."""
        (ringing, count), rates = self._whole, np.diff(self._series, axis=0)
        last = self._series[count - ringing.width :]
        for length in count * np.arange(1, _LONGEST_RINGING + 1):
            steps = np.linspace(length - count, length, 61).round()
            late = (ringing.later(steps + 2) - ringing.later(steps + 1)) @ last
            if np.linalg.norm(late) * np.sqrt(count / len(steps)) <= _INAUDIBLE * np.linalg.norm(rates):
                return int(length), True
        return int(length), False

    @cached_property
    def _whole(self) -> tuple[Ringing, int]:
        return Ringing(self._series, self._schedule.quiet), len(self._series)

    @cached_property
    def _earlier(self) -> tuple[Ringing, int]:
        """So much earlier that any echo has shown itself since."""
        count, schedule = len(self._series), self._schedule
        count -= max(schedule.crossing, (count - schedule.quiet) // 5)
        return Ringing(self._series[:count], schedule.quiet), count

    def _changes(self, frequencies: Array) -> Array:
        size = np.clip(np.pi * frequencies * self._step * self._schedule.crossing, _SMALLEST_BODY, 1)
        return self._differences(frequencies, self._earlier, 0 * frequencies) / size

    def _differences(self, frequencies: Array, other: tuple[Ringing, int], damping: Array) -> Array:
        """(source, frequency): relative to the solution."""
        found = []
        for some in np.array_split(
            np.arange(len(frequencies)), 1 + len(frequencies) * len(self._series) // _ENTRIES_AT_ONCE
        ):
            ours, theirs = (
                (weights @ self._series[: weights.shape[1]]).reshape(len(some), *self._sketch.shape[1:])
                for weights in (
                    self._sums(frequencies[some], self._whole),
                    self._sums(frequencies[some], other, damping[some]),
                )
            )
            found.append(np.linalg.norm(ours - theirs, axis=2) / np.maximum(np.linalg.norm(ours, axis=2), 1e-200))
        return np.concatenate(found).T

    def _sums(self, frequencies: Array, run: tuple[Ringing, int], damping: Array | float = 0.0) -> Array:
        """`damping` is a share of the frequency, and sets in once the pulse has passed."""
        (ringing, count), angles = run, 2 * np.pi * frequencies * self._step
        steps, loss = np.arange(count), damping * angles
        weights = np.exp(-1j * np.outer(angles, steps) - np.outer(loss, np.maximum(steps - self._schedule.quiet, 0)))
        weights[:, count - ringing.width :] += weights[:, -1:] * ringing.beyond(np.exp(-1j * angles - loss))
        return weights
