"""Impulse responses, limited to the band of the frequencies that were asked for."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from parbem.arrays import Array
from parbem.chaos.expansion import Expansion
from parbem.mesh.surface import mirrored
from parbem.problem.response.schedule import crossing_steps
from parbem.results.exports.wav import at_rate, played, write_wav
from parbem.results.response.tones import Tones, by_source
from parbem.results.response.transfer import check_points

# The band is flat up to the highest frequency, and falls smoothly to nothing at this many times that.
SKIRT = 1.3
# In periods of the highest frequency, how long that fall rings before and after an arrival.
RINGS, _SAMPLES_PER_PERIOD = 12, 8


@dataclass(frozen=True, eq=False)
class Impulse(Expansion):
    """In pascals for each unit of excitation and second, as (time, point). Times may begin before 0."""

    times: Array
    points: Array

    def write_wav(
        self,
        path: str | PathLike[str],
        point: int | Sequence[int] = 0,
        values: dict[str, float] | None = None,
        rate: int = 48_000,
        full_scale: float | None = None,
        *,
        recording: str | PathLike[str] | None = None,
        column: int | None = None,
    ) -> float:
        """Write the filter's taps, or a recording played through them at its own rate. Each point is a channel."""
        check_points(point, len(self.points))
        chosen = (self.mean if values is None else self.realisation(**values))[:, np.ravel(point)]
        if recording is None:
            return write_wav(Path(path), at_rate(self.times, chosen, rate) / rate, rate, full_scale)
        return write_wav(Path(path), *played(Path(recording), column, self.times, chosen), full_scale)


def low_pass(frequencies: Array, top: float) -> Array:
    angles = 2 * np.pi * np.clip((SKIRT - frequencies / top) / (SKIRT - 1), 0, 1)
    return (angles - np.sin(angles)) / (2 * np.pi)


def ringing_seconds(tones: Tones) -> float:
    """From the pulse's first arrival on the surface until the sound has left it."""
    scene, (steps, has_died_away) = tones.scene, tones.transform.lasts()
    free_field, step = scene.free_field, scene.free_field.clock.step
    seconds = (steps + crossing_steps(scene.surface, free_field.speed * step)) * step
    if not has_died_away:
        logging.getLogger("parbem").warning(
            f"The sound still rings after {seconds:.3g} s, and what comes later is folded into the impulse response."
        )
    return seconds


def impulses(tones: Tones, points: Array, sources: range, top: float) -> tuple[Array, Array]:
    """Times, and (source, time, point, direction). Not collective."""
    scene, free_field = tones.scene, tones.scene.free_field
    pulse, rate, margin = free_field.excitation, _SAMPLES_PER_PERIOD * top, RINGS / top
    # What the surface scatters is brief however far it goes, so each point gets a window of its own.
    nearest = np.array([np.linalg.norm(scene.surface.vertices - point, axis=1).min() for point in points])
    firsts = np.floor((nearest / free_field.speed - pulse.centre - margin) * rate).astype(int)
    count, listeners = math.ceil((ringing_seconds(tones) + 2 * margin) * rate), scene.listeners(points)
    lines = _lines(count, rate, top)
    spectra = tones.map(lambda tone: {"": by_source(tone, tone.scattered(listeners))}, lines, sources)[""]
    scattered = _sampled(spectra, lines, firsts, count, rate, top)

    arrivals = np.ravel([pulse.earliest, pulse.latest, *_arrivals(tones, points, sources)])
    start = min(firsts.min(), math.floor((arrivals.min() - margin) * rate))
    whole = max(firsts.max(), math.ceil(arrivals.max() * rate)) + count - start
    series = np.zeros((len(sources), whole, *spectra.shape[2:]))
    if set(sources) & set(free_field.sources.of_incident):
        lines = _lines(whole, rate, top)
        waves = [by_source(tone, tone.incident(points)) for tone in tones.without_the_surface(lines, sources)]
        series += _sampled(np.stack(waves, axis=1), lines, np.full(len(points), start), whole, rate, top)
    for point, first in enumerate(firsts - start):
        series[:, first : first + count, point] += scattered[:, :, point]
    return (start + np.arange(whole)) / rate, series


def _arrivals(tones: Tones, points: Array, sources: range) -> list[float]:
    """Of the incident waves and their images, the earliest and the latest."""
    scene, free_field, found = tones.scene, tones.scene.free_field, []
    places = points if scene.surface.ground is None else np.vstack([points, mirrored(points, scene.surface.ground)])
    numbers = (number for number, source in enumerate(free_field.sources.of_incident) if source in sources)
    for wave in (wave for number in numbers for _, wave in free_field.placements(number)):
        seconds = wave.ray(places, free_field.clock).path / free_field.speed
        found += [seconds.min() + free_field.excitation.earliest, seconds.max() + free_field.excitation.latest]
    return found


def _lines(count: int, rate: float, top: float) -> Array:
    """Halfway between those of a Fourier series, since a cross-section has no value at 0 Hz."""
    return np.arange(0.5, SKIRT * top * count / rate) * rate / count


def _sampled(spectra: Array, lines: Array, firsts: Array, count: int, rate: float, top: float) -> Array:
    """From (source, line, point, direction) to `count` samples, from each point's first on."""
    shifts = np.exp(2j * np.pi * np.outer(lines, firsts) / rate) * low_pass(lines, top)[:, None]
    sums = np.fft.ifft(np.nan_to_num(spectra) * shifts[..., None], count, axis=1)
    return 2 * rate * (sums * np.exp(1j * np.pi * np.arange(count) / count)[:, None, None]).real
