"""Builds a model from a case and its surface, and checks their parts against each other."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from parbem.case import limits
from parbem.case.case import Case
from parbem.case.tables import AXES
from parbem.errors import InputError
from parbem.materials.material import Material
from parbem.mesh.surface import Surface
from parbem.model.dimension import check_wave, points_around
from parbem.model.discretisation.choices import discretise
from parbem.model.discretisation.symmetry import find_symmetry
from parbem.model.free_field import FreeField, build_free_field
from parbem.model.meshing.grading import worst_gap
from parbem.model.model import Model
from parbem.model.names import Records
from parbem.model.response.pulse import TrialPulse, design_pulse
from parbem.model.response.requests import check_map, check_response
from parbem.model.response.schedule import Schedule, crossing_steps, within_reach
from parbem.model.sources import sources_of
from parbem.model.steps import choose_step, count_steps, mesh_frequency, step_frequency
from parbem.model.walls.admittance import admittance_range, check_material
from parbem.model.walls.patches import Patch, make_patches
from parbem.sources.excitation import Excitation
from parbem.storage.legacy import conventions_of

# Waves that take more than this many crossings of the scene to arrive are timed at too distant a point.
_LONGEST_PULSE = 300


def build_model(
    case: Case, surface: Surface, records: Records, step: float | None = None, corrected: Sequence[str] = ()
) -> Model:
    """Bind a case to its surface, and refuse what cannot be solved. The model is laid out for its first horizon.

    `corrected` names the formulations that began with the corrected time scheme, in an earlier release.
    """
    step = step or choose_step(case, surface)
    steps = count_steps(case.time.end, step) if case.time.end else limits.STEPS
    resolved = min(mesh_frequency(surface, case.medium.sound_speed), step_frequency(step))

    trial = TrialPulse()
    free_field = build_free_field(case, surface, records, step, steps, _undesigned(case, surface), pulse=trial)
    for coordinates in free_field.wave_coordinates:
        check_wave(coordinates, free_field.medians, surface)
    patches = make_patches(case, free_field, surface, step)
    probes = points_around(surface, free_field.probe_positions.nominal, "probes.points")
    _check_requests(case, free_field, len(probes), resolved)
    inputs = _admittance_inputs(case, free_field, patches)

    schedule = None
    if case.response is not None:
        excitation = design_pulse(free_field, patches, trial, within_reach(case.response.hertz, resolved).max())
        free_field = build_free_field(case, surface, records, step, steps, excitation)
        patches = make_patches(case, free_field, surface, step)
        schedule = _schedule(free_field)

    materials = _used_materials(case, free_field, patches)
    discretisation = discretise(case, free_field, patches, resolved, corrected)
    if case.solver.time_scheme == "corrected" and discretisation.formulation.name not in corrected:
        free_field = replace(free_field, time=replace(free_field.time, scheme="galerkin"))
    times = step * (np.arange(steps if "t" in inputs else 1) + 0.5)
    ranges = {
        (patch, alpha.key): admittance_range(alpha, patch, free_field, surface, times)
        for patch in patches
        for alpha in patch.alphas
    }
    horizons = [steps] if case.time.end or not schedule else _open_horizons(case, free_field, schedule)
    symmetry = find_symmetry(case, free_field, patches)
    gap = worst_gap(case, surface)
    model = Model(
        case, free_field, patches, probes, materials, discretisation, symmetry, gap, inputs, ranges, schedule, horizons
    )
    return model.laid_out(horizons[0])


def outline(model: Model) -> dict[str, Any]:
    """Return the sizes and the choices of a model, as `summary.json` and `parbem check` give them."""
    chaos = model.chaos
    return {
        "formulation": model.formulation.name,
        "time_scheme": model.time_scheme,
        "steps": model.time.steps,
        "step": model.time.step,
        "highest_frequency": model.highest_frequency,
        "mesh_frequency": model.mesh_frequency,
        "step_frequency": model.step_frequency,
        "damping_frequency": model.damping_frequency,
        "narrow_gap": model.narrow_gap is not None,
        "symmetry_planes": [AXES[mirror.axis] for mirror in model.symmetry.folding.mirrors],
        "symmetry_parts": len(model.symmetry.parities),
        "modes": len(chaos),
        "degree": chaos.degree,
        "degrees": {name: chaos.degrees[terms[0]] for name, terms in chaos.groups.items()},
    }


def _undesigned(case: Case, surface: Surface) -> Excitation:
    """Return a pulse that knows only where plane waves are timed, so that all reach a distant scene together."""
    origin = surface.bare.local_origin
    # One source needs no other timing, since its pulse can leave as early as it must.
    has_several = len(sources_of(case)) > 1 and surface.own_count > 0
    is_centred = has_several and origin.any() and conventions_of(case).works_about_the_scene
    return Excitation(origin=origin.tolist() if is_centred else None)


def _admittance_inputs(case: Case, free_field: FreeField, patches: Sequence[Patch]) -> frozenset[str]:
    """Return the names on which any admittance depends, and refuse those that cannot be solved."""
    inputs = frozenset[str]().union(*(patch.admittance_inputs for patch in patches))
    if free_field.ground_material is not None:
        inputs |= free_field.ground_material.inputs
    if case.response is not None and "t" in inputs:
        raise InputError("response: an admittance that depends on t has no frequency response. Take t out.")
    columns = len(free_field.chaos) * len(free_field.sources)
    if inputs.intersection(free_field.chaos.variables) and columns > limits.COUPLED_MODES:
        raise InputError(
            f"chaos: a random admittance couples all {columns:,} modes, and the limit is "
            f'{limits.COUPLED_MODES:,}. Lower the degree, or set truncation = "total".'
        )
    return inputs


def _used_materials(case: Case, free_field: FreeField, patches: Sequence[Patch]) -> list[Material]:
    """Return the materials of the walls and the ground, each once and checked."""
    used: list[Material | None] = [material for patch in patches for material in patch.materials]
    if case.ground is not None and case.ground.material is not None:
        used.append(free_field.ground_material)
    materials = list(dict.fromkeys(filter(None, used)))
    for material in materials:
        check_material(material, free_field.chaos)
    return materials


def _schedule(free_field: FreeField) -> Schedule:
    """Return the schedule of a frequency response, and refuse a run that is too short for its pulse."""
    surface, time = free_field.surface, free_field.time
    schedule = Schedule(free_field.excitation.quiet, crossing_steps(surface, time.stride))
    has_plane_waves = any(not coordinates.is_position for coordinates in free_field.wave_coordinates)
    if has_plane_waves and surface.local_origin.any() and schedule.quiet > _LONGEST_PULSE * schedule.crossing:
        raise InputError(
            f"incident: a plane wave is timed at the origin, {np.linalg.norm(surface.local_origin):,.0f} m "
            f"away, so that the waves reach the surface {schedule.quiet * time.step:,.3g} s apart. Give each "
            "plane wave a fixed direction and a source of its own, or move the scene to the origin."
        )
    if time.steps < schedule.shortest:
        raise InputError(
            f"time.end: the pulse needs {schedule.shortest * time.step:.3g} s to pass the surface and reach "
            "all parts of it. Raise the end, or leave it out."
        )
    return schedule


def _open_horizons(case: Case, free_field: FreeField, schedule: Schedule) -> list[int]:
    """Return the numbers of steps for which a response with no `time.end` may be laid out."""
    assert case.response is not None
    time = free_field.time
    # Only in a cross-section do waves have tails, which last for a period of the lowest frequency.
    slow_period = 1 / (case.response.hertz[0] * time.step) if free_field.surface.shape.dimension == 2 else 0.0
    horizons = schedule.horizons(slow_period)
    # The corrected scheme could grow in a longer run.
    return horizons[:1] if time.scheme == "corrected" else horizons


def _check_requests(case: Case, free_field: FreeField, probes: int, resolved: float) -> None:
    """Refuse a far field, a map or a spectrum that the run cannot give."""
    surface, time, spectrum = free_field.surface, free_field.time, case.spectrum
    if case.response is not None:
        check_response(case, surface)
    for number, entry in enumerate(case.maps, 1):
        check_map(entry, case, surface, f"maps[{number}]", time.steps * time.step, resolved)
    if spectrum.start and case.response:
        raise InputError("spectrum.start has no meaning for a response. Take it out.")
    if spectrum.start > (time.steps - 1) * time.step:
        raise InputError("spectrum.start leaves less than a step before time.end. Lower it.")
    if spectrum.leave_out and not set(spectrum.leave_out) < set(range(probes)):
        raise InputError(f"spectrum.leave_out takes some of the {probes} probes, counted from 0, not all.")
    if spectrum.insertion_loss and not (case.incident and probes):
        raise InputError("spectrum.insertion_loss needs an incident wave and probes. Add them.")
