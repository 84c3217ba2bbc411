"""Which combinations of the modes are solved for, and by which ranks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from parbem.case.problem import Problem
from parbem.chaos.compression import Directions, leading_directions
from parbem.formulations.choice import formulate
from parbem.formulations.load import Load
from parbem.parallel.team import Team


def find_directions(problem: Problem, team: Team, advance: Callable[[float], None]) -> Directions:
    """Independent modes need solving only in the span of the load, which is taken from all of it. Collective."""
    modes = len(problem.chaos)
    if problem.coupled or modes == 1:
        return Directions(np.eye(modes), 0.0)

    def steps() -> Iterator[int]:
        for step in range(problem.steps):
            advance(step / problem.steps)
            yield step

    with team.together():
        span = Load(formulate(problem, team)).span(steps())
    spans = team.gather(span)
    return team.on_leader(lambda: leading_directions(spans, problem.case.chaos.tolerance))


@dataclass(frozen=True)
class Share:
    """A rank's place among the mode groups."""

    groups: int
    group: int
    directions: slice


def share_out(problem: Problem, directions: int, wanted_groups: int, team: Team) -> Share:
    """There are never more groups than there is work for, so spare ranks share rows instead."""
    groups = 1 if problem.coupled else min(wanted_groups, directions, team.size)
    group = team.rank * groups // team.size
    return Share(groups, group, slice(-(-directions * group // groups), -(-directions * (group + 1) // groups)))
