"""The choice and the order of the figures of a frequency response."""

from collections.abc import Iterator

import numpy as np

from parbem.report import plots
from parbem.report.markup import figure, note, only
from parbem.report.response.curves import COLOURS, LEGEND, Curve, panels
from parbem.report.response.directivity import over_directions
from parbem.results.response.response import Response
from parbem.results.response.transfer import FarField
from parbem.results.result import Result
from parbem.text import format_point

# At most this many sources get figures, each with at most this many impulse responses.
_MOST_SOURCES = 2
_MOST_IMPULSES = 2
# The Sobol indices of a level are left out for an expansion with more modes than this.
_MOST_MODES = 1000


def sections(result: Result) -> Iterator[str]:
    """Yield the HTML of the target strength, the figures of the first sources, and any estimated error."""
    responses = list(result.responses.values())
    if responses[0].shared.has_echoes:
        yield from _target_strength(result.target_strength)
    shown = 1 if len(responses) > 4 else _MOST_SOURCES
    yield note(only(shown, len(responses), "sources", "Each table"))
    for response in responses[:shown]:
        of_source = f" of {response.source}" if len(responses) > 1 else ""
        if len(result.probes.points):
            yield from _at_probes(result, response, of_source)
        if result.case.far_field:
            yield from _far_field(response.far_field, f"Far field{of_source}")
        if response.radiates and result.case.boundary:
            yield _sound_power(response, f"Sound power{of_source}")
    if errors := result.summary.get("estimated_response_errors"):
        # Results of earlier releases have only the relative error of the scattered field.
        decibels = result.summary.get("estimated_level_errors") or 20 * np.log10(1 + np.array(errors, float))
        curve = Curve("", np.tile(np.array(decibels, float), (5, 1)))
        caption = (
            "The largest error of a level from the mesh and the step, estimated from a coarser run. "
            "A shift of phase counts like one of level."
        )
        picture = panels(responses[0].frequencies, responses[0].resolved, ("", "dB", [curve]))
        yield figure("Estimated error", caption, picture)


def _target_strength(echoes: FarField) -> Iterator[str]:
    caption = "The echo of each plane wave, back where it came from." + LEGEND
    caption += only(len(COLOURS), len(echoes.points), "waves", "target_strength.csv")
    unit = "dB re 1 m²" if echoes.points.shape[1] == 3 else "dB re 1 m"
    chart = "Monostatic", unit, _level_curves(echoes, "from")
    yield figure("Target strength", caption, panels(echoes.frequencies, echoes.resolved, chart))
    yield from over_directions(echoes, "Target strength")


def _far_field(far: FarField, title: str) -> Iterator[str]:
    indices = [Curve.of("", far.directivity_index, column) for column in _plotted_directions(far)]
    charts = ("Level", "dB re 1", _level_curves(far, "towards")), ("Directivity index", "dB", indices)
    caption = "At 1 m from the origin, for a unit of excitation." + LEGEND
    caption += only(len(COLOURS), len(far.points), "directions", "far_field.csv")
    yield figure(title, caption, panels(far.frequencies, far.resolved, *charts))
    yield from over_directions(far, title)


def _sound_power(response: Response, title: str) -> str:
    charts = [("Radiated by the surface", "dB re 1 pW", [Curve.of("", response.power)])]
    if response.efficiency:
        charts.append(("Radiation efficiency", "dB", [Curve.of("", response.efficiency)]))
    caption = "For an excitation of rms 1." + LEGEND
    return figure(title, caption, panels(response.frequencies, response.resolved, *charts))


def _plotted_directions(far: FarField) -> list[int]:
    """Return the indices of the strongest direction, and of those nearest to 45°, 90° and 180° from it.

    If there are no more directions than colours, all are returned.
    """
    if len(far.points) <= len(COLOURS):
        return list(range(len(far.points)))
    squares = np.nan_to_num(np.abs(far.mean) ** 2)
    strongest = (squares / np.maximum(squares.max(axis=1, keepdims=True), 1e-300)).sum(axis=0).round(6).argmax()
    misses = np.abs(np.cos(np.radians([[0], [45], [90], [180]])) - far.points @ far.points[strongest])
    return list(dict.fromkeys(misses.round(6).argmin(axis=1).tolist()))


def _level_curves(far: FarField, word: str) -> list[Curve]:
    """Return the level in each plotted direction, named by `word` and the direction."""
    return [Curve.of(f"{word} {format_point(far.points[n].round(2))}", far.level, n) for n in _plotted_directions(far)]


def _at_probes(result: Result, response: Response, of_source: str) -> Iterator[str]:
    """Yield the figures of a response at the probes. Their titles end with `of_source`."""
    probes = response.probes
    airless = result.probes.analysis.airless
    count = len(probes.points)
    in_air = [number for number in range(count) if number not in airless] or list(airless)
    shown = in_air[: len(COLOURS)]
    levels = [Curve.of(f"probe {n}", probes.level, n) for n in shown]
    phases = [Curve.of(f"probe {n}", probes.phase, n) for n in shown]
    caption = "The total pressure for a unit of excitation." + LEGEND
    caption += only(len(shown), count, "probes", "response.csv")
    charts = ("Level", "dB re 1 Pa", levels), ("Phase", "degrees", phases)
    yield figure(f"Response{of_source}", caption, panels(probes.frequencies, probes.resolved, *charts))
    if result.case.spectrum.insertion_loss:
        losses = "", "dB", [Curve.of(f"probe {n}", probes.insertion_loss, n) for n in shown]
        yield figure(f"Insertion loss{of_source}", LEGEND, panels(probes.frequencies, probes.resolved, losses))
    impulse = response.impulse()
    shown = shown[:_MOST_IMPULSES]
    caption = f"{impulse.note} {impulse.warning}".strip() + only(len(shown), count, "probes", "impulse.csv")
    yield figure(
        f"Impulse response{of_source}", caption, plots.pressure(impulse, impulse.times, shown, airless, "Pa/s")
    )
    if np.nan_to_num(probes.std).any():
        caption = "What each variable contributes to the variance, summed over the frequencies and the probes."
        yield figure(f"Sobol indices{of_source}", caption, plots.sobol(probes.sobol(over=(0, 1))))
        if 1 < len(probes.level.chaos.groups) <= plots.MOST_VARIABLES and len(probes.level.chaos) <= _MOST_MODES:
            caption = f"The same for the level in dB at probe {shown[0]}."
            indices = probes.level.column(shown[0]).sobol(0)
            yield figure(f"Sobol indices of the level{of_source}", caption, plots.sobol(indices))
