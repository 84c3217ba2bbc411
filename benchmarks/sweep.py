"""A loudspeaker's response at 200 frequencies, against codes that solve each by itself:  sweep.py PYTHON

PYTHON has bempp-cl and ngsolve installed. The peers solve a few of the frequencies, and their time is scaled. They get
the plain integral equation, which is cheaper than one that holds at the cabinet's interior resonances.
"""

import sys
import tempfile
from pathlib import Path

import harness
import numpy as np
from peers import ask_peer

import parbem
from parbem.mesh.shapes import cube
from parbem.mesh.surface import Surface

HERTZ, TRIED = np.linspace(12.5, 2500, 200), [39, 79, 139, 199]
PROBES, HALF = [[1, 0, 0], [0, 1, 0], [0.7, 0, 0.7]], np.array([0.1, 0.12, 0.15])
CASE = f"""
mesh.file = "mesh.obj"
response.frequencies = {HERTZ.tolist()}
boundary = [
    {{ where = "x > 0.099 and abs(y) < 0.06 and abs(z) < 0.075", condition = "rigid", data = "excitation" }},
    {{ condition = "rigid" }},
]
probes.points = {PROBES}
"""


def cabinet(level):
    return Surface(cube(level).vertices * HALF, cube(level).cells)


def ours(level):
    with tempfile.TemporaryDirectory() as folder:
        harness.write_obj(Path(folder, "mesh.obj"), cabinet(level))
        Path(folder, "case.toml").write_text(CASE)
        run = harness.run(Path(folder, "case.toml"), out=Path(folder, "out"))
        return parbem.open(Path(folder, "out")).response.probes.mean[TRIED], run


def error(found, expected):
    return f"{np.sqrt(np.mean(np.sum(abs(found - expected) ** 2, axis=1) / np.sum(abs(expected) ** 2, axis=1))):.2%}"


def rows(python):
    expected, (found, run) = ours(5)[0], ours(4)
    yield "parbem", run["triangles"], "", error(found, expected), run["wall"], ""
    for peer, level, order in (
        ("bempp", 4, 1),
        ("ngsolve", 4, 0),
        ("ngsolve", 3, 1),
        ("ngsolve", 2, 2),
        ("ngsolve", 2, 3),
    ):
        body = cabinet(level)
        driver = (body.centroids[:, 0] > 0.099) & (np.abs(body.centroids[:, 1:]) < HALF[1:] / 2).all(axis=1)
        options = {"probes": PROBES, "driver": driver, "order": order}
        theirs, seconds, cells = ask_peer(
            python, f"{peer}-driven", body, 2j * np.pi * HERTZ[TRIED] / 343, [], **options
        )
        seconds *= len(HERTZ) / len(TRIED)
        yield peer, cells, order, error(theirs, expected), seconds, seconds / run["wall"]


for history in ("direct", "fft"):
    harness.warm_up(f'solver.history = "{history}"', 'condition = "acoustic"\nalpha = 1')
harness.table(["code", "triangles", "order", "error", "seconds", "times parbem's"], rows(sys.argv[1]))
