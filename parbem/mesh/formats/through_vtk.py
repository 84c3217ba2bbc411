"""PLY and VTK's own formats. meshio cannot read POLYDATA, nor PLY with properties on its faces."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from parbem.errors import InputError
from parbem.mesh.elements import Block, Elements
from parbem.mesh.formats.through_meshio import groups_in, read_plainly, read_tidied
from parbem.text import decode, marked_encoding

# Dimension and corners by VTK's number for a kind of cell. Polygons have as many corners as points.
_CELLS = {1: (0, [0]), 2: (0, [0]), 3: (1, [0, 1]), 21: (1, [0, 1]), 8: (2, [0, 1, 3, 2])}
_CELLS |= dict.fromkeys((5, 22, 34, 69), (2, [0, 1, 2])) | dict.fromkeys((9, 23, 28, 70), (2, [0, 1, 2, 3]))
_CELLS |= dict.fromkeys((10, 24, 71), (3, list(range(4)))) | dict.fromkeys((14, 27), (3, list(range(5))))
_CELLS |= dict.fromkeys((13, 26, 32, 73), (3, list(range(6)))) | dict.fromkeys((12, 25, 29, 72), (3, list(range(8))))
_CELLS |= {11: (3, [0, 1, 3, 2, 4, 5, 7, 6])}
_POLYLINE, _STRIP, _POLYGON = 4, 6, 7


def read_ply(data: bytes) -> Elements:
    if "format ascii" in decode(data[:1000]):
        data = _plain_text(data)
    header = data.partition(b"end_header")[0].decode("latin-1")
    # With anything else on the faces, or after them, meshio may misread in silence.
    if re.search(r"element face \d+\s+property list \w+ \w+ \w+\s*$", header):
        with suppress(Exception):
            return _complete(read_tidied(lambda path: read_plainly(path, meshio.ply.read), data), header)
    from vtkmodules.vtkIOPLY import vtkPLYReader

    reader = vtkPLYReader()
    reader.SetDuplicatePointsForFaceTexture(False)
    elements = _read(reader, data)
    return _complete(Elements(elements.points, elements.blocks), header)


def _complete(elements: Elements, header: str) -> Elements:
    promised = re.search(r"element face (\d+)", header)
    if promised and len(elements) != int(promised[1]):
        raise InputError(f"it is cut short, with {len(elements):,} of {int(promised[1]):,} faces. Export it again")
    return elements


def read_legacy(data: bytes) -> Elements:
    if re.search(r"(?im)^\s*ASCII\s*$", decode(data[:1000])):
        data = _plain_text(data)
    with suppress(Exception):
        return read_tidied(lambda path: read_plainly(path, meshio.vtk.read), data)
    from vtkmodules.vtkIOLegacy import vtkDataSetReader

    reader = vtkDataSetReader()
    reader.ReadAllScalarsOn()
    return _read(reader, data)


def read_xml(data: bytes) -> Elements:
    data = _plain_text(data) if marked_encoding(data) else data
    # Of several pieces meshio keeps only the last one's cells.
    if data.count(b"<Piece") == 1:
        with suppress(Exception):
            return read_tidied(lambda path: read_plainly(path, meshio.vtu.read), data)
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLUnstructuredGridReader

    return _read(vtkXMLPolyDataReader() if b"<PolyData" in data[:2000] else vtkXMLUnstructuredGridReader(), data)


def _plain_text(data: bytes) -> bytes:
    return decode(data).strip().encode() + b"\n"


def _read(reader: Any, data: bytes) -> Elements:
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkFiltersCore import vtkAppendFilter

    def update(path: Path) -> None:
        reader.SetFileName(str(path))
        reader.Update()

    as_grid = vtkAppendFilter()
    with _complaints_raised():
        read_tidied(update, data)
        if reader.GetOutput() is None or not reader.GetOutput().GetNumberOfCells():
            raise InputError("it has no cells")
        as_grid.AddInputData(reader.GetOutput())
        as_grid.Update()
    grid = as_grid.GetOutput()
    offsets, nodes = (
        vtk_to_numpy(a) for a in (grid.GetCells().GetOffsetsArray(), grid.GetCells().GetConnectivityArray())
    )
    kinds, sizes = np.array([grid.GetCellType(cell) for cell in range(len(offsets) - 1)]), np.diff(offsets)
    blocks, origins = [], []
    for run in np.split(np.arange(len(kinds)), np.flatnonzero(np.diff(kinds) | np.diff(sizes)) + 1):
        dimension, picks = _pieces(int(kinds[run[0]]), int(sizes[run[0]]))
        corners = nodes[offsets[run, None, None] + np.array(picks)].astype(np.int64)
        blocks.append(Block(dimension, corners.reshape(-1, corners.shape[2])))
        origins.append(np.repeat(run, len(picks)))
    arrays = filter(None, map(grid.GetCellData().GetArray, range(grid.GetCellData().GetNumberOfArrays())))
    groups = groups_in({array.GetName(): vtk_to_numpy(array)[np.concatenate(origins)] for array in arrays})
    return Elements(vtk_to_numpy(grid.GetPoints().GetData()).astype(float), blocks, groups)


def _pieces(kind: int, size: int) -> tuple[int, list[list[int]]]:
    """The dimension of a cell, and the corners of the elements that it is made of."""
    if kind == _POLYLINE:
        return 1, [[i, i + 1] for i in range(size - 1)]
    if kind == _STRIP:
        return 2, [[i + i % 2, i + 1 - i % 2, i + 2] for i in range(size - 2)]
    if kind == _POLYGON:
        return 2, [list(range(size))]
    if kind not in _CELLS:
        raise InputError(f"it has cells of VTK's type {kind}. Export its surface as triangles")
    return _CELLS[kind][0], [_CELLS[kind][1]]


@contextmanager
def _complaints_raised() -> Iterator[None]:
    """VTK prints what goes wrong, and carries on with what it has."""
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    usual, complaints = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    vtkOutputWindow.SetInstance(complaints)
    try:
        yield
    finally:
        vtkOutputWindow.SetInstance(usual)
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_INFO)
    if lines := complaints.GetOutput().strip().split("\n")[1:2]:
        raise InputError(f"VTK says: {lines[0].split('): ')[-1].rstrip('.')}")
