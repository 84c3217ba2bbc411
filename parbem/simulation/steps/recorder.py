"""Collects each step on the leader, and streams it to the checkpoint."""

import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from parbem.arrays import Array
from parbem.case.case import to_json
from parbem.formulations.formulation import Formulation, Layer
from parbem.problem.identity import identify
from parbem.problem.problem import Problem
from parbem.problem.response.schedule import within_reach
from parbem.results.files.checkpoint import RECORDS, Checkpoint
from parbem.results.files.fields import write_fields
from parbem.results.files.folder import CHECKPOINT, SUMMARY
from parbem.results.files.solution import DOUBLE_LAYER, LONE, SINGLE_LAYER, Solution
from parbem.results.response.sketch import Sketch
from parbem.results.response.transform import Transform
from parbem.simulation.resumption import Earlier
from parbem.simulation.steps.watch import GrowthWatch

# On a slow file system commits become rarer, so that they take no more than this share of the time.
_SECONDS_BETWEEN_COMMITS, _SHARE_FOR_COMMITS = 1.0, 0.02


@dataclass(frozen=True)
class Part:
    """One rank's share of a step."""

    directions: slice
    rows: list[slice]
    solution: list[Array]
    load_size: float
    energy: float


def layer_name(layer: Layer) -> str:
    return LONE * layer.lone + (DOUBLE_LAYER if layer.space.on_vertices else SINGLE_LAYER)


def to_physical(layer: Layer, problem: Problem) -> float:
    """The factor from an unknown to its stored density: pascals, or pascals per metre."""
    return layer.sign if layer.space.on_vertices else layer.sign / problem.stride


class Recorder:
    def __init__(
        self, folder: Path, formulation: Formulation, basis: Array, history: str, earlier: Earlier | None
    ) -> None:
        self._layers, self._problem = formulation.layers, formulation.problem
        surface, steps = self._problem.surface, self._problem.steps
        sizes = {layer_name(k): len(surface.vertices if k.space.on_vertices else surface.cells) for k in self._layers}
        sources = len(self._problem.free_field.sources)
        self._values = {name: np.zeros((sources * basis.shape[1], size)) for name, size in sizes.items()}
        self._sketch = Sketch(basis, sizes, sources, self._problem.stride) if self._problem.schedule else None
        self._watch = GrowthWatch(self._problem)
        shapes, fill = {name: v.shape for name, v in self._values.items()}, partial(self._fill, history, earlier)
        self._checkpoint = Checkpoint(folder / CHECKPOINT, steps, basis, shapes, fill)
        (folder / SUMMARY).unlink(missing_ok=True)
        self._next_commit = time.monotonic() + _SECONDS_BETWEEN_COMMITS

    def _fill(self, history: str, earlier: Earlier | None, file: h5py.File) -> int:
        """Takes over the earlier steps. A longer run's load may span more directions, so they change their basis."""
        file["case"], file["identity"] = to_json(self._problem.case), identify(self._problem, history)
        write_fields(file, self._problem.free_field.fields)
        if earlier is None:
            return 0
        with earlier.open() as source:
            old, new, done = Solution(source["solution"]), Solution(file["solution"]), earlier.steps_done
            change = new.basis.T @ old.basis
            for layer in old.layers:
                for start, block in old.blocks(layer, done):
                    new.layers[layer][start : start + len(block)] = (change @ old.by_source(block)).reshape(
                        len(block), -1, block.shape[2]
                    )
            if self._sketch:
                self._sketch.read(new, done)
            for name in RECORDS:
                new.group[name][:done] = old.group[name][:done]
            self._watch.recall(old.group["solution_size"][:done], old.group["load_size"][:done])
        return done

    def unknowns(self, step: int) -> list[Array]:
        """Of a recorded step, as (row, direction)."""
        return [
            self._checkpoint.read(layer_name(layer), step).T[layer.space.entities] / to_physical(layer, self._problem)
            for layer in self._layers
        ]

    def record(self, step: int, parts: list[Part]) -> None:
        for part in parts:
            for layer, rows, values in zip(self._layers, part.rows, part.solution, strict=True):
                where = part.directions, layer.space.entities[rows]
                self._values[layer_name(layer)][where] = values.T * to_physical(layer, self._problem)
        size = np.max([np.abs(values).max(initial=0.0) for part in parts for values in part.solution])
        load_size = max(part.load_size for part in parts)
        self._watch.see(step, size, load_size)
        records = {"solution_size": size, "load_size": load_size, "energy": sum(part.energy for part in parts)}
        self._checkpoint.append(self._values | records)
        if self._sketch:
            self._sketch.append(self._values)
        if (start := time.monotonic()) > self._next_commit:
            self._checkpoint.commit()
            self._next_commit = start + max(_SECONDS_BETWEEN_COMMITS, (time.monotonic() - start) / _SHARE_FOR_COMMITS)

    def uncertainty(self) -> float:
        """How far the response of the steps so far may be from that of an endless run."""
        problem = self._problem
        assert self._sketch and problem.schedule and problem.case.response
        transform = Transform(self._sketch.series, problem.schedule, problem.free_field.excitation, problem.step)
        frequencies = within_reach(problem.case.response.hertz, problem.highest_frequency)
        return transform.uncertainty(frequencies[frequencies <= max(problem.highest_frequency, frequencies[0])])

    def close(self) -> None:
        """Keeps every step that was recorded, also after a failure."""
        try:
            self._checkpoint.commit()
        finally:
            self._checkpoint.close()
