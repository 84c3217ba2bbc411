"""Builds the model of a run, and makes the checks that come before it."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from parbem.activity import doing
from parbem.case.case import Case
from parbem.diagnostics.collection import collect_warnings
from parbem.diagnostics.degree import DegreeTest
from parbem.diagnostics.inputs import input_warnings
from parbem.diagnostics.response import at_the_top_of_the_band, response_notes
from parbem.diagnostics.signals import signal_notes
from parbem.diagnostics.walls import review_materials
from parbem.model.building import build_model
from parbem.model.free_field import FreeField
from parbem.model.identity import continued, in_format, with_time_scheme
from parbem.model.meshing.geometry import Geometry
from parbem.model.model import Model
from parbem.model.names import Records
from parbem.model.randomness.checks import check_samples, check_shape, trial_samples
from parbem.model.randomness.nominal import Surroundings, in_median_surroundings
from parbem.model.randomness.shape import Shaping, displaced
from parbem.parallel.team import Team
from parbem.simulation.inputs import CaseInputs, read_case_inputs
from parbem.simulation.resumption import EarlierRun


@dataclass(frozen=True)
class Review:
    """What is reported to the user about a run.

    Attributes
    ----------
    repairs : list of str
        What was done to the mesh.
    notes : list of str
        What parbem has chosen or converted.
    warnings : list of str
        What may make the result unreliable.
    left_out_share : float
        The estimated share of the variance that the chaos degree leaves out.
    materials : dict
        How well each material is fitted, as JSON.
    """

    repairs: list[str]
    notes: list[str]
    warnings: list[str]
    left_out_share: float
    materials: dict[str, Any]

    def as_json(self) -> dict[str, Any]:
        """Return the attributes under their keys in summary.json and `parbem check`."""
        return {name: getattr(self, name) for name in ("repairs", "notes", "warnings", "left_out_share", "materials")}

    def log(self) -> None:
        """Log the repairs, the notes and the warnings."""
        log = logging.getLogger("parbem")
        if self.repairs:
            log.info(f"Mesh: {'; '.join(self.repairs)}.")
        for note in self.notes:
            log.info(note)
        for warning in self.warnings:
            log.warning(warning)


@dataclass(frozen=True)
class Prepared:
    """A model that has passed its checks, with the geometry that it was built from and what the checks found."""

    model: Model
    geometry: Geometry
    review: Review


def prepare(case: Case, team: Team, earlier: EarlierRun | None = None, memory: float = math.inf) -> Prepared:
    """Read and check a case that takes one run, and build its model. The call is collective.

    A run that continues an `earlier` one keeps its choices. `memory` is the bytes that are available.
    """
    case = with_time_scheme(case, earlier.case if earlier else None)
    if earlier is not None:
        case = continued(in_format(case, earlier.format_version), earlier.case)
    case_inputs = read_case_inputs(case, team, memory, earlier.fields if earlier else None, one_run=True)
    prepared = prepare_on(case_inputs, case_inputs.case, team, earlier)
    team.on_leader(lambda: check_all_samples(case_inputs, prepared.model.free_field))
    return prepared


def prepare_on(
    case_inputs: CaseInputs,
    case: Case,
    team: Team,
    earlier: EarlierRun | None = None,
    tests_degree: bool = True,
    corrected: Sequence[str] = (),
) -> Prepared:
    """Build and check the model of one run from inputs that have been read. The call is collective.

    The shape and the surroundings are those at the medians of the variables. With `tests_degree`, the chaos degree is
    tested, and raised if it is too low and the case does not set it. `corrected` names the formulations that have the
    corrected time scheme in an earlier study, which its new runs take too.
    """
    case = in_median_surroundings(case)
    geometry = case_inputs.geometry
    if earlier is not None:
        corrected = earlier.identity.corrected
    records = Records(case_inputs.measured_for(case, team), case_inputs.fields)

    def bind(case: Case) -> Model:
        with team.together():
            surface = displaced(geometry.surface, case, records)
            check_shape(geometry.surface, surface, case, "", thorough=False)
            model = build_model(case, surface, records, case_inputs.step, corrected)
            if earlier is not None and case.time.end is None:
                return model.laid_out(earlier.horizon(model))
            return model

    model = bind(case)
    notes = list(case_inputs.notes)
    warnings = team.on_leader(lambda: collect_warnings(model)) + case_inputs.warnings
    warnings += input_warnings(case, geometry.notes)
    if earlier is not None:
        warnings += earlier.warnings(model)
    notes += model.symmetry.notes
    notes += response_notes(model)
    notes += team.on_leader(lambda: list(signal_notes(model)))
    left_out = 0.0
    degree_warnings: list[str] = []
    if tests_degree:
        may_rise = earlier is None and "degree" not in case.chaos.model_fields_set
        degree, left_out, degree_warnings = team.on_leader(lambda: _settle_degree(model, may_rise))
        if degree not in (None, case.chaos.degree):
            notes.append(
                f"Raised chaos.degree to {degree}, since the usual {case.chaos.degree} would leave out too much."
            )
            model = bind(case.replace(chaos={"degree": degree}))
    materials, material_notes, material_warnings = team.on_leader(lambda: review_materials(model))
    notes += material_notes
    warnings += material_warnings + degree_warnings
    return Prepared(model, geometry, Review(geometry.notes, notes, warnings, left_out, materials))


@doing("Trying samples of the geometry")
def check_all_samples(case_inputs: CaseInputs, free_field: FreeField) -> None:
    """Refuse a case whose shape, surroundings or positions cannot be solved in some trial sample."""
    case, rest = case_inputs.case, case_inputs.geometry.surface
    names = Surroundings(case).inputs | Shaping(case, free_field.scope, rest).inputs
    names = names | free_field.moving | free_field.probe_positions.inputs
    if names or case.mesh.displacement is not None:
        check_samples(case, free_field, rest, trial_samples(free_field.chaos.restricted(names)))


@doing("Testing the degree")
def _settle_degree(model: Model, may_rise: bool) -> tuple[int | None, float, list[str]]:
    """Return the degree to use, the share of the variance that it leaves out, and the warnings about it.

    The degree is None unless it is one number for all variables.
    """
    test = DegreeTest(at_the_top_of_the_band(model))
    given = model.case.chaos.degree
    degree = given if isinstance(given, int) else None
    if may_rise:
        degree = test.sufficient()
    return degree, test.left_out(degree), list(test.warnings(degree))
