"""The checks that come before a run."""

import logging
import math
from dataclasses import dataclass
from typing import Any

from parbem.activity import doing
from parbem.case.case import Case
from parbem.mesh.facts import flatness_notes
from parbem.parallel.team import Team
from parbem.problem.doubts.collection import collect_doubts
from parbem.problem.doubts.degree import DegreeTest
from parbem.problem.doubts.formulation import scheme_notes
from parbem.problem.doubts.response import at_the_top_of_the_band, response_notes
from parbem.problem.doubts.walls import review_materials
from parbem.problem.free_field import FreeField
from parbem.problem.geometry import Geometry, load_geometry
from parbem.problem.identity import continued
from parbem.problem.problem import Problem, choose_step
from parbem.simulation.resumption import Earlier
from parbem.sources.measured.loading import read_measured


@dataclass(frozen=True)
class Prepared:
    problem: Problem
    geometry: Geometry
    repairs: list[str]
    notes: list[str]  # what parbem has chosen or converted
    warnings: list[str]
    left_out_share: float
    materials: dict[str, Any]  # how well each is fitted

    def facts(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("repairs", "notes", "warnings", "left_out_share", "materials")}

    def log(self) -> None:
        log = logging.getLogger("parbem")
        if self.repairs:
            log.info(f"Mesh: {'; '.join(self.repairs)}.")
        for note in self.notes:
            log.info(note)
        for warning in self.warnings:
            log.warning(warning)


def prepare(case: Case, team: Team, earlier: Earlier | None = None, memory: float = math.inf) -> Prepared:
    """Only the leader reads files. Collective."""
    case = case if earlier is None else continued(case, earlier.case)
    scope, avoids_ringing = FreeField(case).scope, earlier is None or earlier.avoids_ringing
    geometry = team.on_leader(lambda: load_geometry(case, scope, memory, not avoids_ringing))
    if (declared := geometry.unrefined.unit) and "unit" not in case.mesh.model_fields_set:
        case = case.replace(mesh={"unit": declared})
    unsaid, asked_for_scheme = case.mesh.smooth is None, "time_scheme" in case.solver.model_fields_set
    case, step = case.replace(mesh={"smooth": geometry.smooth}) if unsaid else case, choose_step(case, geometry.surface)
    measured = team.on_leader(lambda: read_measured(case, geometry.unrefined, geometry.parents, step))

    def bind(case: Case) -> Problem:
        with team.together():
            free_field = FreeField(case)
            free_field.measured = measured
            problem = Problem(case, free_field, geometry.surface, avoids_ringing)
            if earlier is not None and case.time.end is None:
                problem.lay_out(earlier.horizon(problem))
            return problem

    problem, notes = bind(case), list(measured.notes)
    warnings = team.on_leader(lambda: collect_doubts(problem))
    if declared not in (None, case.mesh.unit):
        warnings.append(f'mesh.unit is "{case.mesh.unit}", but the file is in "{declared}". Leave the key out.')
    if unsaid and not geometry.smooth:
        notes += team.on_leader(lambda: flatness_notes(geometry.unrefined.surface, case.mesh.crease_angle))
    (warnings if asked_for_scheme and earlier is None else notes).extend(scheme_notes(problem))
    notes += response_notes(problem)
    may_rise = earlier is None and "degree" not in case.chaos.model_fields_set
    degree, left_out, doubts = team.on_leader(lambda: _settle_degree(problem, may_rise))
    if degree != case.chaos.degree:
        notes.append(f"Raised chaos.degree to {degree}, since the usual {case.chaos.degree} would leave out too much.")
        problem = bind(case.replace(chaos={"degree": degree}))
    materials, told, doubted = team.on_leader(lambda: review_materials(problem))
    return Prepared(problem, geometry, geometry.notes, notes + told, warnings + doubted + doubts, left_out, materials)


@doing("Testing the degree")
def _settle_degree(problem: Problem, may_rise: bool) -> tuple[int, float, list[str]]:
    with at_the_top_of_the_band(problem):
        test = DegreeTest(problem)
        degree = test.sufficient() if may_rise else problem.chaos.degree
        return degree, test.left_out(degree), list(test.warnings(degree))
