"""Solves a case, in one run or in many."""

from collections.abc import Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from parbem.case.case import Case, naming_file, with_functions
from parbem.errors import InputError
from parbem.parallel.failure import all_or_none
from parbem.parallel.launch import join
from parbem.parallel.memory import available_memory
from parbem.parallel.threads import spare_cores, start_threads
from parbem.results.result import Result
from parbem.simulation.finish import wrap_up
from parbem.simulation.job import Job, Resources, backend_for
from parbem.simulation.phases import Phases, Progress
from parbem.simulation.preparation import Prepared, prepare
from parbem.simulation.resumption import find_earlier
from parbem.simulation.run import run
from parbem.storage.folder import claim
from parbem.storage.result_file import Contents
from parbem.studies.plan import Plan, is_study, make_plan
from parbem.studies.study import study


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
    """Solve a case, and return its result.

    The call is collective: every rank of `comm` makes it with the same arguments, and every rank gets the result. A
    case is solved in one run where possible. It takes several if its degree is ``"auto"``, or if some random variables
    need collocation, as those of the shape and the medium do. Notes and warnings go to the logger ``"parbem"`` and into
    the result's summary.

    Parameters
    ----------
    case : Case
        What to solve, from `Case.load` or made in Python.
    out : str or path-like, optional
        The output folder, which is made if need be. It gets result.h5, summary.json, the report and the tables that
        the case asks for. By default only result.h5 is written, to a temporary folder that lasts as long as the
        result.
    comm : mpi4py.MPI.Comm, optional
        The ranks that take part. By default they are all ranks of the job, or this process if there is no MPI.
    mode_groups : int, default 1
        The most groups into which the ranks are split. Each group takes its own collocation points, or else its own
        independent modes. The ranks within a group share the rows of the matrices.
    resume : bool, default False
        Whether to continue from the checkpoint or the result in `out`, if there is one. The case must be the same,
        except for a later ``time.end`` and for keys that do not change the result.
    estimate_error : bool, default False
        Whether also to solve on a coarser mesh with twice the time step. The errors that follow from the
        difference go into the summary, as ``estimated_level_error`` in dB and as the relative ``estimated_error``.
    petsc_options : sequence of str, optional
        Options for PETSc's solvers, with one word of PETSc's command line in each item.
    progress : callable, optional
        It is called as ``progress(phase, share)`` on the first rank, with the name of a phase, such as
        ``"assembly"`` or ``"marching"``, and the share of that phase that is done, from 0 to 1.

    Returns
    -------
    Result
        The pressure at the probes with its statistics, and the stored solution, from which other fields follow.

    Raises
    ------
    InputError
        If the case or one of its files is invalid, the run would not fit into memory, or `out` cannot be used or
        resumed.
    SolveError
        If a linear solve does not converge, or the solution grows.
    ParbemError
        If a file cannot be written, or if SIGTERM or SIGUSR1 stops the run. It can then be resumed from `out`.

    See Also
    --------
    parbem.open : Read the result in an output folder.

    Examples
    --------
    >>> import parbem
    >>> case = parbem.Case.load("sphere.toml")  # doctest: +SKIP
    >>> result = parbem.solve(case, "sphere.out")  # doctest: +SKIP
    >>> pascals = result.probes.mean  # doctest: +SKIP
    """
    if mode_groups < 1:
        raise InputError(f"The number of mode groups must be at least 1, not {mode_groups}.")
    team = join(comm)
    with all_or_none(team), ExitStack() as stack:
        threads = stack.enter_context(start_threads(spare_cores(team)))
        phases = Phases(progress if team.leads else None)
        with phases("input"), naming_file(case):
            earlier = team.on_leader(lambda: find_earlier(Path(out)) if resume and out else None)
            memory = available_memory(team)
            work: Plan | Prepared
            if is_study(case, earlier):
                work = make_plan(case, team, earlier, memory)
            else:
                work = prepare(case, team, earlier, memory)
        if isinstance(work, Prepared):
            # This may refuse the run, so it comes before the folder is made.
            backend = backend_for(work.model, team, petsc_options)
            if team.leads:
                work.review.log()
        scratch = TemporaryDirectory(prefix="parbem-") if out is None and team.leads else None
        folder = Path(team.broadcast(scratch.name if scratch else out or ""))
        team.on_leader(lambda: stack.enter_context(claim(folder)))
        resources = Resources(folder, team, threads, phases, petsc_options, mode_groups)
        with naming_file(case):
            if isinstance(work, Plan):
                study(resources, work, earlier, estimate_error)
            else:
                run(Job(work.model, resources, backend), work, resume, estimate_error)
        team.on_leader(lambda: wrap_up(folder, phases, with_outputs=out is not None))
        contents = team.on_leader(lambda: Contents(folder))
        solved_case = with_functions(contents.case, case) if isinstance(work, Plan) else work.model.case
        return Result(folder, contents, solved_case, scratch)
