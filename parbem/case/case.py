"""A case: everything that defines a run."""

import json
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PrivateAttr, ValidationError

from parbem.case import limits, requests, tables
from parbem.case.directions import vectors_of
from parbem.case.materials import MaterialEntry
from parbem.case.toml_text import parse_toml
from parbem.case.validation import Section, Source, Whole, explain
from parbem.case.variables import Variable
from parbem.errors import InputError
from parbem.text import decode, read_bytes, suggestion

FORMAT_VERSION = 5


class Case(Section):
    """A validated, immutable description of a run.

    Each table of a case file is a keyword, whose value is a dict or a list of dicts. A Python callable may stand
    wherever an expression may. Lengths are in metres, times in seconds and pressures in pascals. docs/case.md describes
    the keys of each table, and each table is also an attribute of the case.

    Parameters
    ----------
    mesh : dict
        The surface: a file, a built-in shape, a polyline, or vertices and triangles. It may be left out if there is a
        ground and no boundary entry.
    medium : dict, optional
        The speed of sound in m/s, and the density in kg/m³. The default is air.
    time : dict
        The end of the run and its time step, in seconds. It may be left out if `response` is given.
    random : dict of dict, optional
        The distribution of each independent random variable or random field, by its name.
    chaos : dict, optional
        The degree and the truncation of the polynomial chaos expansion.
    signals : dict of dict, optional
        The measured signals, by the names that expressions use for them.
    vibrations : dict of dict, optional
        The measured motions of the surface, by the names that expressions use for them.
    define : dict, optional
        Named numbers, expressions or callables. Each may use those before it.
    materials : dict of dict, optional
        The models of frequency-dependent admittances, by their names.
    boundary : list of dict
        The boundary conditions, which a case with a mesh needs. A cell belongs to the first entry that selects it.
    incident : list of dict, optional
        The plane waves, and the point or line sources.
    ground : dict, optional
        An infinite horizontal plane below the scene.
    spectrum : dict, optional
        The window, the frequency bands, the weighting and the reference pressure of levels.
    response : dict, optional
        The frequencies, in hertz, at which a frequency response is wanted.
    far_field : dict, optional
        The directions in which the far field is wanted. It needs `response`.
    maps : list of dict, optional
        The maps of a level, on a plane or on the surface.
    probes : dict, optional
        The points at which the pressure is wanted, in metres.
    solver : dict, optional
        The formulation, the time scheme, and the settings of the linear algebra.
    format_version : int, optional
        The version of the conventions to follow, which is the newest by default. A stored case records it.

    Raises
    ------
    InputError
        If a key is unknown or missing, or its value is invalid. The message names the key.

    Examples
    --------
    >>> case = Case(mesh={"shape": "sphere"}, time={"end": 0.01}, boundary=[{"condition": "rigid"}])
    >>> case.replace(time={"end": 0.02}).time.end
    0.02
    """

    mesh: tables.Mesh = Field(default_factory=tables.Mesh)
    medium: tables.Medium = Field(default_factory=tables.Medium)
    time: tables.Time = Field(default_factory=tables.Time)
    random: Annotated[dict[str, Variable], Field(max_length=limits.VARIABLES)] = {}
    chaos: tables.Truncation = Field(default_factory=tables.Truncation)
    signals: dict[str, tables.Signal] = {}
    vibrations: dict[str, tables.Vibration] = {}
    define: Annotated[dict[str, Source], Field(max_length=limits.DEFINITIONS)] = {}
    materials: dict[str, MaterialEntry] = {}
    boundary: list[tables.Condition] = []
    incident: list[tables.Incident] = []
    ground: tables.Ground | None = None
    spectrum: requests.Spectrum = Field(default_factory=requests.Spectrum)
    response: requests.Response | None = None
    far_field: requests.FarField | None = None
    maps: Annotated[list[requests.Map], Field(max_length=limits.MAPS)] = []
    probes: tables.Probes = Field(default_factory=tables.Probes)
    solver: tables.Solver = Field(default_factory=tables.Solver)
    # A stored or resumed run keeps the mesh, the frequencies and the loads of the format that it began in.
    format_version: Annotated[Whole, Field(ge=1, le=FORMAT_VERSION)] = FORMAT_VERSION

    _path: Path | None = PrivateAttr(None)
    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    def __init__(self, /, **table: Any) -> None:
        try:
            super().__init__(**table)
            if self.format_version < 4 and self.response is not None:
                table = table | {"response": self.response.stopping_short()}
                super().__init__(**table)
            if any(wave.type == "plane" and wave.coming_from for wave in self.incident):
                super().__init__(**table | {"incident": list(_with_single_directions(self))})
        except ValidationError as error:
            raise InputError(explain(error, table)) from None
        if self.format_version >= 4:
            _check_magnitudes(self)
        if isinstance(self.chaos.degree, dict):
            _check_degrees(self)
        if self.response is None:
            _check_without_response(self, table)
        if self.mesh.is_absent and (self.ground is None or self.boundary):
            raise InputError(f"mesh: {tables.ONE_ORIGIN if 'mesh' in table else 'is missing. Add it'}.")
        if not self.mesh.is_absent and not self.boundary:
            raise InputError("boundary: is missing. Add it.")

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Case":
        """Read a case from a TOML file.

        Parameters
        ----------
        path : str or path-like
            The case file. The paths in it are relative to its folder.

        Returns
        -------
        Case
            The validated case.

        Raises
        ------
        InputError
            If the file cannot be read, or holds no valid case. The message names the file.
        """
        path = Path(path)
        if path.is_file() and path.stat().st_size > limits.CASE_BYTES:
            raise InputError(f"{path} is over {limits.CASE_BYTES // 10**6} MB, so it is no case file.")
        text = decode(read_bytes(path))
        with _naming(path):
            case = cls(**parse_toml(text))
        case._path = path
        case._folder = path.absolute().parent
        return case

    def replace(self, **changes: Any) -> "Case":
        """Return a copy with some keys changed, as in ``case.replace(time={"end": 0.02})``.

        Parameters
        ----------
        **changes
            The tables to change, by name. A dict is merged into the existing table, one level deep. Any other value,
            such as a list, replaces the table whole.

        Returns
        -------
        Case
            A new, validated case, whose paths are relative to the same folder.

        Raises
        ------
        InputError
            If the changed case is invalid.
        """
        table = self.model_dump(exclude_unset=True)
        for name, change in changes.items():
            table[name] = (table.get(name) or {}) | change if isinstance(change, dict) else change
        return beside(self, table)


