"""The sentences that sum a result up, with what a reader must know before trusting its levels."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from parbem.arrays import Array
from parbem.chaos.statistics import Sobol
from parbem.levels.analysis import Analysis, end_warnings, window_warnings
from parbem.levels.levels import Levels
from parbem.results.field import Field, TotalField
from parbem.text import format_point

# A sentence names at most this many variables or frequencies.
_MOST_NAMED = 6
# A headline is called unreliable if at least this share of the mean square is in bands that are not resolved.
_MOST_UNRESOLVED = 0.1


def level_headlines(
    probes: TotalField, with_insertion_loss: bool, indices: Mapping[str, Sobol], summary: dict[str, Any]
) -> list[str]:
    """Return the headlines of a result in the time domain, of which at least one probe counts in the average.

    `indices` are the Sobol indices of the levels whose spread is to be explained, by the name of the level.
    """
    unit = probes.analysis.unit
    caveat = _unresolved(probes)
    lines = [_average_level(probes.spectrum("overall"), "overall level", unit) + caveat]
    if with_insertion_loss:
        caveat = _unresolved(probes.incident, "incident sound") or caveat
        lines.append(_average_level(probes.insertion_loss("overall"), "insertion loss", unit.split()[0]) + caveat)
    lines += [_ranked_variables(name, sobol) for name, sobol in indices.items()]
    lines += summary.get("settling", [])
    lines += filter(None, [_estimated_error(summary), method(probes), left_out(probes)])
    lines += window_warnings(probes, probes.times, probes.analysis)
    lines += end_warnings(probes, probes.times, probes.analysis)
    return lines


def response_headlines(stored: Mapping[str, Array], summary: dict[str, Any]) -> list[str]:
    """Return the headlines of a frequency response, from the arrays in the group `response` of its file."""
    frequencies = stored["frequencies"]
    sources = len(stored["limits"])
    line = "The response"
    if sources > 1:
        line += f" of each of {sources:,} sources"
    line += " is known at "
    if len(frequencies) > 1:
        line += f"{len(frequencies):,} frequencies from {frequencies[0]:,.5g} to "
    line += f"{frequencies[-1]:,.5g} Hz."
    if unresolved := (stored["limits"] != "").any(axis=0).sum():
        line += f" {unresolved:,} of them {'is' if unresolved == 1 else 'are'} not resolved."
    lines = [line]
    if error := _estimated_error(summary, frequencies):
        lines.append(error)
    return lines + summary.get("settling", [])


def _average_level(overall: Levels, name: str, unit: str) -> str:
    """Return a sentence with the mean of a level that is averaged over the probes, and its 90% interval."""
    level = overall.average
    low, high = (f"{bound:.1f}" for bound in level.quantile([0.05, 0.95]).ravel())
    interval = f", and with 90% probability {low} to {high}" if high != low else ""
    count = len(overall.counted)
    probes = "the probes" if count == overall.shape[1] else f"{count:,} of the {overall.shape[1]:,} probes"
    return f"Averaged over {probes}, the {name} is {level.mean.item():.1f} {unit}{interval}."


def _ranked_variables(name: str, indices: Sobol) -> str:
    """Return a sentence that ranks the random variables by their total Sobol indices for one level."""
    ranked = sorted(indices.total.items(), key=lambda pair: -pair[1])[:_MOST_NAMED]
    shares = ", ".join(f"{variable} in {share:.0%}" for variable, share in ranked)
    return f"Of the variance of the {name}, {shares.replace(' in ', ' has a part in ', 1)}."


def method(field: Field) -> str:
    """Return a sentence that says over which time, and with which window, the levels are taken."""
    analysis = field.analysis
    span = f"from {analysis.start:g} s to {field.times[-1]:.4g} s"
    if analysis.window == "hann":
        return f'Levels are taken {span} with the window "hann", in which the middle of that time weighs most.'
    return f'Levels are equivalent levels {span}, in which every moment weighs the same (window "{analysis.window}").'


def _estimated_error(summary: dict[str, Any], frequencies: Array | None = None) -> str:
    """Return a sentence with the estimated discretisation error, or "" if the run has not estimated it."""
    if "estimated_error" not in summary:
        return ""
    start = "By a coarser run, the mesh and the step put the"
    if "estimated_level_error" not in summary:
        return f"{start} scattered mean off by about {_rounded(100 * summary['estimated_error'])}%."
    worst = _rounded(summary["estimated_level_error"])
    if frequencies is None:
        return f"{start} overall level at a probe off by up to about {worst} dB."
    errors = np.array(summary["estimated_level_errors"], float)
    typical, where = _rounded(np.nanmedian(errors)), frequencies[np.nanargmax(errors)]
    return f"{start} levels off by about {typical} dB, and by up to {worst} dB at {where:,.5g} Hz."


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def _unresolved(field: Field, name: str | None = None) -> str:
    """Return a sentence to append to a headline if much of the sound is in bands that are not resolved, or else ""."""
    analysis = field.analysis
    name = name or f"{analysis.weighting}-weighted sound"
    thirds = field.spectrum("third-octave").average
    squares = thirds.mean_square[:, 0]
    total = field.spectrum("overall").average.mean_square.item()
    if not total > 0:
        return ""
    shares = {
        limit: squares[thirds.limits == limit].sum() / total for limit in ("mesh", "step", "damping", "gap", "duration")
    }
    # What no band holds is taken to lie beyond the end of the spectrum that has the higher level.
    rest = "step" if len(squares) > 1 and squares[-1] > squares[0] else "duration"
    shares[rest] += max(1 - sum(squares) / total, 0)
    share = min(sum(shares.values()), 1)
    if share < _MOST_UNRESOLVED:
        return ""
    causes = {
        "mesh": f"the mesh resolves only {analysis.mesh_frequency:,.4g} Hz (lower mesh.max_edge)",
        "step": f"the step resolves only {analysis.step_frequency:,.4g} Hz (shorten time.step)",
        "damping": f"the time scheme damps above {analysis.damping_frequency:,.4g} Hz (shorten time.step)",
        "gap": "a gap is too narrow for the cells beside it (see the warning)",
        "duration": "the run is too brief for its low bands (lengthen time.end)",
    }
    named = [limit for limit in sorted(shares, key=lambda limit: -shares[limit]) if shares[limit] > share / 5]
    if "mesh" in named and "step" not in named and analysis.step_frequency < analysis.mesh_frequency:
        named.append("step")
    because = ", and ".join(causes[limit] for limit in named)
    return f" That is unreliable: {share:.0%} of the {name} is in bands that are not resolved, since {because}."


def omissions(analysis: Analysis) -> dict[int, str]:
    """Return the numbers of the points that do not count in the average, in order, each with the reason."""
    reasons = dict.fromkeys(analysis.left_out, "in spectrum.leave_out") | analysis.airless
    return dict(sorted(reasons.items()))


def left_out(field: Field, noun: str = "probe", most: int = 12) -> str:
    """Return a sentence that says which points do not count in the average and why, or "" if all do.

    It calls a point `noun`, and names at most `most` of them for each reason.
    """
    reasons = omissions(field.analysis)
    parts = []
    for reason in dict.fromkeys(reasons.values()):
        numbers = [number for number, own in reasons.items() if own == reason]
        if len(numbers) == 1:
            parts.append(f"{noun} {numbers[0]} at {format_point(field.points[numbers[0]])}, which is {reason}")
        else:
            more = f" and {len(numbers) - most:,} more" if len(numbers) > most else ""
            parts.append(f"{noun}s {', '.join(map(str, numbers[:most]))}{more}, which are {reason}")
    return f"Left out of the average: {'; '.join(parts)}." if parts else ""


def ringing_warnings(stored: Mapping[str, Array], end: float) -> Iterator[str]:
    """Yield warnings about the frequencies that resonances, damping or the `end` in seconds leave unresolved."""
    causes = {
        "duration": f"the sound had not died down after {end:.3g} s. Set a later time.end, and go on with --resume",
        "resonance": "the mesh may shift a resonance there far enough to change it by over 15%. Lower mesh.max_edge",
        "damping": "the time scheme's own damping may lower it by over 0.5 dB there. Shorten time.step, or give the "
        "walls the absorption that real ones have",
    }
    for limit, cause in causes.items():
        unresolved = stored["frequencies"][(stored["limits"] == limit).any(axis=0)]
        if not len(unresolved):
            continue
        named = ", ".join(f"{frequency:,.5g}" for frequency in unresolved[:_MOST_NAMED]) + " Hz"
        if len(unresolved) > _MOST_NAMED:
            named += f" and {len(unresolved) - _MOST_NAMED:,} more frequencies"
        yield f"The response is not resolved at {named}, since {cause}."
