"""Responses against published benchmarks, on 2 ranks:  published.py FOLDER [NAME ...]

FOLDER holds their tables, which docs/validation.md describes. They are not part of parbem.
"""

import sys
import tempfile
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import harness
import numpy as np
from scipy.signal import find_peaks

import parbem
from parbem.mesh.shapes import sphere
from parbem.mesh.surface import Surface

# A value is near a null if it lies this many dB below the highest of those around it.
NULL = 10
HIGHEST = 400e3


def table(name):
    return np.genfromtxt(Path(sys.argv[1], f"{name}.csv"), delimiter=",", names=True)


@contextmanager
def solved(text, surface=None):
    with tempfile.TemporaryDirectory() as folder:
        if surface is not None:
            harness.write_obj(Path(folder, "mesh.obj"), surface)
        Path(folder, "case.toml").write_text(text)
        run = harness.run(Path(folder, "case.toml"), out=Path(folder, "out"))
        size = f"{run['triangles']:,} cells, {run['steps']:,} steps, {run['time_scheme']}, {run['wall']:.0f} s"
        yield parbem.open(Path(folder, "out")), size


def away_from_nulls(levels, reach):
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(levels, reach, "edge"), 2 * reach + 1)
    return levels > windows.max(axis=1) - NULL


def spheroid(long, short, edge):
    """Return a spheroid about the x axis, meshed in rings that are evenly spaced along its outline."""
    angles = np.linspace(0, np.pi, 4001)
    outline = np.cumsum(np.hypot(long * np.sin(angles), short * np.cos(angles))) * angles[1]
    rings = np.interp(np.linspace(outline[0], outline[-1], round(outline[-1] / (0.87 * edge))), outline, angles)
    counts = np.maximum(np.rint(2 * np.pi * short * np.sin(rings) / edge), 1).astype(int)
    turns = [(np.arange(count) + number % 2 / 2) / count for number, count in enumerate(counts)]
    around, along, starts, cells = 2 * np.pi * np.concatenate(turns), rings.repeat(counts), np.cumsum([0, *counts]), []
    for one, other in pairwise(range(len(rings))):
        at = {one: 0, other: 0}
        # Like a zip: the ring whose next edge comes first moves on.
        for _, ring in sorted((turn + 0.5 / counts[r], r) for r in (one, other) for turn in turns[r] if counts[r] > 1):
            corners = [starts[r] + at[r] % counts[r] for r in (one, other)]
            at[ring] += 1
            cells.append([*corners, starts[ring] + at[ring] % counts[ring]])
    radii = short * np.sin(along)
    return Surface(np.c_[long * np.cos(along), radii * np.cos(around), radii * np.sin(around)], np.array(cells))


def jech(shape, wall):
    published, top = table(f"jech_{shape}_frequency"), HIGHEST
    published = published[1e3 * published["frequency_khz"] <= top]
    body = sphere(5).scaled(0.01) if shape == "sphere" else spheroid(0.07, 0.01, 1477.3 / top / 6.5)
    step = "" if shape == "sphere" else f"time = {{ step = {1 / (11 * top)}, end = {560 / (11 * top)} }}"
    text = f"""
mesh = {{ file = "mesh.obj", smooth = true, crease_angle = 60 }}
{step}
medium = {{ sound_speed = 1477.3, density = 1026.8 }}
response.frequencies = {(1e3 * published["frequency_khz"]).tolist()}
boundary = [{{ condition = "{wall}" }}]
incident = [{{ type = "plane", direction = [0, 0, 1], signal = "excitation" }}]
"""
    with solved(text, body) as (result, size):
        echoes = result.target_strength
    for column in (name for name in published.dtype.names if name.startswith(wall)):
        known = np.isfinite(published[column])
        errors, clear = (
            np.abs(echoes.level.mean[:, 0] - published[column])[known],
            away_from_nulls(published[column][known], 8),
        )
        what = f"{shape}, {column} up to {published['frequency_khz'][known][-1]:g} kHz"
        yield what, size, f"{echoes.resolved.mean():.0%}", np.median(errors), errors[clear].max(), errors.max()


def pacman(bands):
    """Yield the errors of the PAC-MAN benchmark at the default step."""
    published = table("pacman_line_source").reshape(-1, 72)[bands]
    period = 1 / published["frequency_hz"].max()
    edge = 343.21 * period / 11
    angles, arc = np.radians(published["angle_deg"][0]), np.radians(np.linspace(30, 330, round(5.24 / edge)))
    outline = [[0, 0], *np.c_[np.cos(arc), np.sin(arc)].tolist(), [0, 0]]
    text = f"""
mesh = {{ smooth = true, max_edge = {1.05 * edge}, polyline = {outline} }}
medium = {{ sound_speed = 343.21, density = 1.2041 }}
response.frequencies = {published["frequency_hz"][:, 0].tolist()}
boundary = [{{ condition = "rigid" }}]
incident = [{{ type = "line", position = {[8**0.5] * 2}, signal = "4 * excitation" }}]
probes.points = {(2 * np.c_[np.cos(angles), np.sin(angles)]).tolist()}
"""
    with solved(text) as (result, size):
        probes = result.response.probes
    for line, rows in enumerate(published):
        levels = 20 * np.log10(np.hypot(rows["real_pa"], rows["imag_pa"]))
        errors, what = np.abs(probes.level.mean[line] - levels), f"PAC-MAN, {probes.frequencies[line]:g} Hz"
        yield (
            what,
            size,
            probes.limits[line] or "yes",
            np.median(errors),
            errors[away_from_nulls(levels, 2)].max(),
            errors.max(),
        )


