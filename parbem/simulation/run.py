"""Case → formulation → march → result."""

from collections.abc import Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from parbem.case.case import Case, naming_file
from parbem.chaos.compression import Directions
from parbem.errors import InputError
from parbem.formulations.formulation import Formulation
from parbem.parallel.choice import choose_backend
from parbem.parallel.failure import all_or_none
from parbem.parallel.launch import join
from parbem.parallel.memory import available_memory
from parbem.parallel.threads import spare_cores, start_threads
from parbem.problem.companion import companion_of
from parbem.problem.doubts.formulation import scheme_notes
from parbem.results.files.folder import claim
from parbem.results.files.result_file import Contents
from parbem.results.result import Result
from parbem.simulation.error_estimate import solve_companion
from parbem.simulation.finish import store_result, wrap_up
from parbem.simulation.job import Job
from parbem.simulation.modes import find_directions
from parbem.simulation.phases import Phases, Progress, counted
from parbem.simulation.preparation import Prepared, prepare
from parbem.simulation.resumption import earlier_steps, find_earlier
from parbem.simulation.solving import solve_to_the_end


def solve(
    case: Case,
    out: str | PathLike[str] | None = None,
    *,
    comm: Any = None,
    mode_groups: int = 1,
    resume: bool = False,
    estimate_error: bool = False,
    petsc_options: Sequence[str] = (),
    progress: Progress | None = None,
) -> Result:
    """Solve a case. Collective: every rank of `comm` calls it with the same arguments, and gets the result.

    Args:
        out: the output folder. By default only result.h5 is written, to a folder that lasts as long as the result.
        comm: an mpi4py communicator. By default all ranks of the job, or this process if there is no MPI.
        mode_groups: into how many groups of ranks independent modes are split.
        resume: continue from the checkpoint or the result in `out`, if there is one.
        estimate_error: also solve on a coarser mesh and step, and put the error that this tells into the summary.
        petsc_options: words as on PETSc's command line.
        progress: called on the first rank with the name of a phase and the share of it that is done.
    """
    if mode_groups < 1:
        raise InputError(f"The number of mode groups must be at least 1, not {mode_groups}.")
    team = join(comm)
    with all_or_none(team), ExitStack() as stack:
        threads = stack.enter_context(start_threads(spare_cores(team)))
        phases = Phases(progress if team.leads else None)
        with phases("input"), naming_file(case):
            earlier = team.on_leader(lambda: find_earlier(Path(out)) if resume and out else None)
            prepared = prepare(case, team, earlier, available_memory(team))
        cells, coupled = len(prepared.problem.surface.cells), prepared.problem.coupled
        backend = choose_backend(team, case.solver.backend, petsc_options, cells, coupled)
        if team.leads:
            prepared.log()
        scratch = TemporaryDirectory(prefix="parbem-") if out is None and team.leads else None
        folder = Path(team.broadcast(scratch.name if scratch else out or ""))
        team.on_leader(lambda: stack.enter_context(claim(folder)))
        job = Job(prepared.problem, folder, team, threads, phases, backend, petsc_options, mode_groups)
        with naming_file(case):
            _compute(job, prepared, resume, estimate_error)
        team.on_leader(lambda: wrap_up(job, with_outputs=out is not None))
        return Result(folder, team.on_leader(lambda: Contents(folder)), job.problem.case, scratch)


def _compute(job: Job, prepared: Prepared, resume: bool, estimate_error: bool) -> None:
    """Leaves result.h5 in the job's folder. Collective."""
    problem, team = job.problem, job.team
    earlier = team.on_leader(lambda: earlier_steps(problem, job.folder)) if resume else None
    if earlier is not None and earlier.is_final(problem) and (earlier.has_estimate or not estimate_error):
        return
    coarse, told = None, prepared.facts()
    if estimate_error:
        with team.together():
            companion = companion_of(problem, prepared.geometry)
        if isinstance(outcome := solve_companion(job, companion), str):
            told["warnings"] = [*told["warnings"], outcome]
        else:
            coarse = outcome

    def directions(formulation: Formulation) -> Directions:
        with job.phases("load") as advance:
            return find_directions(formulation, team, counted(problem.sounding_steps, advance))

    facts = solve_to_the_end(job, directions, earlier)
    unsaid = [note for note in scheme_notes(problem) if note not in (*told["notes"], *told["warnings"])]
    store_result(job, facts | told | {"notes": [*told["notes"], *unsaid]}, coarse)
