"""The opening of parbem's HDF5 files, with the check of their format version."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from parbem.arrays import Array
from parbem.errors import InputError
from parbem.locks import open_hdf5_unlocked
from parbem.storage.folder import replacing
from parbem.version import __version__

VERSIONS = {"result": 5, "checkpoint": 5}


@contextmanager
def writing(path: Path) -> Iterator[h5py.File]:
    """Yield a new HDF5 file of any kind, which appears under its name only once it is whole."""
    with replacing(path) as part, _DeferringFile(part, "w+") as stream:
        with h5py.File(stream, "w") as file:
            try:
                yield file
            finally:
                stream.raise_failure()
        stream.raise_failure()


@contextmanager
def creating(path: Path, kind: str) -> Iterator[h5py.File]:
    """Yield a new "result" or "checkpoint" as `writing` does, marked with its format and version."""
    with writing(path) as file:
        file.attrs.update(format=f"parbem {kind}", format_version=VERSIONS[kind], parbem_version=__version__)
        yield file


def write_rows(group: h5py.Group, names: Iterable[Any], rows: Array) -> None:
    """Write each row as a dataset of its own. h5py's usual interface takes ten times as long for a short one."""
    space = h5py.h5s.create_simple(rows.shape[1:])
    for name, row in zip(names, np.ascontiguousarray(rows, float), strict=True):
        h5py.h5d.create(group.id, str(name).encode(), h5py.h5t.NATIVE_DOUBLE, space).write(space, space, row)


class _DeferringFile(io.FileIO):
    """A file that keeps a failure to write for later. HDF5 cannot close a file that it fails to write, and crashes."""

    _failure: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while left and self._failure is None:
                left = left[super().write(left) :]
        except OSError as error:
            self._failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return size or 0

    def raise_failure(self) -> None:
        if self._failure is not None:
            raise self._failure


def open_file(path: Path, kind: str) -> h5py.File:
    """Open a "result" or a "checkpoint" for reading. Raise InputError if it is none, or is of a later version.

    It needs no lock, since what a reader can see is never changed.
    """
    try:
        file = open_hdf5_unlocked(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read as a parbem {kind}: {error}") from None
    attributes = dict(file.attrs)
    if attributes.get("format") == f"parbem {kind}" and attributes["format_version"] <= VERSIONS[kind]:
        return file
    file.close()
    if attributes.get("format") != f"parbem {kind}":
        raise InputError(f"{path} is not a parbem {kind}.")
    raise InputError(
        f"{path} has format version {attributes['format_version']}, from parbem {attributes.get('parbem_version')}. "
        f"This is parbem {__version__}, which reads up to version {VERSIONS[kind]}. Upgrade parbem."
    )
