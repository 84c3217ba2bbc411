"""Case → formulation → march → result."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from parbem.case.case import Case, naming_file
from parbem.case.geometry import load_surface
from parbem.case.problem import Problem
from parbem.case.setting import Setting
from parbem.errors import InputError
from parbem.formulations.choice import formulate
from parbem.marching.loop import Marcher
from parbem.marching.system import System
from parbem.operators.boundary import Assembler
from parbem.operators.storage import Blocking
from parbem.parallel.backend import choose_backend, open_backend
from parbem.parallel.failure import all_or_none
from parbem.parallel.launch import join
from parbem.parallel.team import Team
from parbem.parallel.threads import spare_cores, start_threads
from parbem.results.folder import claim
from parbem.results.result import Contents, Result
from parbem.simulation.finish import finish
from parbem.simulation.modes import find_directions, share_out
from parbem.simulation.phases import Phases, Progress
from parbem.simulation.recorder import Recorder
from parbem.simulation.stepping import march


def solve(
    case: Case,
    out: str | PathLike[str] | None = None,
    *,
    comm: Any = None,
    mode_groups: int = 1,
    petsc_options: Sequence[str] = (),
    progress: Progress | None = None,
) -> Result:
    """Solve a case. Collective: every rank of `comm` calls it with the same arguments, and gets the result.

    Args:
        out: the output folder. By default it is a temporary one, which lasts as long as the result.
        comm: an mpi4py communicator. By default all ranks of the job, or this process if there is no MPI.
        mode_groups: into how many groups of ranks independent modes are split.
        petsc_options: words as on PETSc's command line.
        progress: called on the first rank with the name of a phase and the share of it that is done.
    """
    team = join(comm)
    with all_or_none(team), ExitStack() as stack:
        if mode_groups < 1:
            raise InputError(f"The number of mode groups must be at least 1, not {mode_groups}.")
        scratch = TemporaryDirectory(prefix="parbem-") if out is None and team.leads else None
        folder = Path(team.broadcast(scratch.name if scratch else out or ""))
        backend = choose_backend(team, case.solver.backend, petsc_options)
        phases = Phases(progress if team.leads else None)
        with phases("input"), naming_file(case):
            surface, _ = team.on_leader(lambda: load_surface(case))
            problem = Problem(case, Setting(case), surface)
        team.on_leader(lambda: stack.enter_context(claim(folder)))
        threads = stack.enter_context(start_threads(spare_cores(team)))
        with naming_file(case):
            facts = _simulate(problem, folder, team, threads, backend, petsc_options, mode_groups, phases)
            finish(problem, folder, team, threads, facts, phases)
        return Result(folder, team.on_leader(lambda: Contents(folder)), case, scratch)


def _simulate(
    problem: Problem,
    folder: Path,
    team: Team,
    threads: Any,
    backend_name: str,
    options: Sequence[str],
    mode_groups: int,
    phases: Phases,
) -> dict[str, Any]:
    """Fill the checkpoint with all steps. Returns facts for the summary."""
    settings = problem.case.solver
    with phases("load") as advance:
        directions = find_directions(problem, team, advance)
    share = share_out(problem, directions.basis.shape[1], mode_groups, team)
    modes = share.directions.stop - share.directions.start
    with team.split(share.group) as group, open_backend(backend_name, group, options) as backend, ExitStack() as stack:
        with phases("assembly") as advance:
            formulation = formulate(problem, group)
            blocking = Blocking(problem.steps, modes, settings.near_lags or (4 if modes < 4 else 2))
            operators = Assembler(backend, threads, blocking, advance=advance)(formulation.operators)
            system = System([layer.space.rows for layer in formulation.layers], formulation.equations(operators))
        with phases("marching") as advance:
            rotation = problem.chaos.rotation(problem.coupling_variables) if problem.coupled else np.eye(modes)
            marcher = Marcher(system, backend, modes, rotation, settings.tolerance, problem.varies_in_time)
            stack.enter_context(marcher)
            recorder = None
            with team.together():
                if team.leads:
                    recorder = stack.enter_context(closing(Recorder(folder, formulation, directions.basis)))
            iterations = march(formulation, marcher, directions.basis, share.directions, recorder, team, advance)
    return {
        "backend": backend_name,
        "mode_groups": share.groups,
        "directions": directions.basis.shape[1],
        "compression_error": directions.error,
        "iterations": iterations,
        "has_energy": formulation.has_energy,
    }
