"""Reads a mesh file."""

from pathlib import Path

import numpy as np

from parbem.errors import InputError
from parbem.mesh.surface import Group, Surface


def read_mesh(path: Path) -> Surface:
    import meshio

    try:
        mesh = meshio.read(path, "gmsh" if path.suffix == ".msh" else None)
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} cannot be read as a mesh: {error}") from None
    if "triangle" not in mesh.cells_dict:
        raise InputError(f"{path} holds no triangles.")
    tags = mesh.cell_data_dict.get("gmsh:physical", {}).get("triangle", np.zeros(0))
    names = {int(tag): name for name, (tag, dimension) in mesh.field_data.items() if dimension == 2}
    groups = tuple(Group(names.get(tag), tag, np.flatnonzero(tags == tag)) for tag in np.unique(tags).tolist() if tag)
    return Surface(mesh.points.astype(float), mesh.cells_dict["triangle"].astype(np.int64), groups)
