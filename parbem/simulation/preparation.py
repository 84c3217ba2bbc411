"""The checks that come before a run."""

import logging
from dataclasses import dataclass

from parbem.case.case import Case
from parbem.case.geometry import load_geometry
from parbem.case.measured.loading import read_measured
from parbem.case.problem import Problem, choose_step
from parbem.case.review import review
from parbem.case.setting import Setting
from parbem.parallel.team import Team


@dataclass(frozen=True)
class Prepared:
    problem: Problem
    repairs: list[str]
    warnings: list[str]

    def log(self) -> None:
        log = logging.getLogger("parbem")
        if self.repairs:
            log.info(f"Mesh: {'; '.join(self.repairs)}.")
        for warning in self.warnings:
            log.warning(warning)


def prepare(case: Case, team: Team) -> Prepared:
    """Only the leader reads files. Collective."""
    setting = Setting(case)
    geometry = team.on_leader(lambda: load_geometry(case, setting.scope))
    step = choose_step(case, geometry.surface)
    setting.measured = team.on_leader(lambda: read_measured(case, geometry.unrefined, geometry.parents, step))
    with team.together():
        problem = Problem(case, setting, geometry.surface)
    return Prepared(problem, geometry.notes, team.on_leader(lambda: review(problem)))
