"""The transform from the steps of a run to the spectrum of an endless one, and how far that is reliable."""

from copy import copy
from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.evaluation.frequency.ringing import Ringing
from parbem.model.response.band import Band
from parbem.model.response.schedule import Schedule
from parbem.sources.excitation import REACH, Excitation

# A frequency is not resolved if the latest steps have changed its solution by more than this share.
_UNSETTLED = 0.03
# Nor is it if the error in the frequencies of the resonances may change the solution by more than this share.
_SENSITIVE = 0.15
# No resonance is taken to be off by more than this share of its frequency.
_MOST_DETUNING = 0.05
# The level is tried at these multiples of a resonance's likely shift.
_WIDER = -2, 0, 2
# A frequency is not resolved either if the time scheme's own damping may have changed it by this share. The far end of
# a duct then loses about 0.5 dB, which is more than the whole surface does.
_DAMPED = 0.04
# The far field of a small body is what is left when its sides nearly cancel.
_SMALLEST_BODY = 0.01
# The sound has died away when it is this share of what it was. tests/results/test_impulse.py checks the levels.
_DIED_AWAY = 1e-3
# A sound is followed for up to so many steps if it dies away by then.
_LONGEST_DECAY = 100_000
# If it does not, it is followed for so many.
_ENDLESS = 20_000
# In either case it may be followed for so many lengths of the run.
_RUNS = 4
_ENTRIES_AT_ONCE = 4_000_000


