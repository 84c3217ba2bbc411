"""Finds the steps that an earlier run has left in a folder."""

import logging
from dataclasses import dataclass
from pathlib import Path

import h5py

from parbem.case.identity import difference
from parbem.case.problem import Problem
from parbem.errors import InputError
from parbem.results.folder import CHECKPOINT, RESULT
from parbem.results.hdf import open_file

_log = logging.getLogger("parbem")


@dataclass(frozen=True)
class Earlier:
    path: Path
    kind: str
    steps_done: int
    is_final: bool  # a result that has all the steps

    def open(self) -> h5py.File:
        return open_file(self.path, self.kind)


def find_earlier(problem: Problem, folder: Path) -> Earlier | None:
    """A checkpoint is newer than a result beside it. Refuses the steps of another case."""
    for path, kind in ((folder / CHECKPOINT, "checkpoint"), (folder / RESULT, "result")):
        if not path.exists():
            continue
        with open_file(path, kind) as file:
            changed = difference(problem, file["case"].asstr()[()], file["identity"].asstr()[()])
            steps = len(file["solution/energy"])
            done = int(file["steps_done"][()]) if kind == "checkpoint" else steps
        if changed or problem.steps < steps:
            what = f"{changed} has changed" if changed else "time.end has become earlier"
            raise InputError(
                f"Cannot resume from {path}: {what}, and only a later time.end is allowed. Undo that, choose another "
                "--out, or leave out --resume to start afresh."
            )
        is_final = kind == "result" and done == problem.steps
        _log.info("This run has already finished." if is_final else f"Resuming after step {done:,}.")
        return Earlier(path, kind, done, is_final)
    return None
