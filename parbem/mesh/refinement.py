"""Cuts long edges, without changing the shape."""

from dataclasses import replace

import numpy as np

from parbem.arrays import Array
from parbem.errors import InputError
from parbem.mesh.surface import Surface


def refined(surface: Surface, longest: float, most_cells: int) -> tuple[Surface, Array]:
    """The surface with no edge over `longest`, and each cell's parent.

    Every long edge is halved from both of its sides, so that the result has no hanging vertices.
    """
    too_many = InputError(f"it would give over {most_cells:,} cells. It is in metres.")
    if surface.areas.sum() > most_cells * longest**2 / 4:
        raise too_many
    corners, parents = surface.corners, np.arange(len(surface.cells))
    while True:
        lengths = np.linalg.norm(corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]], axis=2)
        long = np.flatnonzero(lengths.max(axis=1) > longest)
        if not len(long):
            break
        if len(corners) + len(long) > most_cells:
            raise too_many
        apex, left, right = corners[long[:, None], (lengths[long].argmax(axis=1)[:, None] + np.arange(3)) % 3].swapaxes(
            0, 1
        )
        middle = (left + right) / 2
        corners = np.concatenate([corners, np.stack([apex, middle, right], axis=1)])
        corners[long] = np.stack([apex, left, middle], axis=1)
        parents = np.concatenate([parents, parents[long]])
    vertices, cells = np.unique(corners.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    groups = tuple(replace(group, cells=np.flatnonzero(np.isin(parents, group.cells))) for group in surface.groups)
    return Surface(vertices, cells.reshape(-1, 3), groups, surface.ground), parents