class Transform:
    """The Fourier transform of a run that is continued by its ringing.

    `projection` is the run's random projection, as (step, source, channel), and `step` is in seconds.
    """

    def __init__(self, projection: Array, schedule: Schedule, pulse: Excitation, step: float) -> None:
        sizes = np.sqrt(np.einsum("tsk,tsk->s", projection, projection))
        self._schedule, self._pulse, self._step = schedule, pulse, step
        self._projection = projection / np.where(sizes > 0, sizes, 1)[:, None]
        self._series = self._projection.reshape(len(projection), -1)
        self._fade: tuple[int, int] | None = None

    def weights(self, frequencies: Array) -> Array:
        """Return the weights (frequency, step) that give the spectrum for a unit of excitation.

        They apply to values at the starts of the steps.
        """
        per_unit = self._pulse.per_unit(frequencies, self._step * np.arange(2))[:, :1]
        return per_unit * self._sums(frequencies, self._whole)

    def uncertainty(self, frequencies: Array) -> float:
        """Return the largest share by which the latest steps have changed the solution at these frequencies."""
        return float(self._changes(frequencies).max())

    def limits(self, frequencies: Array, detuning: Array, damping: Array) -> Array:
        """Return for each (source, frequency) "" if it is reliable, or else "duration", "resonance" or "damping".

        `detuning` is the likely error of the resonances' frequencies, and `damping` is the decay rate that the time
        scheme adds. Both are shares of the angular frequency.
        """
        return np.select(
            [
                self._changes(frequencies) > _UNSETTLED,
                self._is_sensitive(frequencies, np.minimum(detuning, _MOST_DETUNING)),
                self._when_damped(frequencies, damping) > _DAMPED,
            ],
            ["duration", "resonance", "damping"],
            "",
        )

    def rings_at(self, frequencies: Array) -> Array:
        """Return the mask of the frequencies at which the sound lasts long enough for those two errors to matter."""
        return (self._when_damped(frequencies, np.full(len(frequencies), _MOST_DETUNING)) > _SENSITIVE).any(axis=0)

    def decay_steps(self, band: Band) -> tuple[int, bool]:
        """Return for how many steps the sound in the band is followed, and whether it has died away by then."""
        ringing, count = self._whole
        rates = np.diff(self._series, axis=0)
        gains = np.abs(band.gain(ringing.cycles / self._step))
        length = count
        while length <= max(_LONGEST_DECAY, _RUNS * count):
            stretch = max(count, length // 8)
            steps = (length - count + np.linspace(1, stretch, 61)).round()
            late = ringing.later(rates, steps, gains) if ringing.width else np.zeros(1)
            if np.linalg.norm(late) * np.sqrt(stretch / len(steps)) <= _DIED_AWAY * np.linalg.norm(rates):
                return length, True
            length += max(length // 8, count // 2)
        return max(_ENDLESS, _RUNS * count), False

    def faded(self, start: int, length: int) -> "Transform":
        """Return the transform of a sound that fades out over `length` steps from `start`, beyond the run's end."""
        faded = copy(self)
        faded._fade = start, length
        return faded

    def continued(self, series: Array, length: int) -> list[Array]:
        """Continue any series of this run to `length` steps: from its end, and from that of a shorter run.

        The two differ where the poles are not yet known well. A run too short to have poles is not continued.
        """
        found = []
        for ringing, count in (self._whole, self._earlier):
            known = series[: len(series) - len(self._series) + count]
            if ringing.width and length > len(known):
                known = np.concatenate([known, ringing.later(known, np.arange(1, length - len(known) + 1))])
            found.append(known)
        return found

    @cached_property
    def _whole(self) -> tuple[Ringing, int]:
        return Ringing(self._series, self._schedule.quiet), len(self._series)

    @cached_property
    def _earlier(self) -> tuple[Ringing, int]:
        """The ringing and the length of a run that ended so much earlier that any echo has arrived since."""
        schedule = self._schedule
        count = len(self._series)
        count -= max(schedule.crossing, (count - schedule.quiet) // 5)
        return Ringing(self._series[:count], schedule.quiet), count

    def _changes(self, frequencies: Array) -> Array:
        size = np.clip(np.pi * frequencies * self._step * self._schedule.crossing, _SMALLEST_BODY, 1)
        return self._differences(frequencies, self._earlier, 0 * frequencies) / size

    def _is_sensitive(self, frequencies: Array, detuning: Array) -> Array:
        """Return where a shift of the resonances changes the solution, as (source, frequency).

        In a travelling wave a shift changes only the phase, so a wider one must change the level too.
        """
        is_sensitive = self._when_damped(frequencies, detuning) > _SENSITIVE
        for some in self._in_pieces(np.flatnonzero(is_sensitive.any(axis=0))):
            sums = (self._sums(frequencies[some], self._whole, 1j * shift * detuning[some]) for shift in _WIDER)
            sizes = np.array([np.linalg.norm(self._spectrum(weights), axis=2).T for weights in sums])
            is_sensitive[:, some] &= sizes.max(axis=0) > (1 + 2 * _SENSITIVE) * sizes.min(axis=0)
        return is_sensitive

    def _in_pieces(self, numbers: Array) -> list[Array]:
        """Return the numbers of some frequencies in pieces whose weights fit into the memory."""
        pieces = np.array_split(numbers, 1 + len(numbers) * len(self._series) // _ENTRIES_AT_ONCE)
        return [some for some in pieces if len(some)]

    def _when_damped(self, frequencies: Array, damping: Array) -> Array:
        """Return how much the spectrum changes if the frequencies shift by a share, or the decay rates grow by it."""
        changes = np.zeros((self._projection.shape[1], len(frequencies)))
        if (some := damping > 0).any():
            changes[:, some] = self._differences(frequencies[some], self._whole, damping[some])
        return changes

    def _differences(self, frequencies: Array, other: tuple[Ringing, int], damping: Array) -> Array:
        """Return how far another run's spectrum is from this one's, relative to it, as (source, frequency)."""
        found = []
        for some in self._in_pieces(np.arange(len(frequencies))):
            ours = self._spectrum(self._sums(frequencies[some], self._whole))
            theirs = self._spectrum(self._sums(frequencies[some], other, damping[some]))
            found.append(np.linalg.norm(ours - theirs, axis=2) / np.maximum(np.linalg.norm(ours, axis=2), 1e-200))
        return np.concatenate(found).T

    def _spectrum(self, weights: Array) -> Array:
        """Return the weighted sums of the random projection over the steps, as (frequency, source, channel)."""
        return (weights @ self._series[: weights.shape[1]]).reshape(len(weights), *self._projection.shape[1:])

    def _sums(self, frequencies: Array, run: tuple[Ringing, int], damping: Array | float = 0.0) -> Array:
        """Return the weights (frequency, step) of the Fourier sum of a run and its continuation.

        `damping` is a share of the frequency, and sets in once the pulse's peak has passed. An imaginary one shifts
        the resonances.
        """
        ringing, count = run
        angles = 2 * np.pi * frequencies * self._step
        steps = np.arange(count)
        loss = damping * angles
        since = np.maximum(steps - self._schedule.quiet + REACH * self._pulse.width / self._step, 0)
        weights = np.exp(-1j * np.outer(angles, steps) - np.outer(loss, since))
        delays = np.exp(-1j * angles - loss)
        if self._fade is None:
            tail = ringing.beyond(delays)
        else:
            tail = ringing.beyond_faded(delays, self._fade[0] - count, self._fade[1])
        weights[:, count - ringing.width :] += weights[:, -1:] * tail
        return weights
