"""Motion over time, from HDF5 and XDMF files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from parbem.arrays import Array
from parbem.case.tables import Vibration
from parbem.errors import InputError
from parbem.text import suggestion


@dataclass(frozen=True, eq=False)
class Motion:
    times: Array
    values: Array  # (time, place), or (time, place, component)
    places: Array | None = None  # in the mesh file's unit; without them the values follow the mesh file's order
    on: str | None = None


def read_motion(entry: Vibration, path: Path) -> Motion:
    try:
        return _read_xdmf(entry, path) if path.suffix.lower() in (".xdmf", ".xmf") else _read_hdf5(entry, path)
    except InputError:
        raise
    except Exception as error:
        detail = f"{type(error).__name__}: {str(error)[:150]}"
        raise InputError(f"it cannot be read as HDF5, or as an XDMF time series on one mesh ({detail}).") from None


def _choose(wanted: str | None, usual: list[str], names: list[str], key: str) -> str:
    for name in [wanted.strip("/")] if wanted else usual:
        if name in names:
            return name
    if wanted is None and len(names) == 1:
        return names[0]
    raise InputError(f"it has no {wanted or usual[0]!r}. Set {key}.{suggestion(wanted or usual[0], names)}")


def _read_hdf5(entry: Vibration, path: Path) -> Motion:
    with h5py.File(path) as file:
        ranks: dict[str, int] = {}
        file.visititems(lambda name, item: ranks.update({name: item.ndim} if isinstance(item, h5py.Dataset) else {}))
        tables = [name for name, rank in ranks.items() if rank > 1]
        values = file[_choose(entry.dataset, [entry.quantity], tables, "dataset")][()]
        places = file[_choose(entry.points, [], tables, "points")][()] if entry.points else None
        if entry.rate:
            times = np.arange(len(values)) / entry.rate
        else:
            lists = [name for name, rank in ranks.items() if rank == 1 or 1 in file[name].shape]
            times = file[_choose(entry.times, ["time", "times", "t"], lists, "times, or rate")][()].ravel()
    if len(values) != len(times) == values.shape[1]:
        values = values.swapaxes(0, 1)
    if len(values) != len(times):
        raise InputError(f"it has {len(times)} times, but values of the shape {values.shape}.")
    return Motion(times.astype(float), values, places)


def _read_xdmf(entry: Vibration, path: Path) -> Motion:
    import meshio

    from parbem.mesh.formats.through_meshio import to_elements
    from parbem.mesh.skin import skin

    with meshio.xdmf.TimeSeriesReader(path) as reader:
        points, cells = reader.read_points_cells()
        times, frames, on_vertices = [], [], True
        for number in range(reader.num_steps):
            time, point_data, cell_data = reader.read_data(number)
            name = _choose(entry.dataset, [entry.quantity], [*point_data, *cell_data], "dataset")
            on_vertices = name in point_data
            times.append(time)
            frames.append(point_data[name] if on_vertices else np.concatenate(cell_data[name]))
    if on_vertices:
        return Motion(np.array(times), np.array(frames), points, "vertices")
    elements: Any = to_elements(meshio.Mesh(points, cells), [])
    if elements.numbered(3):
        raise InputError("it has values on volume elements. Save them on the vertices, or on the surface alone.")
    cut = skin(elements)
    faces = np.concatenate([numbers for _, numbers in elements.numbered(cut.surface.cells.shape[1] - 1)])
    return Motion(np.array(times), np.array(frames)[:, faces[cut.faces]], cut.surface.centroids, "cells")