def beside(case: Case, table: dict[str, Any]) -> Case:
    """Build a case from `table`, whose paths are relative to the same folder as those of `case`."""
    other = Case(**table)
    other._path = case._path
    other._folder = case._folder
    return other


def _with_single_directions(case: Case) -> Iterator[Any]:
    """Yield the incident waves, with one plane wave for each direction of a `coming_from`."""
    for number, wave in enumerate(case.incident, 1):
        if wave.type != "plane" or wave.coming_from is None:
            yield wave
            continue
        if case.response is None:
            raise InputError(f"incident[{number}].coming_from needs [response]. Add that, or give direction.")
        if len(origins := vectors_of(wave.coming_from, case.ground is not None)) > limits.SOURCES:
            raise InputError(f"incident[{number}].coming_from: these are over {limits.SOURCES:,} waves. Take fewer.")
        for count, origin in enumerate(origins):
            name = {"source": f"{wave.source[:50]} {count}"} if wave.source else {}
            yield {"type": "plane", "direction": [0.0 - x for x in origin], "signal": wave.signal, **name}


def _check_magnitudes(case: Case) -> None:
    """Refuse numbers that would overflow. Earlier releases took some of them, and their results must still open."""
    for name, variable in case.random.items():
        try:
            variable.check()
        except ValueError as error:
            raise InputError(f"random.{name}: {error}.") from None
    entries = case.model_dump(include={"medium", "define", "materials", "boundary", "incident", "ground"})
    for key, value in _numbers(entries):
        if abs(value) > limits.MAGNITUDE:
            raise InputError(f"{key}: is too large to compute with: {value:g}. Check its exponent.")
    speed = case.medium.sound_speed
    slowest, fastest = limits.SOUND_SPEEDS
    if isinstance(speed, float) and not slowest <= speed <= fastest:
        raise InputError(f"medium.sound_speed: {speed:g} is not from {slowest:g} to {fastest:g}. It is in m/s.")


