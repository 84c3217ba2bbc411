"""Assembles the equations of each mode group, and marches them in time."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from parbem.chaos.compression import ReducedModes
from parbem.formulations.choice import formulate
from parbem.formulations.columns import Columns
from parbem.formulations.formulation import Formulation
from parbem.history.past import AssemblyContext
from parbem.integrals.partition import Partition
from parbem.marching.loop import Marcher
from parbem.marching.system import System
from parbem.parallel.choice import open_backend
from parbem.parallel.failure import all_or_none
from parbem.parallel.memory import available_memory
from parbem.simulation.costs.estimate import Layout
from parbem.simulation.costs.selection import Selection
from parbem.simulation.inputs import share_vibrations
from parbem.simulation.job import Job
from parbem.simulation.modes import count_groups, share_out
from parbem.simulation.resumption import EarlierRun, earlier_steps
from parbem.simulation.steps.recorder import Recorder
from parbem.simulation.steps.stepping import Outcome, Stepper
from parbem.simulation.summary import SolverReport
from parbem.storage.parts import collect_steps


@dataclass(frozen=True)
class Solved:
    """A run whose checkpoint is complete.

    Attributes
    ----------
    job : Job
        The job, with the model as it ended. An open-ended run knows its number of steps only now.
    report : SolverReport
        How the steps were solved.
    resumed_at_step : int
        The number of steps that were taken over from an earlier run.
    """

    job: Job
    report: SolverReport
    resumed_at_step: int


def solve_to_the_end(job: Job, choose: Callable[[Formulation], ReducedModes], earlier: EarlierRun | None) -> Solved:
    """Fill the checkpoint, and lengthen an open-ended run until its response has settled.

    The call is collective. `choose` returns the reduced modes to solve for.
    """
    model, team = job.model, job.team
    resumed_at_step = earlier.steps_done if earlier else 0
    while True:
        with team.together():
            formulation = formulate(model)
        report, outcome = solve_steps(job, formulation, choose(formulation), earlier)
        longer = model.horizons[-1]
        if outcome.has_settled or longer <= model.time.steps:
            break
        if team.leads:
            logging.getLogger("parbem").info(f"The sound still rings, so the run goes on for up to {longer:,} steps.")
        model = model.laid_out(longer)
        job = replace(job, model=model)
        earlier = team.on_leader(partial(earlier_steps, model, job.folder))
    return Solved(replace(job, model=model.laid_out(outcome.steps)), report, resumed_at_step)


def solve_steps(
    job: Job, formulation: Formulation, reduced_modes: ReducedModes, earlier: EarlierRun | None
) -> tuple[SolverReport, Outcome]:
    """Assemble and march up to the model's last step, or until its response settles. The call is collective."""
    model, team = job.model, job.team
    basis = reduced_modes.basis
    sources = len(model.free_field.sources)
    column_count = sources * basis.shape[1]
    groups = count_groups(model, column_count, job.resources.mode_groups, team.size)
    number, own = share_out(column_count, groups, team)
    modes = own.stop - own.start
    available = available_memory(team)
    with (
        team.split(number) as group,
        open_backend(job.backend, group, job.resources.petsc_options) as backend,
        ExitStack() as stack,
        # A failure is handled after the checkpoint is closed, but before the above are, which is collective.
        all_or_none(team),
        ExitStack() as files,
    ):
        with job.phases("assembly") as advance:
            equations = formulation.equations()
            selection = Selection(formulation, equations, column_count)
            layout = Layout(team.size, groups, job.threads.count)
            earlier_history = earlier.identity.history if earlier else None
            history = team.on_leader(lambda: selection.choose(layout, available, earlier_history))
            estimate = team.on_leader(lambda: selection.estimate(history, layout))
            method = selection.method(history)
            budget = estimate.budget(model, available)
            partition = Partition(group, method.work)
            if team.leads:
                for warning in estimate.warnings(available):
                    logging.getLogger("parbem").warning(warning)
            if team.size > 1:
                model.surface.clear_cache()
                formulation.boundary.surface.clear_cache()
            means = AssemblyContext(
                backend, partition, job.threads, modes, budget / team.size, advance, job.shared_assembly
            )
            past = method.build(means)
        with job.phases("marching") as advance:
            system = System(formulation.spaces, equations, partition, past)
            rotation = np.eye(modes)
            if model.coupled:
                rotation = np.kron(np.eye(sources), model.chaos.rotation(model.coupling_variables))
            tolerance = model.case.solver.tolerance or method.tolerance
            share_vibrations(model, formulation.spaces, partition, team)
            with team.together():
                columns = Columns(formulation, partition, basis, own)
            marcher = Marcher(system, backend, rotation, tolerance, model.varies_in_time, columns.memories)
            stack.enter_context(marcher)
            with team.together():
                rows = [share.rows.own for share in system.shares]
                recorder = files.enter_context(Recorder(formulation, basis, own, rows, team))
            recorder.open(job.folder, history, earlier)
            stepper = Stepper(formulation, marcher, columns, recorder, team)
            stepper.recall(earlier.steps_done if earlier else 0)
            outcome = stepper.march(advance)
            files.close()
            unused = set.intersection(*team.gather_all(backend.unused_options()))
            team.on_leader(lambda: collect_steps(job.folder))
    report = SolverReport(
        history=history,
        mode_groups=groups,
        reduced_modes=basis.shape[1],
        compression_error=reduced_modes.error,
        iterations=outcome.iterations,
        estimated_memory_bytes=estimate.peak(budget),
        estimated_seconds=estimate.seconds(budget) / (team.size * job.threads.count),
        unused_options=sorted(unused),
        has_energy=formulation.has_energy,
    )
    return report, outcome
