"""Stability runs: noise at all scales of space and time, and then a long silence."""

from itertools import pairwise

import h5py
import numpy as np
from cases import HARD, SOFT, as_mesh

import parbem
from parbem.mesh.shapes import circle, cube, sphere
from parbem.mesh.surface import Surface


def graded_cube():
    """Cells shrink towards the edges: the longest edge of the mesh is seven times the shortest."""
    body = cube(3)
    return Surface(np.sin(np.pi / 2 * body.vertices), body.cells)


def screen(level=3):
    body = cube(level)
    used, cells = np.unique(body.cells[body.groups[0].cells], return_inverse=True)
    return Surface(body.vertices[used], cells.reshape(-1, 3))


def graded_square():
    side = np.stack([np.sin(np.pi / 2 * np.linspace(-1, 1, 13)[:-1]), -np.ones(12)], axis=1)
    corners = np.vstack([side @ np.linalg.matrix_power([[0, 1], [-1, 0]], turn) for turn in range(4)])
    return Surface(corners, (np.arange(48)[:, None] + [0, 1]) % 48)


def finned(body, reach=1.6):
    """With a flat ring around its equator, which must be a line of its edges."""
    edges = body.half_edges[(np.abs(body.vertices[body.half_edges, -1]) < 1e-9).all(axis=1)]
    a, b = body.vertices[np.unique(np.sort(edges), axis=0)].swapaxes(0, 1)
    radii = np.linspace(1, reach, 1 + round((reach - 1) / body.typical_edge))
    cells = [part for r, q in pairwise(radii) for part in ([r * a, r * b, q * b], [r * a, q * b, q * a])]
    corners = np.concatenate([body.corners, *(np.stack(part, axis=1) for part in cells)])
    return Surface(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3))


def arc():
    return Surface(circle(3).vertices[:41], circle(3).cells[:40])


MESHES = {"sphere": lambda: sphere(2), "cube": lambda: cube(2), "screen": screen, "graded": graded_cube}
MESHES |= {"circle": lambda: circle(3), "arc": arc, "square": graded_square}
# For the speed of sound 1.
MATERIALS = {
    "resonator": {"model": "resonator", "mass": 1, "stiffness": 3},
    "damped resonator": {"model": "resonator", "mass": 1, "resistance": 0.65, "stiffness": 3},
    "mass": {"model": "resonator", "mass": 1},
    "spring": {"model": "resonator", "stiffness": 3},
    "layer": {"model": "miki", "flow_resistivity": 15, "thickness": 0.3},
}


def late_growth(*arguments, **solver):
    return growth_of(kicked(*arguments, **solver))


def kicked(surface, formulation, alpha, courant, steps, scene=None, **solver):
    """`alpha` may name one of the materials. `scene` has further tables."""
    step = courant * surface.typical_edge
    # A triple difference in time leaves no net flow, which would rightly make a density grow like t.
    envelope = " + ".join(f"{w} * (floor(t / {step} - 0.01) == {k})" for k, w in enumerate((1, -3, 3, -1)))
    noise = "(sin(911*x + 577*y + 353*z + 1) + sin(2*x + y) + cos(3*z - y))"
    wall = {"condition": "acoustic", "material" if alpha in MATERIALS else "alpha": alpha}
    condition = {"single-layer": SOFT, "hypersingular": HARD}.get(formulation, wall)
    case = parbem.Case(
        mesh=as_mesh(surface) | {"grade": False},
        medium={"sound_speed": 1},
        time={"step": step, "end": steps * step},
        materials=MATERIALS,
        boundary=[(SOFT if alpha == np.inf else condition) | {"data": f"{noise} * ({envelope})"}],
        solver={"formulation": formulation} | solver,
    )
    return parbem.solve(case.replace(**scene or {}))


def growth_of(result):
    """The largest density in the last sixth of a run, over that from a third to a half. Above 1 it grows."""
    steps = result.summary["steps"]
    with h5py.File(result.folder / "result.h5") as file:
        sizes = file["solution/solution_size"][()]
    return sizes[-steps // 6 :].max() / (sizes[steps // 3 : steps // 2].max() + 1e-8 * sizes.max())