def _numbers(value: Any, key: str = "") -> Iterator[tuple[str, float]]:
    """Yield each float in nested dicts and lists, together with its full key."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _numbers(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list):
        for number, inner in enumerate(value, 1):
            yield from _numbers(inner, f"{key}[{number}]")
    elif isinstance(value, float):
        yield key, value


def _check_degrees(case: Case) -> None:
    """Refuse a table of degrees that names an unknown variable, or omits a scalar one."""
    if unknown := case.chaos.degree.keys() - case.random.keys():
        name = min(unknown)
        raise InputError(f"chaos.degree: there is no random variable {name!r}.{suggestion(name, case.random)}")
    for name, entry in case.random.items():
        if name not in case.chaos.degree and entry.distribution != "field":
            raise InputError(f"chaos.degree: {name} has none. Add it.")


def _check_without_response(case: Case, table: dict[str, Any]) -> None:
    """Refuse a case without [response] that has no end time, or has a key that needs a response."""
    if case.time.end is None:
        raise InputError(f"{'time.end' if 'time' in table else 'time'}: is missing. Add it, or add [response].")
    keys = []
    if case.far_field is not None:
        keys.append("far_field")
    for name in ("boundary", "incident", "maps"):
        for number, entry in enumerate(getattr(case, name), 1):
            keys += [f"{name}[{number}].{key}" for key in ("source", "frequency") if getattr(entry, key, None)]
    if keys:
        raise InputError(f"{keys[0]} needs [response], with the frequencies that are wanted. Add that.")


def locate(case: Case, name: str) -> Path:
    """Return the path of a file that a case names, allowing for backslashes, a tilde and decomposed accents."""
    if (path := case._folder / name).exists():
        return path
    plain = re.sub(r"\\+", "/", name)
    # macOS stores an accent apart from its letter.
    spellings = plain, unicodedata.normalize("NFC", plain), unicodedata.normalize("NFD", plain)
    others = [case._folder / Path(spelling).expanduser() for spelling in spellings]
    return next((other for other in others if other.exists()), others[0])


def name_of(case: Case) -> str | None:
    """Return the stem of the case's file name, or None if it was not read from a file."""
    return case._path.stem if case._path else None


def to_json(case: Case) -> str:
    """Return as JSON all keys that have a value, defaults included. A callable leaves only its name."""

    def name(function: Any) -> dict[str, str]:
        return {"callable": getattr(function, "__qualname__", type(function).__name__)}

    return json.dumps(case.model_dump(exclude_none=True), default=name, ensure_ascii=False)


def with_functions(text: str, live: Case) -> Case:
    """Read a stored case from JSON, and restore its Python functions from the case that it was made from."""

    def restored(stored: Any, own: Any) -> Any:
        if isinstance(stored, dict) and isinstance(own, dict):
            return {key: restored(value, own.get(key)) for key, value in stored.items()}
        if isinstance(stored, list) and isinstance(own, list) and len(stored) == len(own):
            return list(map(restored, stored, own))
        return own if isinstance(stored, dict) and callable(own) else stored

    return beside(live, restored(json.loads(text), live.model_dump()))


def naming_file(case: Case) -> Any:
    """Return a context in which the message of an InputError begins with the case's file."""
    return _naming(case._path)


@contextmanager
def _naming(path: Path | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if path is None or str(error).startswith(f"{path}:"):
            raise
        raise InputError(f"{path}: {error}") from None
