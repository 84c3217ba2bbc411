"""The file that a run streams its steps to.

All arrays are laid out when the file is made, so HDF5's own structures never change again. A step is written
straight to its place, and counts only once it is on disk and `steps_done` has been raised, in one small write.
Whenever the process dies, the file is therefore whole.
"""

import io
import os
from collections.abc import Callable, Mapping
from pathlib import Path

import h5py
import numpy as np

from parbem.arrays import Array
from parbem.errors import ParbemError
from parbem.results.files.folder import cannot_write
from parbem.results.files.hdf import creating

# One number a step each: the largest entries of the solution and of the load, and the step's share of the energy.
RECORDS = "solution_size", "load_size", "energy"


class Checkpoint:
    def __init__(
        self,
        path: Path,
        steps: int,
        basis: Array,
        layers: Mapping[str, tuple[int, ...]],
        fill: Callable[[h5py.File], int],
    ) -> None:
        """`layers` gives each layer's shape in a step. `fill` adds to the new file, and returns its steps done."""
        self._path = path
        self._shapes = shapes = {name: (steps, *shape) for name, shape in layers.items()}
        with creating(path, "checkpoint") as file:
            file["solution/basis"] = basis
            self._offsets = {
                name: _reserve(file, f"solution/{name}", shape, "<f8")
                for name, shape in (shapes | dict.fromkeys(RECORDS, (steps,))).items()
            }
            self._counter = _reserve(file, "steps_done", (), "<i8")
            file["steps_done"][()] = self.steps_done = self._steps_written = fill(file)
        self._file = io.FileIO(path, "r+")

    def append(self, values: Mapping[str, Array | float]) -> None:
        """The next step: (column, cell or vertex) for each layer, and the records."""
        for name, value in values.items():
            data = np.ascontiguousarray(value, "<f8")
            self._write(data.data.cast("B"), self._offsets[name] + self._steps_written * data.nbytes)
        self._steps_written += 1

    def read(self, layer: str, step: int) -> Array:
        values = np.empty(self._shapes[layer][1:], "<f8")
        left = values.data.cast("B")
        self._file.seek(self._offsets[layer] + step * values.nbytes)
        while left:
            if not (count := self._file.readinto(left)):
                raise ParbemError(f"{self._path} is cut short.")
            left = left[count:]
        return values

    def commit(self) -> None:
        if self._steps_written > self.steps_done:
            self._sync()
            self._write(memoryview(self._steps_written.to_bytes(8, "little")), self._counter)
            self._sync()
            self.steps_done = self._steps_written

    def close(self) -> None:
        self._file.close()

    def _write(self, data: memoryview, offset: int) -> None:
        try:
            self._file.seek(offset)
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise cannot_write(self._path, error) from None

    def _sync(self) -> None:
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            raise cannot_write(self._path, error) from None


def _reserve(file: h5py.File, name: str, shape: tuple[int, ...], dtype: str) -> int:
    """Make a contiguous dataset without writing it, and return where in the file it starts."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    space = h5py.h5s.create_simple(shape) if shape else h5py.h5s.create(h5py.h5s.SCALAR)
    return h5py.h5d.create(file.id, name.encode(), h5py.h5t.py_create(np.dtype(dtype)), space, properties).get_offset()
