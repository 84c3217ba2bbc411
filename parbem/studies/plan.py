"""Decides which variables Galerkin's method serves within a run, and which need collocation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from parbem.arrays import Array
from parbem.case.case import Case, beside
from parbem.case.validation import as_list
from parbem.chaos.basis import Chaos, owner
from parbem.chaos.distributions import Distribution
from parbem.expressions.scope import Expression
from parbem.model.identity import changed_input, changed_key, continued, in_format, with_time_scheme
from parbem.model.model import Model
from parbem.model.names import Names
from parbem.model.randomness.boxes import sides_of
from parbem.model.randomness.checks import check_samples
from parbem.model.randomness.nominal import Surroundings, nominal
from parbem.model.randomness.polylines import Knots, has_expressions
from parbem.model.samples import sampled_values
from parbem.parallel.team import Team
from parbem.simulation.inputs import CaseInputs, read_case_inputs
from parbem.simulation.preparation import Prepared, check_all_samples, prepare_on
from parbem.simulation.resumption import EarlierRun

# Linearity is tested at this many pairs of a cell and a time.
_LINEARITY_SAMPLES = 64 * 64
# The fields within a run may have this many modes together.
_MOST_FIELD_MODES = 1000
# They may have only this many if another variable couples the modes.
_MOST_COUPLED_FIELD_MODES = 32


@dataclass(frozen=True)
class Plan:
    """The division of a study's random variables between Galerkin's method and collocation.

    Attributes
    ----------
    case_inputs : CaseInputs
        The mesh and the data, which all runs share.
    base : Prepared
        The whole case at the degree 0. Its model has all variables, and fixes the time step and the formulation.
    collocated : tuple of str
        The entries of `[random]` that need a run for each collocation point.
    degrees : dict of str to int
        The degree within a run of each other entry.
    truncation : str
        The truncation of the chaos basis within a run, "tensor" or "total".
    """

    case_inputs: CaseInputs
    base: Prepared
    collocated: tuple[str, ...]
    degrees: dict[str, int]
    truncation: str

    @property
    def case(self) -> Case:
        """The case of the whole study."""
        return self.case_inputs.case

    @property
    def is_auto(self) -> bool:
        """Whether the study chooses the degrees itself."""
        return self.case.chaos.degree == "auto"

    @property
    def variables(self) -> dict[str, Distribution]:
        """The collocated variables. A random field has one for each of its terms."""
        return {name: one for name, one in self.base.model.chaos.variables.items() if owner(name) in self.collocated}

    @property
    def galerkin_chaos(self) -> Chaos:
        """The chaos basis within a run."""
        own = {name: one for name, one in self.base.model.chaos.variables.items() if owner(name) in self.degrees}
        return Chaos(own, self.degrees, self.truncation)

    @property
    def is_coupled(self) -> bool:
        """Whether a variable within a run couples its modes, as a random admittance does."""
        return any(name in self.degrees for name in self.base.model.coupling_variables)

    @property
    def centre(self) -> Array:
        """The collocation point at the medians, as germs of the shape (1, variable)."""
        return Chaos(self.variables, 0).medians

    def with_collocation_for(self, names: list[str]) -> "Plan":
        """Return the plan with these entries of `[random]` moved to collocation."""
        collocated = tuple(name for name in self.case.random if name in (*self.collocated, *names))
        return replace(
            self, collocated=collocated, degrees={n: degree for n, degree in self.degrees.items() if n not in names}
        )

    def check(self, germs: Array) -> None:
        """Refuse collocation points that cannot be solved. `germs` are (point, variable)."""
        values = Chaos(self.variables, 0).values(germs)
        check_samples(self.case, self.base.model.free_field, self.case_inputs.geometry.surface, values)

    def case_at(self, germs: Array) -> Case:
        """Return the case of the run at one collocation point, given by a germ for each variable."""
        case, model = self.case, self.base.model
        chaos = Chaos(self.variables, 0)
        values = chaos.values(germs[None])
        table = case.model_dump(exclude_unset=True)
        given = case.chaos.degree
        table["chaos"] = table["chaos"] | {"degree": given if isinstance(given, int) else self.degrees}
        table["chaos"]["truncation"] = self.truncation
        if not self.collocated:
            return beside(case, table)
        table["define"] = {name: values[name].item() for name in chaos.scalars} | table.get("define", {})
        table["random"] = {name: entry for name, entry in table["random"].items() if name not in chaos.scalars}
        for name, terms in chaos.fields.items():
            table["random"][name]["values"] = [values[term].item() for term in terms]
        # All runs take the same steps of the same equations.
        changes: dict[str, Any] = self._surroundings.changes(model.free_field.medians | values)
        changes |= {"time": {"step": model.time.step}, "solver": {"formulation": model.formulation.name}}
        if case.time.end and model.time_scheme == "galerkin":
            changes["solver"]["time_scheme"] = "galerkin"
        return beside(case, table | {name: table.get(name, {}) | keys for name, keys in changes.items()} | {"maps": []})

    @cached_property
    def moves_the_operators(self) -> bool:
        """Whether the retarded matrices differ from run to run."""
        return bool(_of_the_geometry(self.case))

    @cached_property
    def _surroundings(self) -> Surroundings:
        return Surroundings(self.case)


def is_study(case: Case, earlier: EarlierRun | None) -> bool:
    """Return whether a case may take several runs. A study that has ended in one run goes on as that run."""
    if earlier is not None and (earlier.is_study or not (case.random and _of_the_geometry(case))):
        return earlier.is_study
    has_fields = any(entry.distribution == "field" and not entry.values for entry in case.random.values())
    if case.chaos.degree == "auto" or has_fields or (case.random and _of_the_geometry(case)):
        return True
    return bool(case.random) and "degree" not in case.chaos.model_fields_set and nominal(case) is not case


def make_plan(case: Case, team: Team, earlier: EarlierRun | None, memory: float) -> Plan:
    """Read a case, and return the first plan for its study. The call is collective.

    A case that cannot be solved in all samples is refused, and so is one that differs from the `earlier` study.
    `memory` is the bytes that are available.
    """
    case = case.replace(chaos={} if "degree" in case.chaos.model_fields_set else {"degree": "auto"})
    case = with_time_scheme(case, earlier.case if earlier else None)
    if earlier is not None:
        case = continued(in_format(case, earlier.format_version), earlier.case, is_study=True)
    case_inputs = read_case_inputs(case, team, memory, known_fields=earlier.fields if earlier else None)
    case = case_inputs.case
    if earlier is not None:
        if key := changed_key(case, earlier.case):
            raise earlier.refusal(f"{key} has changed")
        if not earlier.is_study:
            raise earlier.refusal("what is random has changed")
    deterministic = case.replace(chaos={"degree": 0, "truncation": "total"})
    corrected = earlier.identity.corrected if earlier else ()
    base = prepare_on(case_inputs, deterministic, team, tests_degree=False, corrected=corrected)
    if earlier is not None and (what := changed_input(base.model, earlier.identity)):
        raise earlier.refusal(f"{what} has changed")
    team.on_leader(lambda: check_all_samples(case_inputs, base.model.free_field))
    collocated = _of_the_geometry(case)
    collocated |= team.on_leader(lambda: set(_fields_for_collocation(base.model, collocated)))
    degrees = {name: _first_degree(case, name) for name in base.model.chaos.groups}
    return Plan(case_inputs, base, (), degrees, case.chaos.truncation).with_collocation_for(list(collocated))


def _first_degree(case: Case, name: str) -> int:
    """Return the degree that the case gives an entry of `[random]`, or 1 if it gives none."""
    given = case.chaos.degree
    if isinstance(given, int):
        return given
    return 1 if given == "auto" else given.get(name, 1)


def _of_the_geometry(case: Case) -> set[str]:
    """Return the entries of `[random]` that change the retarded matrices."""
    scope = Names(case, 1.0, 1.0).scope
    inputs = set(Surroundings(case).inputs)
    if case.mesh.displacement is not None:
        for part in as_list(case.mesh.displacement):
            inputs |= scope.expression(part, "mesh.displacement", ("t",)).inputs
    if has_expressions(case.mesh.polyline):
        inputs |= Knots(case.mesh.polyline or [], scope).inputs
    inputs |= sides_of(case.mesh, scope).inputs
    return {owner(name) for name in inputs.intersection(scope.variables)}


def _fields_for_collocation(model: Model, collocated: set[str]) -> Iterator[str]:
    """Yield the random fields that need collocation.

    A field stays within a run if only the load depends on it, and that linearly, and if the modes stay few enough.
    """
    coupling = {owner(name) for name in model.coupling_variables}
    modes = 1
    most = _MOST_COUPLED_FIELD_MODES if coupling - collocated - model.chaos.fields.keys() else _MOST_FIELD_MODES
    for name, terms in model.chaos.fields.items():
        uses = [(e, p.cells) for p in model.patches for e in p.data_expressions if terms[0] in e.inputs]
        stays = name not in collocated | coupling and modes * (1 + len(terms)) <= most
        if stays and all(_is_linear(model, terms, *use) for use in uses):
            modes *= 1 + len(terms)
        else:
            yield name


def _is_linear(model: Model, terms: list[str], expression: Expression, cells: Array) -> bool:
    """Return whether an expression is linear in a field's terms, by its second differences at random positions."""
    own = model.chaos.restricted(expression.inputs)
    random = np.random.default_rng(0)
    germs = np.tile(own.sample(4, seed=1), (3, 1))
    germs[:, own.uses(terms)] *= np.repeat([-2.0, 1.0, 4.0], 4)[:, None]
    where = random.choice(cells, _LINEARITY_SAMPLES)
    times = model.loaded_steps * model.time.step * random.random(len(where))
    values = sampled_values(model, expression, where, times, False, own.values(germs))
    low, middle, high = np.split(np.broadcast_to(values, (len(germs), len(where))), 3)
    return bool(np.abs(low - 2 * middle + high).max() <= 1e-7 * np.abs(high - low).max())
