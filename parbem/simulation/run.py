"""The stages of one run, in their order."""

from dataclasses import replace

from parbem.chaos.compression import ReducedModes
from parbem.formulations.formulation import Formulation
from parbem.model.coarser import coarser_model
from parbem.simulation.error_estimate import solve_coarser_model
from parbem.simulation.finish import store_result
from parbem.simulation.job import Job
from parbem.simulation.modes import find_reduced_modes
from parbem.simulation.phases import counted
from parbem.simulation.preparation import Prepared
from parbem.simulation.resumption import earlier_steps
from parbem.simulation.solving import solve_to_the_end


def run(job: Job, prepared: Prepared, resume: bool, estimate_error: bool) -> None:
    """Solve a job, and leave result.h5 in its folder. The call is collective."""
    model, team = job.model, job.team
    earlier = team.on_leader(lambda: earlier_steps(model, job.folder)) if resume else None
    if earlier is not None and earlier.is_final(model) and (earlier.has_estimate or not estimate_error):
        return
    review = prepared.review
    coarse = None
    if estimate_error:
        with team.together():
            companion = coarser_model(model, prepared.geometry)
        if isinstance(outcome := solve_coarser_model(job, companion), str):
            review = replace(review, warnings=[*review.warnings, outcome])
        else:
            coarse = outcome

    def reduced_modes(formulation: Formulation) -> ReducedModes:
        with job.phases("load") as advance:
            return find_reduced_modes(formulation, team, counted(model.loaded_steps, advance))

    store_result(solve_to_the_end(job, reduced_modes, earlier), review, coarse)
