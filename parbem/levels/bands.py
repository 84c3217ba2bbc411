"""Narrow-band, fractional-octave and overall mean squares of a field."""

from collections.abc import Sequence

import numpy as np

from parbem.arrays import Array
from parbem.case.octaves import octave_bands, per_octave
from parbem.chaos.expansion import Expansion
from parbem.chaos.statistics import ENTRIES_AT_ONCE
from parbem.errors import InputError
from parbem.levels.analysis import Analysis, analysed, window_of
from parbem.levels.derived import Forms
from parbem.levels.equivalent import Continued, sides
from parbem.levels.levels import Levels
from parbem.levels.tones import gather_tones
from parbem.levels.weightings import WEIGHTINGS, gain
from parbem.text import suggestion

# For bands, a series is padded to so many times its length.
_PADDING = 8
# It takes more lines than this to distinguish a pure tone from its surroundings.
_FEWEST_LINES = 16


def check_word(word: str, choices: Sequence[str]) -> None:
    """Raise InputError, with a suggestion, unless an option of a spectrum is one of its choices."""
    if word not in choices:
        raise InputError(f"A spectrum cannot be {word!r}.{suggestion(word, choices)}")


def spectrum(field: Expansion, times: Array, analysis: Analysis, bands: str, weighting: str) -> Levels:
    """Return the levels as (band, point) of a pressure of (time, point), whose times are in seconds from 0 on."""
    if not (fraction := per_octave(bands)):
        check_word(bands, ("octave", "third-octave", "1/12-octave", "narrow", "overall"))
    check_word(weighting, WEIGHTINGS)
    check_word(analysis.window, ("auto", "hann", "rectangular"))
    step = times[1]
    series = analysed(field, times, analysis)
    count = len(series)
    duration = count * step
    window = window_of(analysis.window, count)
    size = count if bands == "narrow" else _PADDING * count
    lines = np.fft.rfftfreq(size, step)
    gains = sides(size) * gain(weighting, lines) ** 2
    # A line reads the level of a tone on it, and a band the mean square of all that lies in it.
    gains = gains / (window.sum() ** 2 if bands == "narrow" else size * (window @ window))

    if bands == "narrow":
        centres = tops = lines[1:]
        widths = np.full(len(centres), np.inf)
        shares = [(line, np.ones(1)) for line in range(1, len(lines))]
    elif bands == "overall":
        centres = np.array([np.nan])
        tops = np.zeros(1)
        widths = np.array([np.inf])
        shares = [(0, np.ones(len(lines)))]
    else:
        centres, bottoms, tops = octave_bands(fraction or 1, 1 / duration, 0.5 / step)
        widths = tops - bottoms
        shares = [_shares(*edges, lines) for edges in zip(bottoms, tops, strict=True)]
    forms = np.zeros((len(shares), series.shape[1], series.shape[2], series.shape[2]))
    chunk = max(1, ENTRIES_AT_ONCE // (_PADDING * count * series.shape[2]))
    for start in range(0, series.shape[1], chunk):
        points = slice(start, start + chunk)
        part = series[:, points].transpose(1, 2, 0)
        if analysis.window == "auto":
            continued = Continued(part, None if weighting == "Z" else lambda cycles: gain(weighting, cycles / step))
            if bands == "overall":
                forms[0, points] = continued.mean_squares()
                continue
            transform = continued.transform(size)
        else:
            transform = np.fft.rfft(part * window, size) * np.sqrt(gains)
        for band, (first, share) in enumerate(shares):
            inside = transform[:, :, first : first + len(share)]
            forms[band, points] = ((inside * share) @ inside.conj().transpose(0, 2, 1)).real
        if bands == "narrow" and analysis.window == "auto" and len(shares) > _FEWEST_LINES:
            gather_tones(forms[:, points], continued.lasting_power(size)[:, 1:].T)

    noise_bandwidth = count * (window @ window) / window.sum() ** 2 / duration
    too_brief = (widths < noise_bandwidth) | (centres < 2 / duration)
    too_high = tops > analysis.mesh_frequency, tops > analysis.step_frequency, centres > analysis.damping_frequency
    limits = np.select([too_brief, *too_high], ["duration", "mesh", "step", "damping"], "gap" * analysis.has_narrow_gap)
    counted = np.delete(np.arange(series.shape[1]), [*analysis.left_out, *analysis.airless])
    return Levels(centres, limits, counted, Forms(forms, field), analysis.reference)


def _shares(bottom: float, top: float, lines: Array) -> tuple[int, Array]:
    """Return the first line that a band overlaps, and the share that it has of each line from there on."""
    low, high = bottom / lines[1] + 0.5, top / lines[1] + 0.5
    reached = np.arange(int(low), min(int(high) + 1, len(lines)))
    return int(low), np.minimum(reached + 1, high) - np.maximum(reached, low)
