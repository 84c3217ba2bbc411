"""Decides whether a run is the continuation of an earlier one."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from parbem.arrays import digest_of
from parbem.case.case import Case, to_json
from parbem.model.model import Model
from parbem.model.samples import sampled_values
from parbem.storage.legacy import conventions_of, stored_case, stored_identity

# These keys change how a result is reached, but not the result.
_FREE = {"time": ("end",), "solver": ("memory", "near_lags", "backend", "history"), "chaos": ("runs",)}
# A resumed run inherits these keys from the earlier one, unless its case sets them.
_INHERITED = (
    ("spectrum", "window"),
    ("chaos", "degree"),
    ("chaos", "truncation"),
    ("solver", "tolerance"),
    ("mesh", "smooth"),
)
# A resumed study, which chooses its own degrees, inherits only these. A run does too.
_INHERITED_BY_A_STUDY = (("mesh", "grade"),)
# An expression is sampled at up to this many steps.
_TIMES = 32
# An expression is sampled on up to this many of its cells.
_CELLS = 8


@dataclass(frozen=True)
class Identity:
    """What a file stores beside its case, so that a later run can decide whether it continues the same one.

    Attributes
    ----------
    digests : dict of str to str
        Digests of the mesh and of each data file.
    sampled_steps : list of int
        The steps at which the expressions were sampled.
    samples : dict of str to list of float
        The values of each expression, by its key. It is empty unless the case has Python functions.
    formulation : str or None
        The name of the formulation, or None if the file is too old to say.
    history : str
        The method that summed the past. It is empty for a study as a whole.
    corrected : list of str
        The formulations that had the corrected time scheme.
    """

    digests: dict[str, str]
    sampled_steps: list[int]
    samples: dict[str, list[float]]
    formulation: str | None
    history: str
    corrected: list[str]

    @classmethod
    def from_json(cls, text: str) -> "Identity":
        """Return the identity that a file of any format version holds."""
        table = stored_identity(text)
        return cls(**{field.name: table[field.name] for field in fields(cls)})

    def to_json(self) -> str:
        """Return the text that is stored in a file."""
        return json.dumps(asdict(self))


def identify(model: Model, history: str) -> Identity:
    """Return the identity of a run that solves this model, and sums the past by the method `history`."""
    steps = np.unique(np.linspace(1, model.time.steps, _TIMES).astype(int)).tolist()
    return Identity(
        digests=_digests(model),
        sampled_steps=steps,
        samples=_samples(model, steps),
        formulation=model.formulation.name,
        history=history,
        corrected=model.discretisation.corrected,
    )


def in_format(case: Case, version: int) -> Case:
    """Return the case under the conventions of a format version."""
    return case if version == case.format_version else case.replace(format_version=version)


def continued(case: Case, earlier_case: str, is_study: bool = False) -> Case:
    """Return the case with the earlier run's choices, wherever it leaves a choice to parbem.

    `earlier_case` is the JSON that the earlier run stored.
    """
    earlier = stored_case(earlier_case)
    for table, key in _INHERITED_BY_A_STUDY + (() if is_study else _INHERITED):
        own = getattr(case, table)
        chosen = getattr(getattr(earlier, table), key)
        is_open = key not in own.model_fields_set or (key == "degree" and own.degree == "auto")
        # The degrees of other variables mean nothing here, and that change is reported later.
        fits = not isinstance(chosen, dict) or case.random.keys() == earlier.random.keys()
        if is_open and fits and getattr(own, key) != chosen:
            case = case.replace(**{table: {key: chosen}})
    return case


def with_time_scheme(case: Case, earlier_case: str | None) -> Case:
    """Return the case with the time scheme that its run has. `earlier_case` is the JSON of a run that it continues.

    In a new run "corrected" stands for "spline". A continued run keeps its scheme, unless the case names another.
    """
    asked = case.solver.time_scheme
    scheme: str = "spline" if asked == "corrected" else asked
    if earlier_case is not None:
        began_with = stored_case(earlier_case).solver.time_scheme
        if "time_scheme" not in case.solver.model_fields_set or asked == began_with:
            scheme = began_with
    return case if scheme == asked else case.replace(solver={"time_scheme": scheme})


def changed_key(case: Case, earlier_case: str) -> str | None:
    """Return the first key that differs from the stored case and changes the result, or None."""
    old, new = (dict(_keys(json.loads(to_json(one)))) for one in (stored_case(earlier_case), case))
    free = {f"{table}.{key}" for table, keys in _FREE.items() for key in keys} | {"format_version"}
    for key in old | new:
        if key not in free and old.get(key) != new.get(key):
            return key
    if list(json.loads(earlier_case)["random"]) != list(case.random):
        return "the order of the random variables"
    return None


def run_name(case: Case) -> str:
    """Return a name that is the same for a run and its continuation, also in a release that has more keys."""
    table = case.model_dump(exclude={name: set(keys) for name, keys in _FREE.items()}, exclude_defaults=True)
    # The names were fixed when "corrected" was the default, so that scheme is the one to leave out.
    solver = table.setdefault("solver", {})
    solver["time_scheme"] = case.solver.time_scheme
    if case.solver.time_scheme == "corrected":
        del solver["time_scheme"]
    # A study from before there was grading had no such key.
    table["mesh"] = {key: value for key, value in table.get("mesh", {}).items() if key != "grade"}
    table = {name: keys for name, keys in table.items() if keys and name != "format_version"}
    return hashlib.sha256(json.dumps(table, default=lambda _: "callable").encode()).hexdigest()[:16]


def difference(model: Model, earlier_case: str, identity: Identity) -> str | None:
    """Return what has changed since an earlier run, in words for a message, or None if nothing has."""
    return changed_key(model.case, earlier_case) or changed_input(model, identity)


def changed_input(model: Model, earlier: Identity) -> str | None:
    """Return the name of the mesh, file or Python function that has changed since an earlier run, or None."""
    for name, digest in _digests(model).items():
        if earlier.digests.get(name) != digest:
            return name
    for key, values in _samples(model, earlier.sampled_steps).items():
        if not np.allclose(values, earlier.samples[key], rtol=1e-9, atol=1e-12 * np.abs(values).max()):
            return f"the function of {key}"
    return None


def _keys(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each leaf of a case's JSON with its dotted key. All Python functions count as equal."""
    if isinstance(value, dict) and value and "callable" not in value:
        for name, inner in value.items():
            yield from _keys(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for number, inner in enumerate(value, 1):
            yield from _keys(inner, f"{key}[{number}]")
    else:
        yield key, "callable" if isinstance(value, dict) and value else value


def _digests(model: Model) -> dict[str, str]:
    """Return digests of the mesh and the data files, by the names that messages give them.

    Coordinates count in single precision, so that another machine's last digits do not matter.
    """
    surface = model.surface
    origin = surface.local_origin.round(3) if conventions_of(model.case).works_about_the_scene else 0.0
    mesh = digest_of(
        (surface.vertices - origin).astype(np.float32), surface.cells, *(patch.cells for patch in model.patches)
    )
    return {"the mesh": mesh} | {
        f"the file of {key}": digest for key, digest in model.free_field.records.measured.digests.items()
    }


def _samples(model: Model, steps: list[int]) -> dict[str, list[float]]:
    """Return some values of each expression at these steps, if the case has Python functions.

    A function cannot be compared with a stored one, but its values can.
    """
    if '"callable"' not in to_json(model.case):
        return {}
    uses = [(e, p.cells) for p in model.patches for e in (*p.data_expressions, *p.alphas)]
    uses += [(wave.signal, model.patches[0].cells[:1]) for wave in model.free_field.waves]
    uses += [(parameter, np.zeros(1, int)) for material in model.materials for parameter in material.parameters]
    samples = {}
    for expression, cells in uses:
        where, when = np.meshgrid(cells[:: -(-len(cells) // _CELLS)], model.time.step * np.array(steps))
        samples[expression.key] = (
            sampled_values(model, expression, where.ravel(), when.ravel(), check=False).ravel().tolist()
        )
    return samples
