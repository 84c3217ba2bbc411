"""The same problem on a mesh and a step that are twice as coarse, from which the error is estimated."""

from dataclasses import dataclass, replace

import numpy as np

from parbem.case import limits
from parbem.errors import InputError
from parbem.mesh.coarsening.halving import coarsened
from parbem.mesh.curved.creases import bends, borders, regions
from parbem.mesh.curved.lift import fitted_to
from parbem.mesh.curved.true_surface import through
from parbem.mesh.grading.grade import Grading, graded
from parbem.mesh.queries import airless
from parbem.model.building import build_model
from parbem.model.meshing.completion import completed
from parbem.model.meshing.geometry import Geometry, source_positions
from parbem.model.meshing.grading import grading_of
from parbem.model.model import Model
from parbem.model.randomness.nominal import nominal
from parbem.model.randomness.shape import displaced

# The coarse mesh's edges must be at least this many times longer.
_LEAST_RATIO = 1.4
# The fine run must have at least this many steps.
_LEAST_STEPS = 8
# A probe on the fine surface may lie behind the coarse one by this fraction of an edge.
_LEEWAY = 0.1


@dataclass(frozen=True)
class CoarserModel:
    """The coarse companion of a run.

    Attributes
    ----------
    model : Model
        The problem on the coarse mesh and step.
    excess : float
        How many times the fine run's error the two runs are expected to differ by.
    airless : list of int
        The probes of the fine run that are in no air.
    """

    model: Model
    excess: float
    airless: list[int]


def coarser_model(model: Model, geometry: Geometry) -> CoarserModel:
    """Return the coarse companion of a model, or refuse a case whose error cannot be estimated from one."""
    case, fine = model.case, geometry.sampled
    if case.mesh.is_absent:
        raise InputError("The error is estimated from a coarser mesh, but the case has none, so its field is exact.")
    if not (len(model.probes) or case.far_field) or model.time.steps < _LEAST_STEPS:
        raise InputError(
            f"The error is estimated at the probes, over {_LEAST_STEPS} steps or more. Add what is missing."
        )
    sharp = bends(fine) > case.mesh.crease_angle
    patches = np.zeros(len(model.surface.cells), int)
    for number, patch in enumerate(model.patches):
        patches[patch.cells] = number
    # Each cell before the grading is known by one of its parts.
    parts = np.unique(geometry.ungraded, return_index=True)[1]
    patches = patches[parts]
    faces = regions(fine, sharp)
    coarse, origins = coarsened(fine, faces * len(model.patches) + patches)
    ratio = (len(fine.cells) / len(coarse.cells)) ** (1 / (fine.shape.dimension - 1))
    if ratio < _LEAST_RATIO:
        raise InputError(
            "The error is estimated from a coarser mesh, but this one has hardly any cells to spare. Set mesh.max_edge."
        )
    if geometry.smooth and not geometry.merging:
        true = through(coarse, 75.0, cuts=borders(coarse, faces[origins]))
        coarse = fitted_to(true, coarse, np.arange(len(origins)), source_positions(nominal(case), coarse))[1]
    leeway = np.zeros(len(coarse.vertices))
    np.maximum.at(
        leeway, coarse.cells, _LEEWAY * coarse.closed[:, None] * coarse.edge_lengths.max(axis=1, keepdims=True)
    )

    step = 2 * model.time.step
    measured = model.free_field.records.measured
    case = case.replace(
        time={"step": step, "end": None if case.response else step * -(-model.time.steps // 2)},
        maps=[],
        spectrum={"start": 0},
        solver={"formulation": model.formulation.name, "time_scheme": model.time_scheme},
    )
    order = _order(model, geometry.smooth, bool((sharp & fine.aloft).any()) or np.ptp(patches) > 0)
    coarse = replace(coarse, leeway=leeway, is_unit_ball=model.surface.is_unit_ball)
    excess = min(ratio, 2) ** order - 1
    grading = grading_of(case, source_positions(nominal(case), coarse))
    if model.narrow_gap:
        # The error at such a gap hardly falls with the size of the cells, so only rows of them can show it.
        grading, excess = Grading(np.zeros((0, coarse.shape.dimension))), 1.0
    elif grading:
        grading = replace(grading, coarseness=2.0) if model.surface.carriers is not None else None
    if grading:
        coarse, parents, _ = graded(coarse, grading)
        origins = origins[parents]
    vibrations = {name: one.on_parts(parts[origins]) for name, one in measured.vibrations.items()}
    records = replace(model.free_field.records, measured=replace(measured, vibrations=vibrations))
    coarse = completed(coarse, case, limits.CELLS)
    coarse = displaced(coarse, case, records)
    companion = build_model(case, coarse, records, corrected=model.discretisation.corrected)
    return CoarserModel(companion, excess, list(airless(model.surface, model.probes)))


def _order(model: Model, smooth: bool, has_edges: bool) -> float:
    """Return the order of convergence. It is taken low, so that the estimate errs on the high side."""
    if len(model.surface.free_edges) and model.surface.carriers is None:
        return 1.1
    if has_edges:
        return 1.7
    return 2.3 if smooth and model.time.is_spline else 1.8
