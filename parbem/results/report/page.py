"""Puts the page together. Whatever comes from a user passes through `escape`."""

import json
import warnings
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Any

import numpy as np

from parbem.results.levels import Levels
from parbem.results.report import plots, scenes
from parbem.results.result import Result
from parbem.results.result_file import Contents
from parbem.results.solution import DOUBLE_LAYER
from parbem.text import format_bytes, format_point

_MOST_PLOTS, _MOST_ROWS, _MOST_CHARACTERS, _MOST_LINES = 3, 40, 600, 2000
_OFFLINE = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d232b; background: #fff }
body { max-width: 960px; margin: 2em auto; padding: 0 1em }
h1 { margin-bottom: 0; overflow-wrap: anywhere } h2 { margin: 1.6em 0 .3em; font-size: 1.25em } img { max-width: 100% }
p.note { color: #59616c; font-size: .9em; margin: .2em 0 .6em } p.level { font-size: 1.25em }
table { border-collapse: collapse; font-size: .9em } td, th { padding: .15em .9em; text-align: right }
th { border-bottom: 1px solid #8a8f98 } td:first-child, th:first-child { text-align: left; padding-left: 0 }
ul.warnings { background: #fdf3e3; border-left: 4px solid #d9701a; padding: .6em 1em .6em 2em }
pre { background: #f4f5f7; padding: 1em; white-space: pre-wrap; overflow-wrap: anywhere; font-size: .85em }
"""


def render(result: Result, contents: Contents) -> str:
    title = escape(result.summary.get("name") or "parbem result")
    # Fonts may lack a letter of a variable's name.
    with warnings.catch_warnings(action="ignore"):
        body = "\n".join(_sections(result, contents))
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_OFFLINE}">'
        f"<title>{title}</title><style>{_STYLE}</style></head>\n<body><h1>{title}</h1>\n{body}\n</body></html>\n"
    )


def _sections(result: Result, contents: Contents) -> Iterator[str]:
    summary, probes = result.summary, result.probes
    yield _note(
        "{triangles:,} cells, {steps:,} steps of {step:.3g} s, {modes:,} modes, {formulation} formulation. "
        "Resolved up to {highest_frequency:,.4g} Hz. Solved by parbem {version} in {seconds:.1f} s on {ranks} rank(s), "
        "in {}.".format(format_bytes(summary["peak_memory_bytes"]), **summary)
    )
    yield from (f'<p class="level">{escape(line)}</p>' for line in result.headlines())
    if summary["warnings"]:
        items = "".join(f"<li>{escape(warning)}</li>" for warning in summary["warnings"][:_MOST_ROWS])
        yield f'<h2>Warnings</h2><ul class="warnings">{items}</ul>'
    repairs = f" Mesh: {'; '.join(summary['repairs'][:_MOST_ROWS])}." if summary["repairs"] else ""
    sources = np.reshape([w.position for w in result.case.incident if w.type != "plane"], (-1, probes.points.shape[1]))
    marks = "dots are probes, and stars are sources" if len(sources) else "and dots are probes"
    extent = f"The mesh is {contents.surface.diagonal:.3g} m across. Colours are groups, {marks}.{repairs}"
    yield _figure("Geometry and probes", extent, scenes.geometry(contents.surface, probes.points, sources))
    if len(probes.points):
        yield from _at_probes(result, probes.spectrum("overall"))
    yield _on_surface(result, contents)
    yield f"<h2>Case</h2><pre>{escape(_case_text(json.loads(contents.case)))}</pre>"


def _at_probes(result: Result, overall: Levels) -> Iterator[str]:
    probes, setting = result.probes, result.case.spectrum
    thirds, narrow = probes.spectrum().average, probes.spectrum("narrow").average
    narrow = narrow.lowest(
        min(_MOST_LINES, max(3, np.count_nonzero(narrow.frequencies < 2 * result.summary["highest_frequency"])))
    )
    if len(thirds.frequencies) and len(narrow.frequencies):
        note = (
            f"Mean square over the probes, re 20 µPa, with a {setting.window} window from {setting.start:g} s on. "
            "Blue is the mean level, and orange spans 5% to 95%. "
            "Grey is what the mesh, the step or the run's length cannot resolve."
        )
        yield _figure("A-weighted spectrum", note, plots.spectra(thirds, narrow))
        if setting.insertion_loss:
            note = "The level without the body, less that with it, averaged over the probes. Colours are as above."
            losses = (
                probes.insertion_loss().average,
                probes.insertion_loss("narrow").average.lowest(len(narrow.frequencies)),
            )
            yield _figure("Insertion loss", note, plots.spectra(*losses))
    shown = list(range(min(len(probes.points), _MOST_PLOTS)))
    note = "The mean of the total field, in its band from 5% to 95%. probes.csv has every probe."
    yield _figure("Pressure", note, plots.pressure(probes, shown))
    levels = np.stack([overall.mean[0], overall.std[0], *overall.quantile(plots.BAND)[:, 0]], axis=1)[:_MOST_ROWS]
    rows = ([n, format_point(probes.points[n].round(6)), *(f"{v:.1f}" for v in row)] for n, row in enumerate(levels))
    yield "<h2>Overall levels in dB(A)</h2>" + _table(["probe", "place in m", "mean", "std", "5%", "95%"], rows)
    if probes.variance.any():
        note = (
            "What each variable contributes to the variance of the pressure, summed over all probes and times. "
            f"The highest degree holds {float(probes.highest_degree_share()):.2%} of it."
        )
        yield _figure("Sobol indices", note, plots.sobol(probes.sobol(over=(0, 1))))


def _on_surface(result: Result, contents: Contents) -> str:
    layer, step = result.layers[-1], contents.loudest_step
    on_vertices = layer == DOUBLE_LAYER
    note = (
        f"The density of the {layer.replace('_', ' ')} at t = {result.times[step]:.4g} s, when it is largest. "
        "surface.xdmf has the other times."
    )
    picture = scenes.statistics(
        contents.surface, result.surface(step, layer), on_vertices, "Pa" if on_vertices else "Pa/m"
    )
    return _figure("On the surface", note, picture)


def _case_text(case: dict[str, Any]) -> str:
    """Close to the case file, with defaults filled in and long values cut."""
    lines = []
    for name, entries in case.items():
        for entry in filter(None, entries[:_MOST_ROWS] if isinstance(entries, list) else [entries]):
            lines.append(f"[[{name}]]" if isinstance(entries, list) else f"[{name}]")
            for key, value in list(entry.items())[: 5 * _MOST_ROWS]:
                line = f"{key} = {_value_text(value)}"
                lines.append(line[:_MOST_CHARACTERS] + " …" * (len(line) > _MOST_CHARACTERS))
            lines.append("")
    return "\n".join(lines).rstrip()


def _value_text(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value_text(inner)}" for key, inner in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _figure(title: str, note: str, picture: str) -> str:
    return f'<h2>{title}</h2>{_note(note)}<img alt="{title}" src="{picture}">'


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def line(cells: Sequence[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line(header, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"
