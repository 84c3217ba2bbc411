"""Raises the degrees within a run, variable by variable, at the centre of the nodes."""

import math
from dataclasses import replace

import numpy as np

from parbem.arrays import Array
from parbem.case import limits
from parbem.chaos.rules import Rule
from parbem.studies.judge import Judge
from parbem.studies.plan import Plan
from parbem.studies.runner import Runner
from parbem.studies.sounds import Ear

_MOST_MODES, _MOST_COUPLED_MODES, _MOST_PLACEMENTS, _MOST_FITS = 4000, 160, 1000, 512
# A tensor basis is the first choice while it has at most this share of those modes.
_SHARE_FOR_A_TENSOR = 0.4


def first_degrees(plan: Plan) -> Plan:
    """Three show how fast an even or an odd function converges. Variables that leave no room for two get nodes."""
    scalars, asked = plan.inner.scalars, plan.case.chaos
    tries = [(3, "tensor", _SHARE_FOR_A_TENSOR), (3, "total", 1.0), (2, "total", 1.0)]
    if "truncation" in asked.model_fields_set:
        tries = [(degree, asked.truncation, 1.0) for degree in (3, 2)]
    for degree, truncation, share in tries:
        tried = replace(plan, degrees=plan.degrees | dict.fromkeys(scalars, degree), truncation=truncation)
        if _is_affordable(tried, share) or not scalars:
            return tried
    problem = plan.survey.problem
    costly = ([n for n in scalars if n in names] for names in (problem.coupling_variables, problem.free_field.moving))
    return first_degrees(plan.with_nodes_for(next(filter(None, costly), scalars)))


def settle_degrees(plan: Plan, runner: Runner, judge: Judge) -> tuple[Plan, Array]:
    """And what they leave out. A variable for which no affordable degree will do gets nodes. Collective."""
    team, ear = runner.job.team, Ear(plan.survey.problem)
    while plan.inner.scalars:
        (folder,), inner = runner.solve(plan, plan.centre, later=8), plan.inner
        found = team.on_leader(lambda: judge.within_a_run(ear(folder), inner))  # noqa: B023
        errors = {name: float(judge.worst(both)) * len(found) ** 0.25 for name, (both, _) in found.items()}
        if max(errors.values()) <= 1:
            return plan, np.sqrt(sum(both**2 for both, _ in found.values()))
        for name in sorted((name for name in errors if errors[name] > 1), key=lambda name: -errors[name]):
            plan = _raised(plan, name, errors[name], found[name][1], runner)
    return plan, np.zeros(2)


def _raised(plan: Plan, name: str, error: float, decay: float, runner: Runner) -> Plan:
    degree = plan.degrees[name]
    wanted = math.ceil(2 * math.log(error) / -math.log(max(decay, 1e-6)))
    for higher in range(min(degree + min(wanted, max(3, 2 * degree // 3)), limits.DEGREE), degree, -1):
        if _is_affordable(raised := replace(plan, degrees=plan.degrees | {name: higher})):
            runner.say(f"The degree {degree} leaves out too much of {name}, so it rises to {higher}.")
            return raised
    runner.say(f"The degree {degree} leaves out too much of {name}, and one run can hold no more, so it gets nodes.")
    return plan.with_nodes_for([name])


def _is_affordable(plan: Plan, share: float = 1.0) -> bool:
    inner, problem = plan.inner, plan.survey.problem
    most = _MOST_COUPLED_MODES if plan.is_coupled else _MOST_MODES
    if inner.size > share * most or (
        plan.is_coupled and inner.size * len(problem.free_field.sources) > limits.COUPLED_MODES
    ):
        return False
    grids = [(material.inputs, _MOST_FITS) for material in problem.materials]
    grids += [(place.inputs, _MOST_PLACEMENTS) for place in problem.free_field.listening.moving.values()]
    if any(math.prod(inner.degrees.get(name, 0) + 1 for name in names) > limit for names, limit in grids):
        return False
    moving = problem.free_field.moving
    return len(Rule(inner, moving, costly=moving)) <= _MOST_PLACEMENTS
