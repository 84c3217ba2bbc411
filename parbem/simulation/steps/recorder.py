"""Writes each step to the checkpoint. Where all ranks see the output folder, each writes its own share."""

import shutil
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from parbem.arrays import Array
from parbem.case.case import to_json
from parbem.evaluation.frequency.random_projection import RandomProjection
from parbem.evaluation.frequency.transform import Transform
from parbem.formulations.formulation import Formulation
from parbem.model.identity import identify
from parbem.model.response.schedule import within_reach
from parbem.parallel.team import Team
from parbem.simulation.resumption import EarlierRun
from parbem.simulation.steps.stored_layers import StoredLayers
from parbem.simulation.steps.watch import GrowthWatch
from parbem.storage.checkpoint import RECORDS, Checkpoint, create_checkpoint
from parbem.storage.fields import write_fields
from parbem.storage.folder import CHECKPOINT, PARTS, SUMMARY
from parbem.storage.parts import PartWriter, Share, joined
from parbem.storage.solution import Solution


class Recorder(ExitStack):
    """The writer of a run's steps. Closing it is not collective, and keeps every step.

    `basis` holds the reduced modes as (mode, reduced mode), `columns` are those of this rank's group, and `rows` are
    this rank's rows of each layer.

    Attributes
    ----------
    watch : GrowthWatch
        The check for instability, which also knows the steps of an earlier run.
    """

    def __init__(
        self, formulation: Formulation, basis: Array, columns: slice, rows: Sequence[slice], team: Team
    ) -> None:
        super().__init__()
        model = self._model = formulation.model
        self._basis, self._team = basis, team
        self.watch = GrowthWatch(model)
        self._layers = StoredLayers(formulation, rows)
        self._sizes = self._layers.sizes
        self._share = Share(columns, self._layers.entities)
        self._shares: list[Share] = []
        # Each rank projects its share of the new steps. Only the leader projects those of an earlier run.
        self._projection: RandomProjection | None = None
        self._earlier_projection: RandomProjection | None = None
        if model.schedule:
            whole = RandomProjection(basis, self._sizes, len(model.free_field.sources), model.time.stride)
            self._projection = whole.share(columns, self._share.entities)
            if team.leads:
                self._earlier_projection = whole
        self._checkpoint: Checkpoint | None = None
        self._writer: PartWriter | None = None

    def open(self, folder: Path, history: str, earlier: EarlierRun | None) -> None:
        """Create the checkpoint, with the steps of an earlier run if there is one. The call is collective."""
        team = self._team
        token, first, sizes = team.on_leader(partial(self._create, folder, history, earlier))
        self.watch.recall(*sizes)
        self._shares = team.gather(self._share)
        if team.size > 1 and all(team.gather_all((folder / PARTS / f"of-{token}").exists())):
            with team.together():
                writer = PartWriter(folder, team.rank, team.size, token, first, self._share)
                self._writer = self.enter_context(closing(writer))

    def unknowns(self, step: int) -> list[Array]:
        """Return this rank's share of an earlier step, as (row, column) for each layer. The call is collective."""
        parcels = None
        with self._team.together():
            if self._checkpoint is not None:
                whole = {name: self._checkpoint.read(name, step) for name in self._sizes}
                parcels = [{n: whole[n][s.columns, own] for n, own in s.entities.items()} for s in self._shares]
        return self._layers.unknowns(self._team.scatter(parcels))

    def record(self, solution: Sequence[Array] | None, records: Sequence[float]) -> None:
        """Store the next step, with its sizes and its energy. The call is collective.

        The solution is None if this rank's group has failed. An error is raised only after all communication.
        """
        packed = None
        if solution is not None:
            layers = self._layers.densities(solution)
            packed = self._share.packed(records, layers)
            if self._projection:
                self._projection.append(layers)
        if self._writer is None:
            steps = [one for one in self._team.gather(packed) if one is not None]
            if self._checkpoint is not None and len(steps) == self._team.size:
                self._checkpoint.append(joined(self._checkpoint, self._shares, steps))
        elif packed is not None:
            self._writer.append(packed)

    def mark_done(self, steps_done: int) -> None:
        """Note in the checkpoint that all ranks have recorded this many steps."""
        if self._checkpoint is not None:
            self._checkpoint.record_progress(steps_done)

    def uncertainty(self) -> float:
        """Return how far the response of the steps so far may be from an endless run's. The call is collective."""
        assert self._projection
        return self._team.on_leader(partial(self._uncertainty, self._team.total(self._projection.series)))

    def _uncertainty(self, latest: Array) -> float:
        model = self._model
        assert self._earlier_projection and model.schedule and model.case.response
        series = np.concatenate([self._earlier_projection.series, latest])
        transform = Transform(series, model.schedule, model.free_field.excitation, model.time.step)
        frequencies = within_reach(model.case.response.hertz, model.highest_frequency)
        return transform.uncertainty(frequencies[frequencies <= max(model.highest_frequency, frequencies[0])])

    def _create(self, folder: Path, history: str, earlier: EarlierRun | None) -> tuple[int, int, list[Array]]:
        """Create the checkpoint on the leader. Return its token, its steps done, and their solution and load sizes."""
        columns = len(self._model.free_field.sources) * self._basis.shape[1]
        recalled = [np.zeros(0)] * 2
        shapes = {name: (columns, size) for name, size in self._sizes.items()}
        create_checkpoint(
            folder / CHECKPOINT,
            self._model.time.steps,
            self._basis,
            shapes,
            partial(self._fill, history, earlier, recalled),
        )
        self._checkpoint = checkpoint = self.enter_context(closing(Checkpoint(folder / CHECKPOINT)))
        (folder / SUMMARY).unlink(missing_ok=True)
        shutil.rmtree(folder / PARTS, ignore_errors=True)
        if self._team.size > 1:
            (folder / PARTS).mkdir()
            (folder / PARTS / f"of-{checkpoint.token}").touch()
        return checkpoint.token, checkpoint.steps, recalled

    def _fill(self, history: str, earlier: EarlierRun | None, sizes: list[Array], file: h5py.File) -> int:
        """Write the case and the earlier steps to a new checkpoint, and return the number of those steps.

        A longer run's load may span more reduced modes, so the steps change their basis. The sizes of their solutions
        and loads are put into `sizes`.
        """
        file["case"] = to_json(self._model.case)
        file["identity"] = identify(self._model, history).to_json()
        write_fields(file, self._model.free_field.records.fields)
        if earlier is None:
            return 0
        with earlier.open() as source:
            old, new = Solution(source["solution"]), Solution(file["solution"])
            done = earlier.steps_done
            change = new.basis.T @ old.basis
            for layer in old.layers:
                for start, block in old.blocks(layer, done):
                    new.layers[layer][start : start + len(block)] = (change @ old.by_source(block)).reshape(
                        len(block), -1, block.shape[2]
                    )
            if self._earlier_projection:
                self._earlier_projection.read(new, done)
            for name in RECORDS:
                new.group[name][:done] = old.group[name][:done]
            sizes[:] = old.group["solution_size"][:done], old.group["load_size"][:done]
        return done
