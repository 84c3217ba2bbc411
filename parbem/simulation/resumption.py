"""Finds the steps that an earlier run has left in a folder."""

import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import h5py

from parbem.errors import InputError
from parbem.model.identity import Identity, difference
from parbem.model.model import Model
from parbem.sources.karhunen_loeve import Modes
from parbem.storage.fields import read_fields
from parbem.storage.folder import CHECKPOINT, RESULT
from parbem.storage.hdf import open_file
from parbem.storage.legacy import began_in
from parbem.storage.parts import collect_steps

_log = logging.getLogger("parbem")


@dataclass(frozen=True)
class EarlierRun:
    """The checkpoint or the result that a folder holds.

    Attributes
    ----------
    path : Path
        The file.
    kind : str
        Either "checkpoint" or "result".
    case : str
        The stored case, as JSON.
    identity : Identity
        The digests of its inputs, and the methods that it chose.
    format_version : int
        The format version that the run began in.
    steps, steps_done : int
        The steps that the file has room for, and those that it holds. Both are 0 for a study, whose steps are in
        the runs at its collocation points.
    has_estimate : bool
        Whether it is a result with an estimate of its error.
    fields : dict of str to Modes
        The Karhunen-Loève modes of each random field.
    is_study : bool
        Whether the file is that of a study as a whole.
    """

    path: Path
    kind: str
    case: str
    identity: Identity
    format_version: int
    steps: int
    steps_done: int
    has_estimate: bool
    fields: dict[str, Modes]
    is_study: bool

    def open(self) -> h5py.File:
        """Open the file for reading."""
        return open_file(self.path, self.kind)

    @property
    def is_result(self) -> bool:
        """Whether the run has finished."""
        return self.kind == "result"

    @property
    def end(self) -> float | None:
        """The stored case's `time.end` in seconds, or None if it is open-ended."""
        return json.loads(self.case)["time"].get("end")

    @property
    def most_runs(self) -> int:
        """The stored study's `chaos.runs`."""
        return json.loads(self.case)["chaos"]["runs"]

    def horizon(self, model: Model) -> int:
        """Return the number of steps for which an open-ended run is laid out when it goes on."""
        return next((steps for steps in model.horizons if steps >= self.steps), self.steps)

    def warnings(self, model: Model) -> Iterator[str]:
        """Yield a warning if the model goes on beyond the steps for which its time scheme was found to be stable."""
        if model.discretisation.corrected and model.time.steps > self.steps:
            yield (
                'The run keeps the "corrected" time scheme of an earlier release, which can grow between walls in a '
                'longer run. Leave out --resume to start afresh with "spline", which is always stable.'
            )

    def refusal(self, what: str) -> InputError:
        """Return the error that refuses to resume. `what` says what has changed."""
        return InputError(
            f"Cannot resume from {self.path}: {what}, and only a later time.end is allowed. Undo that, choose "
            "another --out, or leave out --resume to start afresh."
        )

    def is_final(self, model: Model) -> bool:
        """Return whether this is a finished result to which the model would add no step."""
        has_died_down = model.case.time.end is None and self.end is None
        return self.is_result and (self.steps_done == model.time.steps or has_died_down)


def find_earlier(folder: Path) -> EarlierRun | None:
    """Return the checkpoint or else the result in a folder, or None. A checkpoint is newer than a result beside it."""
    for path, kind in ((folder / CHECKPOINT, "checkpoint"), (folder / RESULT, "result")):
        if path.exists():
            with open_file(path, kind) as file:
                is_study = "solution" not in file
                steps = 0 if is_study else len(file["solution/energy"])
                done = int(file["steps_done"][()]) if kind == "checkpoint" and steps else steps
                case, identity = (file[name].asstr()[()] for name in ("case", "identity"))
                has_estimate = kind == "result" and "estimated_error" in json.loads(file["summary"][()])
                return EarlierRun(
                    path=path,
                    kind=kind,
                    case=case,
                    identity=Identity.from_json(identity),
                    format_version=began_in(case, identity),
                    steps=steps,
                    steps_done=done,
                    has_estimate=has_estimate,
                    fields=read_fields(file),
                    is_study=is_study,
                )
    return None


def earlier_steps(model: Model, folder: Path) -> EarlierRun | None:
    """Return the earlier run that the model can continue, or None if it must start afresh.

    The steps of another case are refused. Only the leader calls this.
    """
    collect_steps(folder)
    if (earlier := find_earlier(folder)) is None:
        return None
    if changed := difference(model, earlier.case, earlier.identity):
        raise earlier.refusal(f"{changed} has changed")
    if model.time.steps < (earlier.steps_done if model.schedule else earlier.steps):
        raise earlier.refusal("time.end has become earlier")
    if earlier.is_final(model):
        _log.info("This run has already finished.")
        return earlier
    if earlier.identity.formulation not in (None, model.formulation.name):
        _log.info("The longer run could ring, so it starts afresh with the acoustic formulation.")
        return None
    _log.info(f"Resuming after step {earlier.steps_done:,}.")
    return earlier
