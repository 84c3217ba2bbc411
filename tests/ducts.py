"""Ducts with a slit, and resonators with a neck, whose cells are far too large for them."""

import numpy as np
from cases import HARD, absorbing, as_mesh, together

import parbem
from parbem.mesh.shapes import box
from parbem.mesh.surface import Surface, part_of

WAVENUMBERS = np.array([0.2, 0.5])


def placed(size, counts, corner=0.0):
    made = box(np.array(size, float), np.array(counts))
    return Surface(made.vertices + corner, made.cells)


def duct_with_a_door(dimension, gap, **mesh):
    """A plane wave in a duct of unit height meets a thin door, which ends `gap` above the middle of a cell."""
    sizes, counts = ([3, 0.5, 1], [9, 2, 3]) if dimension == 3 else ([3, 1], [9, 3])
    slab = placed([1, *sizes[1:-1], 1 - gap], [1, *counts[1:]], [1.43, *[0] * (dimension - 2), gap])
    door = part_of(slab, np.flatnonzero(slab.normals[:, 0] < -0.5))[0]
    inlet = absorbing(1) | {"where": "x < 1e-6", "velocity": "2 * excitation / (rho * c)"}
    return parbem.Case(
        mesh=as_mesh(together(placed(sizes, counts), door)) | {"air": "inside"} | mesh,
        medium={"sound_speed": 1},
        boundary=[inlet, absorbing(1) | {"where": "x > 3 - 1e-6"}, HARD],
        probes={"points": [[2.9, *[0.5 * side for side in sizes[1:]]]]},
        response={"frequencies": WAVENUMBERS / (2 * np.pi)},
    )


def level_behind_the_door(gap):
    """The door adds the mass of a duct of this length (Marcuvitz's capacitive iris)."""
    length = 4 / np.pi * np.log(1 / np.sin(np.pi * gap / 2))
    return -10 * np.log10(1 + (WAVENUMBERS * length / 2) ** 2)


def resonator(**mesh):
    """A thin-walled cube of 25 cm, of whose 25 squares on the top one is open."""
    walls = placed([0.25] * 3, [5] * 3)
    is_open = (np.abs(walls.centroids - [0.125, 0.125, 0.25]) < 0.025).all(axis=1)
    return parbem.Case(
        mesh=as_mesh(part_of(walls, np.flatnonzero(~is_open))[0]) | mesh,
        boundary=[HARD],
        incident=[{"type": "point", "position": [0.125, 0.125, 1], "signal": "excitation"}],
        probes={"points": [[0.125, 0.125, 0.1]]},
        response={"frequencies": np.linspace(95, 135, 201)},
    )
