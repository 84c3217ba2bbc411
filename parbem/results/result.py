"""A finished run."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import h5py

from parbem.arrays import Array
from parbem.case.case import Case
from parbem.case.setting import make_chaos
from parbem.chaos.expansion import Expansion
from parbem.errors import InputError
from parbem.results.field import make_field
from parbem.results.folder import CHECKPOINT, RESULT
from parbem.results.hdf import open_file
from parbem.results.result_file import read_surface
from parbem.results.solution import Solution


class Contents:
    """The small parts of result.h5, which every rank may hold."""

    def __init__(self, folder: Path) -> None:
        if not (folder / RESULT).exists():
            reason = "its run has not finished; continue it with --resume" if (folder / CHECKPOINT).exists() else ""
            raise InputError(f"{folder} holds no result: {reason or f'it has no {RESULT}'}.")
        with open_file(folder / RESULT, "result") as file:
            self.case, self.summary = file["case"][()], file["summary"][()]
            self.times, self.points = file["times"][()], file["probes/points"][()]
            self.surface = read_surface(file["mesh"])
            self.probes = [
                (file[f"probes/{name}/basis"][()], file[f"probes/{name}/coefficients"][()])
                for name in ("total", "scattered")
            ]


class Result:
    """Made by `parbem.solve` and `parbem.open`. The solution on the surface stays on disk until it is asked for.

    Attributes:
        folder: where the files are.
        times: 0, step, 2·step, … in seconds.
        probes: the total field at the case's probes; `probes.scattered` is the scattered part.
        summary: the contents of summary.json.
    """

    def __init__(self, folder: Path, contents: Contents, case: Case | None = None, keep_alive: Any = None) -> None:
        self.folder, self._contents, self._keep_alive = folder.absolute(), contents, keep_alive
        self.case = case or Case(**json.loads(contents.case))
        self.summary: dict[str, Any] = json.loads(contents.summary)
        self.times: Array = contents.times
        self._chaos = make_chaos(self.case)
        total, scattered = (Expansion(self._chaos, *factors) for factors in contents.probes)
        self.probes = make_field(total, scattered, self.times, contents.points)

    @property
    def vertices(self) -> Array:
        """Of the repaired mesh, in metres."""
        return self._contents.surface.vertices

    @property
    def cells(self) -> Array:
        return self._contents.surface.cells

    @cached_property
    def layers(self) -> tuple[str, ...]:
        """Which of "single_layer" and "double_layer" the solution has."""
        with self._solution() as solution:
            return tuple(solution.layers)

    def surface(self, step: int = -1, layer: str | None = None) -> Expansion:
        """A layer's density in the step that ends at `times[step]`: on cells if single, on vertices if double."""
        layer, step = layer or self.layers[0], range(len(self.times))[step]
        if layer not in self.layers:
            raise InputError(f"This result has no layer {layer!r}, only {' and '.join(self.layers)}.")
        with self._solution() as solution:
            return Expansion(self._chaos, solution.basis, solution.window(layer, step - 1, step)[:, 0])

    @contextmanager
    def _file(self) -> Iterator[h5py.File]:
        with open_file(self.folder / RESULT, "result") as file:
            if file["summary"][()] != self._contents.summary:
                raise InputError(f"A later run has replaced the result in {self.folder}. Open it again.")
            yield file

    @contextmanager
    def _solution(self) -> Iterator[Solution]:
        with self._file() as file:
            yield Solution(file["solution"])


def open_result(folder: str | PathLike[str]) -> Result:
    """The result in an output folder. Needs no MPI."""
    folder = Path(folder)
    folder = folder.parent if folder.name == RESULT else folder
    return Result(folder, Contents(folder))
