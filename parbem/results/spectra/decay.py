"""How a room's sound dies away in octave bands, by Schroeder's backward integral as in ISO 3382, draw by draw."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.case.octaves import band_around
from parbem.chaos.statistics import Sampled
from parbem.results.field import Field

# The part of the curve, in dB, to which each time is fitted.
RANGES = {"t20": (-5.0, -25.0), "t30": (-5.0, -35.0), "edt": (0.0, -10.0)}
QUANTITIES = *RANGES, "c80"
DRAWS, _CURVE_TIMES = 256, 200
_ONSET, _EARLY_SECONDS, _LAST_SHARE = 0.01, 0.08, 0.1
# In dB: what is extrapolated beyond the run must lie this far below the part that is fitted.
_CLEARANCE = 5.0
# A band's filter rings by itself, and the product of bandwidth and decay time must be above this.
_LEAST_PRODUCT = 16.0
_DAMPED_SHARE = 0.08


@dataclass(frozen=True, eq=False)
class Drawn(Sampled):
    """Known by its draws, which are the last axis. Where some draw has no value, the statistics are NaN."""

    draws: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.draws.shape[:-1]

    @property
    def mean(self) -> Array:
        return self.draws.mean(axis=-1)

    @property
    def std(self) -> Array:
        return self.draws.std(axis=-1)

    def _draws(self) -> Iterator[Array]:
        yield self.draws.reshape(-1, self.draws.shape[-1])


@dataclass(frozen=True, eq=False)
class Decay:
    """Arrays of (band, point). A value is NaN where the run ends before the sound has fallen far enough.

    Attributes:
        frequencies: of the octaves' nominal centres, in hertz.
        t20, t30, edt: in seconds.
        c80: in dB.
        limits: "" where the values hold, or else what spoils them: "mesh", "step", "source", "filter" or "duration".
        times, curves: the decay curves in dB, as (band, point, time, 5% or median or 95%).
    """

    frequencies: Array
    t20: Drawn
    t30: Drawn
    edt: Drawn
    c80: Drawn
    limits: Array
    times: Array
    curves: Array


def decay(field: Field, source_seconds: float, depth_seconds: float, corrected: bool) -> Decay:
    """`depth_seconds` is the room's volume over its area and the speed of sound."""
    from scipy import signal

    step, analysis, count = field.times[1], field.analysis, len(field.points)
    highest = min(analysis.mesh_frequency, analysis.step_frequency)
    numbers = np.arange(
        math.ceil(math.log2(max(8 / field.times[-1], 15) / 1e3)), math.floor(math.log2(1.01 * highest / 1e3)) + 1
    )
    centres, directions = 1e3 * 10 ** (0.3 * numbers), field.sampled_directions[:, :DRAWS]
    shown = np.unique(np.linspace(0, len(field.times) - 1, _CURVE_TIMES).astype(int))
    values = np.full((len(QUANTITIES), len(centres), count, directions.shape[1]), np.nan)
    curves, off_band = np.full((len(centres), count, len(shown), 3), np.nan), np.zeros((len(centres), count), bool)
    for band, centre in enumerate(centres):
        # A causal filter, since the end of the run and a sealed room's rising mean would ring backwards in any other.
        octave = signal.butter(3, centre * 10 ** np.array([-0.15, 0.15]), "bandpass", fs=1 / step, output="sos")
        for point in range(count):
            passed = signal.sosfilt(octave, field.coefficients[:, point], axis=0)
            if point not in analysis.airless and (size := np.linalg.norm(passed)):
                values[:, band, point], levels = _evaluated((passed / size @ directions) ** 2, step)
                curves[band, point] = np.quantile(levels[shown], (0.05, 0.5, 0.95), axis=1).T
                heard = np.linalg.norm(np.diff(passed, axis=0)) / size / (2 * np.pi * step)
                off_band[band, point] = abs(math.log10(heard / centre)) > 0.15
    shortest, tops = np.nan_to_num(values[0], nan=np.inf).min(axis=-1), 10**0.15 * centres[:, None] + np.zeros(count)
    # The time scheme makes walls absorb as if they had this much more α, which must be small beside Sabine's.
    angles = 2 * np.pi * step * centres[:, None] * 1.15
    added = 0.037 * angles**4 if corrected else angles**2 / 24
    is_damped = added * np.nan_to_num(values[0]).max(axis=-1) > _DAMPED_SHARE * 3 * math.log(10) * depth_seconds
    lacks = {
        "mesh": tops > analysis.mesh_frequency,
        "step": (tops > analysis.step_frequency) | is_damped,
        "source": off_band | (source_seconds > shortest / 6),
        "filter": shortest * tops / 2 < _LEAST_PRODUCT,
        "duration": np.isnan(values).any(axis=(0, 3)),
    }
    nominal = np.array([band_around(1, centre)[0] for centre in centres])
    t20, t30, edt, c80 = map(Drawn, values)
    return Decay(
        nominal, t20, t30, edt, c80, np.select(list(lacks.values()), list(lacks), ""), field.times[shown], curves
    )


def _evaluated(squares: Array, step: float) -> tuple[Array, Array]:
    """From (time, draw) to (quantity, draw), and the curves."""
    steps, last = np.arange(len(squares))[:, None], max(int(_LAST_SHARE * len(squares)), 1)
    onset = np.argmax(squares >= _ONSET * squares.max(axis=0), axis=0)
    inside, beyond = np.cumsum((squares * (steps >= onset))[::-1], axis=0)[::-1], np.zeros(squares.shape[1])
    with np.errstate(all="ignore"):
        for _ in range(4):
            levels = 10 * np.log10((inside + beyond) / (inside[0] + beyond))
            # What the run cuts off is taken to go on falling as the 15 dB before its last tenth do.
            late = (steps >= onset) & (steps <= len(squares) - last) & (levels <= levels[-last] + 15)
            beyond = inside[-last] / np.expm1(-_slope(levels, late) * last * math.log(10) / 10)
        floor, values = 10 * np.log10(beyond / (inside[0] + beyond)), []
        for top, bottom in RANGES.values():
            seconds = -60 * step / _slope(levels, (steps >= onset) & (levels <= top) & (levels >= bottom))
            values.append(np.where(floor < bottom - _CLEARANCE, seconds, np.nan))
        border = onset + round(_EARLY_SECONDS / step)
        late_share = 10 ** (np.take_along_axis(levels, np.minimum(border, len(squares) - 1)[None], 0)[0] / 10)
        is_known = (border < len(squares)) & (floor < 10 * np.log10(late_share) - _CLEARANCE)
        values.append(np.where(is_known, 10 * np.log10(1 / late_share - 1), np.nan))
    return np.array(values), np.nan_to_num(levels, neginf=-300.0)


def _slope(levels: Array, chosen: Array) -> Array:
    """Of the straight line through the chosen levels, in dB a step."""
    steps = np.arange(len(levels))[:, None]
    offsets = np.where(chosen, steps - np.sum(steps * chosen, axis=0) / chosen.sum(axis=0), 0)
    return np.sum(offsets * np.where(chosen, levels, 0), axis=0) / np.sum(offsets**2, axis=0)
