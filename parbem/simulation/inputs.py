"""The inputs that are read or made once for a case, however many runs it takes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from parbem.case.case import Case
from parbem.case.validation import as_list
from parbem.expressions.scope import Scope
from parbem.integrals.partition import Partition
from parbem.integrals.spaces import Space
from parbem.mesh.facts import flatness_notes
from parbem.model.meshing.declared_unit import declared_unit_warnings
from parbem.model.meshing.geometry import Geometry, load_geometry
from parbem.model.model import Model
from parbem.model.names import Names
from parbem.model.randomness.fields import expand_fields, field_notes, with_terms
from parbem.model.randomness.nominal import nominal
from parbem.model.steps import choose_step
from parbem.parallel.team import Team
from parbem.sources.karhunen_loeve import Modes
from parbem.sources.measured.loading import Measured, read_measured
from parbem.storage.legacy import conventions_of


@dataclass(frozen=True)
class CaseInputs:
    """The inputs of a case at the medians of its variables, with the surface not yet displaced.

    Attributes
    ----------
    case : Case
        The case, completed with what its files declare.
    geometry : Geometry
        The mesh, as read and as refined.
    fields : dict of str to Modes
        The Karhunen-Loève modes of each random field.
    measured : Measured
        The signals, impedances and vibrations that were read from files.
    step : float
        The time step, in seconds.
    notes, warnings : list of str
        The messages that arose from reading.
    """

    case: Case
    geometry: Geometry
    fields: dict[str, Modes]
    measured: Measured
    step: float
    notes: list[str]
    warnings: list[str]

    def measured_for(self, case: Case, team: Team) -> Measured:
        """Return the measured data for one run of the case. The call is collective.

        An impedance is relative to that of the medium, so the files are read again if the run has another medium.
        """
        if not self.measured.impedances or case.medium == self.case.medium:
            return self.measured
        return team.on_leader(lambda: _read_files(case, self.geometry, self.step))


def read_case_inputs(
    case: Case,
    team: Team,
    memory: float = math.inf,
    known_fields: Mapping[str, Modes] | None = None,
    one_run: bool = False,
) -> CaseInputs:
    """Read the mesh and the data files, expand the random fields, and choose the time step.

    The call is collective, but only the leader reads files. `memory` is the bytes that are available, and
    `known_fields` are the modes that an earlier run has stored. With `one_run`, measured vibrations stay on the leader
    where possible, which shares them out later.
    """
    at_medians = nominal(case)
    scope = Names(case, at_medians.medium.sound_speed, at_medians.medium.density).scope
    geometry = team.on_leader(lambda: _lean(load_geometry(at_medians, scope, memory), team))
    fields = team.on_leader(lambda: expand_fields(case, scope, geometry.surface, known_fields or {}))
    mesh_keys: dict[str, object] = {}
    if case.mesh.smooth is None:
        mesh_keys["smooth"] = geometry.smooth
    if (declared := geometry.unrefined.unit) and "unit" not in case.mesh.model_fields_set:
        mesh_keys["unit"] = declared
    if list(geometry.symmetry) != case.mesh.symmetry:
        mesh_keys["symmetry"] = list(geometry.symmetry)
    if at_medians.mesh.polyline != case.mesh.polyline:
        mesh_keys["median_polyline"] = at_medians.mesh.polyline
    if at_medians.mesh.size != case.mesh.size:
        mesh_keys["median_size"] = at_medians.mesh.size
    warnings = [*geometry.unrefined.warnings, *declared_unit_warnings(at_medians, declared, geometry.surface)]
    case = with_terms(case, fields)
    if mesh_keys:
        case, at_medians = case.replace(mesh=mesh_keys), at_medians.replace(mesh=mesh_keys)
    step = choose_step(at_medians, geometry.surface)
    measured = Measured()
    with team.together():
        if team.leads:
            measured = _read_files(at_medians, geometry, step)
    if one_run and _only_loads_vibrate(case, scope):
        hollow = team.broadcast(measured.hollow())
        measured = replace(measured, is_shared_out=True) if team.leads else hollow
    else:
        measured = team.broadcast(measured)
    notes = [*measured.notes, *field_notes(fields)]
    if "smooth" in mesh_keys and not geometry.smooth:
        notes += team.on_leader(lambda: flatness_notes(geometry.unrefined.surface, case.mesh.crease_angle))
    return CaseInputs(case, geometry, fields, measured, step, notes, warnings)


def share_vibrations(model: Model, spaces: Sequence[Space], partition: Partition, team: Team) -> None:
    """Send each rank the measured vibrations of the cells in its rows. The call is collective.

    Only the leader holds a whole vibration, if `read_case_inputs` has left it there.
    """
    measured = model.free_field.records.measured
    if not measured.is_shared_out or not measured.vibrations or team.size == 1:
        return
    cells = np.flatnonzero(np.any([partition(space).cells() for space in spaces], axis=0))
    cells = np.concatenate([model.symmetry.folding.entities_in(copy, cells, False) for copy in model.symmetry.parities])
    for name, vibration in list(measured.vibrations.items()):
        wanted = team.gather(vibration.columns_of(cells[cells < model.surface.own_count]))
        part = team.scatter([vibration.part(positions) for positions in wanted])
        if not team.leads:
            measured.hold(name, *part)


def _read_files(case: Case, geometry: Geometry, step: float) -> Measured:
    """Return the measured data, with the vibrations on the cells of the run."""
    reads_titles = conventions_of(case).reads_impedance_titles
    measured = read_measured(case, geometry.unrefined, geometry.parents, step, reads_titles)
    for name, vibration in measured.vibrations.items():
        if merging := geometry.merging:
            vibration = vibration.averaged(merging.fine, merging.coarse, merging.owners, merging.origins)
        measured.vibrations[name] = vibration.on_parts(geometry.ungraded)
    return measured


def _only_loads_vibrate(case: Case, scope: Scope) -> bool:
    """Return whether measured vibrations enter only the load, so that no rank needs all of them.

    Every rank evaluates an admittance, a displacement and the sources of a response on the whole surface.
    """
    if not case.vibrations:
        return case.response is None
    if case.response is not None:
        return False
    others = {"mesh.displacement": as_list(case.mesh.displacement)}
    for number, entry in enumerate(case.boundary, 1):
        others |= {f"boundary[{number}].{key}": [getattr(entry, key)] for key in ("alpha", "back_alpha")}
    for key, parts in others.items():
        for part in parts:
            if part is not None and any(name in case.vibrations for name, _ in scope.expression(part, key).steps):
                return False
    return True


def _lean(geometry: Geometry, team: Team) -> Geometry:
    """Return the geometry, without its cached arrays if it is to be sent to other ranks."""
    if team.size > 1:
        fine = geometry.merging.fine if geometry.merging else geometry.surface
        for surface in (geometry.surface, geometry.sampled, geometry.unrefined.surface, fine):
            surface.clear_cache()
    return geometry
