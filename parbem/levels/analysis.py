"""Which times and points count in a level, and how much."""

from dataclasses import dataclass, field

import numpy as np

from parbem.arrays import Array
from parbem.case.requests import REFERENCES
from parbem.chaos.expansion import Expansion
from parbem.errors import InputError

# The Hann window gets a warning if it changes a level by this much.
_MISWEIGHTED_DECIBELS = 1.0
# The end of a run is this last share of it.
_END = 0.05
# A sound is cut off at its height if the end has so many times the mean square of the whole.
_END_RATIO = 5.0


@dataclass(frozen=True)
class Analysis:
    """How a run's time series are turned into spectra.

    Attributes
    ----------
    window : str
        The window in time: "auto", "hann" or "rectangular".
    start : float
        The time after which the series count, in seconds.
    mesh_frequency, step_frequency : float
        The highest frequencies that the mesh and the step resolve, in hertz.
    damping_frequency : float
        The frequency in hertz above which the time scheme's own damping may lower a level by over 0.5 dB.
    has_narrow_gap : bool
        Whether the mesh has a gap that is too narrow for its cells, which spoils every band.
    left_out : tuple of int
        The points that the case keeps out of the average.
    airless : dict
        The points that are in no air, and so do not count either, each with where it is instead.
    bands, weighting : str
        The bands and the frequency weighting that the case asks for.
    reference : float
        The pressure that has the level 0 dB, in pascals.
    """

    window: str
    start: float
    mesh_frequency: float
    step_frequency: float
    damping_frequency: float = np.inf
    has_narrow_gap: bool = False
    left_out: tuple[int, ...] = ()
    airless: dict[int, str] = field(default_factory=dict)
    bands: str = "third-octave"
    weighting: str = "A"
    reference: float = REFERENCES["air"]

    @property
    def unit(self) -> str:
        """The unit of the levels as it is printed, such as "dB(A)"."""
        unit = f"dB({self.weighting})"
        return f"{unit} re 1 µPa" if self.reference == REFERENCES["water"] else unit


def analysed(field: Expansion, times: Array, analysis: Analysis) -> Array:
    """Return a field's coefficients at the times that count, as (time, point, reduced mode)."""
    first = int(np.searchsorted(times, analysis.start + 1e-6 * times[1], "right"))
    if first == len(times):
        raise InputError(f"The spectrum starts at {analysis.start} s, which is not before the run ends.")
    return field.coefficients[first:]


def window_of(name: str, count: int) -> Array:
    """Return the Hann window of so many samples, or ones for any other name."""
    return np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2 if name == "hann" else np.ones(count)


def window_warnings(field: Expansion, times: Array, analysis: Analysis) -> list[str]:
    """Return a warning if the Hann window gives a point another level than the equivalent one."""
    if analysis.window != "hann" or not field.shape[1]:
        return []
    series = analysed(field, times, analysis)
    squares = np.einsum("tpd,tpd->tp", series, series)
    weights = window_of("hann", len(series)) ** 2
    plain = squares.mean(axis=0)
    weighted = weights @ squares / weights.sum()
    counts = plain > 0
    counts[list(analysis.airless)] = False
    errors = 10 * np.log10(np.divide(weighted, plain, out=np.ones(len(plain)), where=counts))
    worst = int(np.abs(errors).argmax())
    if abs(errors[worst]) < _MISWEIGHTED_DECIBELS:
        return []
    return [
        f'The sound is not steady, and spectrum.window = "hann" weights it by when it arrives: probe {worst} reads '
        f"{abs(errors[worst]):.1f} dB {'above' if errors[worst] > 0 else 'below'} its equivalent level. "
        'Use "auto" instead.'
    ]


def end_warnings(field: Expansion, times: Array, analysis: Analysis) -> list[str]:
    """Return a warning if the run ends in the middle of its strongest sound, whose spectrum is then unknown."""
    series = np.delete(analysed(field, times, analysis), [*analysis.left_out, *analysis.airless], axis=1)
    squares = np.einsum("tpd,tpd->t", series, series)
    if not squares[-1 - int(_END * len(squares)) :].mean() > _END_RATIO * squares.mean():
        return []
    return ["The run ends while the sound is at its loudest, so weighted levels can be several dB off. Raise time.end."]
