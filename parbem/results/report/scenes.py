"""The report's pictures of the surface."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from PIL import Image, ImageDraw

from parbem.arrays import Array
from parbem.chaos.expansion import Expansion
from parbem.mesh.surface import Surface
from parbem.results.report.plots import GREY, ORANGE, as_png, new_figure

# Rows: to the right, up, and towards the viewer.
_TOWARDS = np.array([0.75, -0.5, 0.43]) / np.linalg.norm([0.75, -0.5, 0.43])
_RIGHT = np.cross([0, 0, 1], _TOWARDS) / np.linalg.norm(_TOWARDS[:2])
_VIEW = np.array([_RIGHT, np.cross(_TOWARDS, _RIGHT), _TOWARDS])
_LIGHT = np.array([0.45, -0.15, 0.88])
_PIXELS, _MOST_OUTLINED, _MOST_LABELS = 1100, 6000, 24
_GROUP_COLOURS = np.array(colormaps["Set3"].colors)[[4, 8, 0, 2, 6, 1, 7, 9]]


def geometry(surface: Surface, probes: Array) -> str:
    figure, (axes,) = new_figure(4.8, left=0.1, bottom=0.1, top=0.1)
    colours = np.tile(_GROUP_COLOURS[0], (len(surface.cells), 1))
    for number, group in enumerate(sorted(surface.groups, key=lambda group: -len(group.cells))):
        colours[group.cells] = _GROUP_COLOURS[number % len(_GROUP_COLOURS)]
    _paint(axes, surface, colours, shading=0.45, outlined=len(surface.cells) <= _MOST_OUTLINED)
    seen = _seen(probes)[:, :2]
    axes.scatter(*seen.T, s=22 if len(seen) < 200 else 3, color=ORANGE, edgecolors="white", linewidths=0.5)
    for number, place in enumerate(seen[:_MOST_LABELS]):
        axes.annotate(str(number), place, xytext=(3, 3), textcoords="offset points", fontsize=8)
    axes.update_datalim(seen)
    axes.autoscale_view()
    for name, direction in zip("xyz", _seen(np.eye(probes.shape[1]))[:, :2], strict=False):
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
        _paint(one, surface, scale.to_rgba(values)[:, :3], shading=0.25, outlined=False)
        figure.colorbar(scale, ax=one, shrink=0.7)
        one.set_title(title, loc="left", fontsize=10, y=1)
    return as_png(figure)


def _seen(points: Array) -> Array:
    """A cross-section is seen from the front."""
    return points @ _VIEW.T if points.shape[-1] == 3 else points


def _paint(axes: Any, surface: Surface, colours: Array, shading: float, outlined: bool) -> None:
    if surface.shape.dimension == 3:
        _paint_triangles(axes, surface, colours, shading, outlined)
        return
    axes.add_collection(LineCollection(surface.corners, colors=0.8 * colours, linewidths=4, capstyle="round"))
    if surface.ground is not None:
        axes.axhline(surface.ground, color=GREY, linewidth=1)
    axes.set_aspect("equal", "datalim")
    axes.autoscale_view()
    axes.set_axis_off()


def _paint_triangles(axes: Any, surface: Surface, colours: Array, shading: float, outlined: bool) -> None:
    """From back to front. Pillow fills small triangles many times faster than matplotlib does."""
    corners = _seen(surface.corners)
    low, high = corners.min(axis=(0, 1))[:2], corners.max(axis=(0, 1))[:2]
    low, high = low - 0.01 * (high - low).max(), high + 0.01 * (high - low).max()
    scale = _PIXELS / (high - low).max()
    image = Image.new("RGB", tuple(np.ceil(scale * (high - low)).astype(int).tolist()), "white")
    fills = (255 * colours * (1 - shading + shading * np.abs(surface.normals @ _LIGHT))[:, None]).astype(int)
    order, draw = np.argsort(corners[:, :, 2].mean(axis=1)), ImageDraw.Draw(image)
    outlines = ((corners[order, :, :2] - low) * scale).reshape(len(order), -1).tolist()
    for outline, (red, green, blue) in zip(outlines, fills[order].tolist(), strict=True):
        edge = (red * 3 // 4, green * 3 // 4, blue * 3 // 4) if outlined else None
        draw.polygon(outline, (red, green, blue), edge)
    picture = axes.imshow(
        image.reduce(2), origin="lower", extent=(low[0], high[0], low[1], high[1]), interpolation="bilinear"
    )
    picture.sticky_edges.x.clear()
    picture.sticky_edges.y.clear()
    axes.set_axis_off()