def boxes(edge=0.1):
    """Return the outside of the Radiatterer's cubes."""
    lines = Path(sys.argv[1], "radiatterer_boxes.csv").read_text().split()[1:]
    solid, corners = np.zeros([round(3 / edge)] * 3, int), []
    for role, *bounds in (line.split(",") for line in lines):
        ends = 1 + np.rint(np.array(bounds, float) / edge).astype(int).reshape(3, 2)
        solid[tuple(slice(*pair) for pair in ends)] = role == "solid"
    for axis in range(3):
        square = np.roll([[1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 0, 0], [1, 1, 1], [1, 0, 1]], axis, axis=1)
        corners.append((np.argwhere(np.diff(solid, axis=axis))[:, None] + square - 1).reshape(-1, 3))
    vertices, cells = np.unique(np.concatenate(corners), axis=0, return_inverse=True)
    return Surface(edge * vertices, cells.reshape(-1, 3))


def peaks(response, levels):
    """Yield how far each peak of the reference is shifted, and the error of its height once the shift is taken out.

    The peaks are narrower than the spacing of the reference's lines, so the shift is fitted to the lines around each.
    """
    hertz, shifts = response.frequencies, np.linspace(-0.02, 0.02, 401)
    found = {}
    for point, row in enumerate(levels):
        for line in find_peaks(row, prominence=20)[0]:
            if line >= 3 and hertz[min(line + 3, len(hertz) - 1)] * 1.02 < hertz[-1]:
                found[line] = max(found.get(line, (-np.inf, 0)), (row[line], point))
    for line, (height, point) in sorted(found.items()):
        around = slice(line - 3, line + 4)
        tried = np.outer(1 + shifts, hertz[around])
        own = response.at(response.probes.points[point : point + 1], np.linspace(tried.min(), tried.max(), 500))
        values = np.interp(tried, own.frequencies, own.level.mean[:, 0])
        best = np.delete(np.abs(values - levels[point, around]), 3, axis=1).sum(axis=1).argmin()
        plain = response.probes.level.mean[line, point] - height
        yield hertz[line], point + 1, 100 * shifts[best], values[best, 3] - height, plain, response.limits[line]


def radiatterer(top=300):
    published, points = table("radiatterer_pressure")[: 2 * top], table("radiatterer_points")
    text = f"""
mesh.file = "mesh.obj"
medium = {{ sound_speed = 340, density = 1.3 }}
time.end = 0.3
response.frequencies = {{ low = 0.5, high = {top}, step = 0.5 }}
boundary = [{{ condition = "rigid", velocity = "1e-3 * excitation" }}]
probes.points = {np.c_[points["x_m"], points["y_m"], points["z_m"]].tolist()}
"""
    with solved(text, boxes()) as (result, size):
        probes = result.response.probes
        levels = 20 * np.log10([np.hypot(published[f"p{n}_real_pa"], published[f"p{n}_imag_pa"]) for n in range(1, 7)])
        harness.table(
            ["peak, Hz", "point", "its shift, %", "error of its height, dB", "the same without the shift", "marked"],
            peaks(result.response, levels),
        )
    errors, clear = np.abs(probes.level.mean.T - levels), np.array([away_from_nulls(row, 10) for row in levels])
    for low, high in pairwise(range(0, top + 1, 100)):
        band = (probes.frequencies > low) & (probes.frequencies <= high)
        for where, some in ("outside", slice(3)), ("in the cavities", slice(3, 6)):
            counted = errors[some][clear[some] & band & probes.resolved]
            what, share = f"Radiatterer, {low} to {high} Hz, {where}", f"{probes.resolved[band].mean():.0%}"
            yield what, size, share, np.median(errors[some, band]), counted.max(initial=0), errors[some, band].max()


RUNS = {f"{shape}-{wall}": (jech, shape, wall) for shape in ("sphere", "spheroid") for wall in ("rigid", "soft")}
RUNS |= {"pacman-low": (pacman, slice(6)), "pacman-high": (pacman, slice(6, 9)), "radiatterer": (radiatterer,)}
header = ["benchmark", "run", "resolved", "median error, dB", "largest away from nulls", "largest"]
harness.table(header, (row for name in sys.argv[2:] or RUNS for row in RUNS[name][0](*RUNS[name][1:])))
