"""Runs the time loop in every mode group, and keeps the groups in step."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from parbem.arrays import Array
from parbem.chaos.compression import Directions
from parbem.errors import SolveError
from parbem.formulations.choice import formulate
from parbem.formulations.formulation import Formulation
from parbem.formulations.load import Load
from parbem.marching.loop import Marcher
from parbem.marching.system import System
from parbem.operators.boundary import Assembler
from parbem.parallel.backend import open_backend
from parbem.parallel.memory import available_memory
from parbem.parallel.team import Team
from parbem.simulation.job import Job
from parbem.simulation.memory import blocking_for, estimate
from parbem.simulation.modes import count_groups, share_out
from parbem.simulation.recorder import Part, Recorder


def solve_steps(job: Job, directions: Directions) -> dict[str, Any]:
    """Fill the checkpoint with all steps. Returns facts for the summary. Collective."""
    problem, team, basis = job.problem, job.team, directions.basis
    groups = count_groups(problem, basis.shape[1], job.mode_groups, team.size)
    number, own = share_out(basis.shape[1], groups, team)
    modes, available = own.stop - own.start, available_memory(team)
    with (
        team.split(number) as group,
        open_backend(job.backend, group, job.petsc_options) as backend,
        ExitStack() as stack,
    ):
        with job.phases("assembly") as advance:
            memory = team.on_leader(lambda: estimate(problem, basis.shape[1], team.size, groups, job.threads.count))
            budget = memory.budget(problem, available)
            formulation = formulate(problem, group)
            assemble = Assembler(backend, job.threads, blocking_for(problem, modes), budget / team.size, advance)
            equations = formulation.equations(assemble(formulation.operators))
        with job.phases("marching") as advance:
            system = System([layer.space.rows for layer in formulation.layers], equations)
            rotation = problem.chaos.rotation(problem.coupling_variables) if problem.coupled else np.eye(modes)
            marcher = Marcher(system, backend, modes, rotation, problem.case.solver.tolerance, problem.varies_in_time)
            stack.enter_context(marcher)
            with team.together():
                recorder = (
                    stack.enter_context(closing(Recorder(job.folder, formulation, basis))) if team.leads else None
                )
            iterations = _march(formulation, marcher, basis, own, recorder, team, advance)
    return {
        "mode_groups": groups,
        "directions": basis.shape[1],
        "compression_error": directions.error,
        "iterations": iterations,
        "estimated_memory_bytes": memory.peak(budget),
        "has_energy": formulation.has_energy,
    }


def _march(
    formulation: Formulation,
    marcher: Marcher,
    basis: Array,
    directions: slice,
    recorder: Recorder | None,
    team: Team,
    advance: Callable[[float], None],
) -> int:
    """Only the leader has a recorder. Returns the most iterations that a solve took."""
    problem, iterations = formulation.problem, 0
    own_basis = None if problem.coupled else basis[:, directions]
    rows = [layer.space.rows.own for layer in formulation.layers]
    with team.together():
        load = Load(formulation)
        loads = load.at(marcher.step, own_basis)
        earlier = load.at(marcher.step - 1, own_basis)[0] if marcher.step else 0 * loads[0]
    for step in range(marcher.step, problem.steps):
        part: Part | SolveError
        try:
            solution = marcher.advance(loads)
        except SolveError as error:
            # A whole group fails together, but the other groups must hear of it.
            part = SolveError(f"At step {step + 1} of {problem.steps}: {error}")
        else:
            energy = -0.5 * problem.stride * float(np.vdot(loads[0] - earlier, solution[0]))
            part = Part(directions, rows, solution, load.size(loads), energy if formulation.has_energy else 0.0)
        parts = team.gather(part)
        with team.together():
            if isinstance(part, SolveError):
                raise part
            if recorder is not None and all(isinstance(other, Part) for other in parts):
                recorder.record(step, parts)  # type: ignore[arg-type]
            if step + 1 < problem.steps:
                earlier, loads = loads[0], load.at(step + 1, own_basis)
        iterations = max(iterations, marcher.iterations)
        advance((step + 1) / problem.steps)
    return int(team.largest(iterations))
