"""Which equations are solved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parbem.boundaries.formulations import GENERAL, FormulationKind
from parbem.case import limits
from parbem.case.case import Case
from parbem.errors import InputError
from parbem.model.discretisation.resonance import can_ring
from parbem.model.discretisation.solvability import choose_formulation, has_uncut_seams, may_have_compartments
from parbem.model.free_field import FreeField
from parbem.model.walls.patches import Patch
from parbem.storage.legacy import conventions_of


@dataclass(frozen=True, eq=False)
class Discretisation:
    """The choices of the solver for one model.

    Attributes
    ----------
    formulation : FormulationKind
        The formulation that gives the field.
    lone : FormulationKind or None
        A one-layer formulation that is solved beside it, only for the density that the result shows.
    can_ring : bool
        Whether the resonances of a body's interior can spoil the field.
    needs_direct_sum : bool
        Whether the sum over the past by FFT cannot solve the case.
    corrected : list of str
        The names of the formulations that keep the corrected time scheme, with which the run began.
    """

    formulation: FormulationKind
    lone: FormulationKind | None
    can_ring: bool
    needs_direct_sum: bool
    corrected: list[str]

    @property
    def formulations(self) -> list[FormulationKind]:
        """The formulations that are solved."""
        return [self.formulation] if self.lone is None else [self.formulation, self.lone]


def discretise(
    case: Case, free_field: FreeField, patches: Sequence[Patch], resolved: float, corrected: Sequence[str]
) -> Discretisation:
    """Choose the formulation, and refuse what it cannot solve. `resolved` is the highest frequency, in hertz."""
    surface = free_field.surface
    formulation = choose_formulation(case.solver.chosen, patches, surface)
    lone = None
    _check_time_scheme(case, free_field, patches, formulation)
    rings = _can_ring(case, free_field, patches, formulation, resolved)
    if rings and case.solver.chosen is None and conventions_of(case).avoids_ringing and not has_uncut_seams(surface):
        lone = None if case.response else formulation
        formulation = GENERAL
        rings = False
    obstacle = _obstacle_to_the_fft(free_field, formulation)
    if obstacle and case.solver.history == "fft":
        raise InputError(f'solver.history: "fft" {obstacle}')
    kept = [kind.name for kind in (formulation, lone) if kind and kind.name in corrected]
    return Discretisation(formulation, lone, rings, bool(obstacle), kept)


def _check_time_scheme(case: Case, free_field: FreeField, patches: Sequence[Patch], kind: FormulationKind) -> None:
    """Refuse the paper's time scheme outside the short runs that it can reproduce."""
    if not free_field.time.hat_in_time:
        return
    has_materials = free_field.ground_material is not None or any(patch.has_material for patch in patches)
    is_brief = free_field.time.steps <= limits.PAPER_SCHEME_STEPS
    if case.response or has_materials or not is_brief or not kind.takes_paper_scheme:
        raise InputError(
            'solver.time_scheme: "paper" is unstable, and only for reproducing the acoustic formulation over at '
            f"most {limits.PAPER_SCHEME_STEPS} steps, with no material, absorbing ground or response. "
            "Leave the key out."
        )


def _can_ring(
    case: Case, free_field: FreeField, patches: Sequence[Patch], kind: FormulationKind, resolved: float
) -> bool:
    surface, time = free_field.surface, free_field.time
    wavenumber = 2 * np.pi * resolved / time.speed
    if case.response:
        # A response follows each ringing to its end, however weakly it is excited.
        return can_ring(kind, np.ones(len(surface.cells), bool), surface, math.inf, wavenumber)
    has_data = np.zeros(len(surface.cells), bool)
    for patch in patches:
        if (data := patch.front.data) is not None:
            has_data[patch.cells] = bool(data.inputs) or np.any(data(free_field.scope.constants | {"t": 0.0}) != 0)
    return can_ring(kind, has_data, surface, time.steps * time.stride, wavenumber)


def _obstacle_to_the_fft(free_field: FreeField, kind: FormulationKind) -> str:
    """Return why the FFT cannot sum the past, with the remedy, or "" if it can."""
    surface = free_field.surface
    if surface.shape.dimension == 2:
        return 'is for three dimensions, where a wave has no tail. Use "auto".'
    # The FFT corrects the constant of each body, but not that of each compartment in it.
    if kind.has_undamped_constant and may_have_compartments(surface):
        return f'can grow in the {kind.name} formulation on a body with junctions. Set solver.formulation = "auto".'
    return ""
