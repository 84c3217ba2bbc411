"""The report's pictures of the surface."""

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from parbem.arrays import Array
from parbem.chaos.expansion import Expansion
from parbem.mesh.surface import Surface
from parbem.results.report.plots import ORANGE, as_png, new_figure
from parbem.results.report.views import VIEWS

_MOST_OUTLINED, _MOST_LABELS = 6000, 24
_GROUP_COLOURS = np.array(colormaps["Set3"].colors)[[4, 8, 0, 2, 6, 1, 7, 9]]


def geometry(surface: Surface, probes: Array, sources: Array) -> str:
    view = VIEWS[surface.shape.dimension]
    figure, (axes,) = new_figure(4.8, left=0.1, bottom=0.1, top=0.1)
    colours = np.tile(_GROUP_COLOURS[0], (len(surface.cells), 1))
    for number, group in enumerate(sorted(surface.groups, key=lambda group: -len(group.cells))):
        colours[group.cells] = _GROUP_COLOURS[number % len(_GROUP_COLOURS)]
    view.paint(axes, surface, colours, shading=0.45, outlined=len(surface.cells) <= _MOST_OUTLINED)
    seen = view.seen(probes)[:, :2]
    axes.scatter(*seen.T, s=22 if len(seen) < 200 else 3, color=ORANGE, edgecolors="white", linewidths=0.5)
    for number, place in enumerate(seen[:_MOST_LABELS]):
        axes.annotate(str(number), place, xytext=(3, 3), textcoords="offset points", fontsize=8)
    sounding = view.seen(sources)[:, :2]
    axes.scatter(*sounding.T, s=90, marker="*", color="#b3261e", linewidths=0)
    axes.update_datalim(np.vstack([seen, sounding]))
    axes.autoscale_view()
    for name, direction in zip("xyz", view.seen(np.eye(probes.shape[1]))[:, :2], strict=False):
        tip = np.array([0.9, 0.7]) * 72 + 30 * direction
        arrow = {"arrowstyle": "<-", "color": "#555", "shrinkB": 0}
        axes.annotate(name, (0.9 * 72, 0.7 * 72), tip, "figure points", ha="center", va="center", arrowprops=arrow)
    return as_png(figure)


def statistics(surface: Surface, density: Expansion, on_vertices: bool, unit: str) -> str:
    figure, axes = new_figure(3.9, 1, 2, left=0.1, bottom=0.1, right=0.5, gap=0.15)
    panels = (density.mean, "RdBu_r", f"Mean in {unit}"), (density.variance, "viridis", f"Variance in ({unit})²")
    for one, (values, colours, title) in zip(axes, panels, strict=True):
        values = values[surface.cells].mean(axis=1) if on_vertices else values
        # Densities are singular at edges, which must not take up the whole scale.
        top = np.quantile(np.abs(values), 0.995) or np.abs(values).max() or 1.0
        scale = ScalarMappable(Normalize(-top if colours == "RdBu_r" else 0, top), colours)
        VIEWS[surface.shape.dimension].paint(one, surface, scale.to_rgba(values)[:, :3], shading=0.25, outlined=False)
        figure.colorbar(scale, ax=one, shrink=0.7)
        one.set_title(title, loc="left", fontsize=10, y=1)
    return as_png(figure)
