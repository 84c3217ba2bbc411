"""The tables of a case. docs/case.md describes each key."""

import re
import unicodedata
from numbers import Real
from os import PathLike, fspath
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from parbem.boundaries.acoustic import Acoustic
from parbem.boundaries.condition import BoundaryCondition
from parbem.boundaries.dirichlet import Dirichlet
from parbem.boundaries.formulations import FORMULATIONS, FormulationKind
from parbem.boundaries.neumann import Neumann
from parbem.boundaries.table import CONDITIONS
from parbem.case import limits
from parbem.case.directions import Directions
from parbem.case.units import parse_unit
from parbem.case.validation import (
    Number,
    Point,
    Position,
    Positive,
    PositiveQuantity,
    Quantity,
    Section,
    Source,
    Whole,
    as_list,
    quantity,
    respelling,
)
from parbem.case.words import folded

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
METRES = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 1e-3, "um": 1e-6, "km": 1e3, "in": 0.0254, "ft": 0.3048}
AXES = "xyz"
MOTIONS = "acceleration", "velocity", "displacement"
_ORIGINS = "file", "shape", "polyline", "vertices", "triangles"
ONE_ORIGIN = "give one of: file; shape; polyline; vertices and triangles"


def _labels(value: Any) -> Any:
    if not all(isinstance(label, str | int) and not isinstance(label, bool) for label in as_list(value)):
        raise ValueError("should be a name in quotes, a whole number, or a list of them")
    return as_list(value)


def _selection(value: Any) -> Any:
    """Expand the short forms of a selection: true selects everything, and bare labels name groups."""
    if isinstance(value, bool):
        return {} if value else None
    return {"group": value} if isinstance(value, str | int | list) else value


def _as_lines(value: Any) -> Any:
    """Wrap a single polyline in a list, so that the user need not."""
    if not isinstance(value, list) or not value:
        return value
    first = value[0][:1] if isinstance(value[0], list) else value[0]
    return [value] if np.ndim(first) == 1 else value


def _displacement(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) not in (2, 3):
        raise ValueError("should be one expression, along the normal, or a list with one for each axis")
    if value is None:
        return None
    return [*map(quantity, value)] if isinstance(value, list | tuple) else quantity(value)


def _planes(value: Any) -> list[str]:
    """Read the axes that are normal to the planes of symmetry. A stored case marks a negative side with a minus."""
    planes = [folded(word) if isinstance(word, str) else word for word in as_list(value)]
    if not all(isinstance(word, str) and re.fullmatch("-?[xyz]", word) for word in planes):
        raise ValueError('should name the planes x = 0, y = 0 or z = 0 by their axes, as in ["x", "y"]')
    if len({word[-1] for word in planes}) < len(planes):
        raise ValueError("has a plane twice")
    return sorted(planes, key=lambda word: word[-1])


def _degree(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _one_degree(one) for name, one in value.items()}
    return "auto" if isinstance(value, str) and folded(value) == "auto" else _one_degree(value)


def _one_degree(value: Any) -> int:
    number = int(value) if isinstance(value, str) and value.strip().isdecimal() and len(value) < 9 else value
    if isinstance(number, bool) or not isinstance(number, Real) or number not in range(limits.DEGREE + 1):
        raise ValueError(
            f'should be "auto", a whole number from 0 to {limits.DEGREE}, or a table with one for each variable'
        )
    return int(float(number))


def _bytes(value: Any) -> Any:
    """Convert a size such as "8 GB" or "512 MiB" to bytes."""
    if not isinstance(value, str):
        return value
    if found := re.fullmatch(r"\s*(\d+\.?\d*)\s*([MGT])(i?)B?\s*", value, re.IGNORECASE):
        return float(found[1]) * (1024 if found[3] else 1000) ** (2 + "MGT".index(found[2].upper()))
    raise ValueError('should be a size such as "8 GB"')


def _value_unit(value: Any) -> Any:
    unit = parse_unit(value) if isinstance(value, str) else None
    if value is not None and not (unit and unit.factor and unit.kind != "time"):
        raise ValueError('should be a unit such as "Pa", "kPa", "mm/s" or "g". For any other, give scale')
    return value


def _source_name(value: Any) -> Any:
    """Validate the name of a source. A spreadsheet would run one that begins with a sign as a formula."""
    name = unicodedata.normalize("NFC", value) if isinstance(value, str) else ""
    # Many scripts have marks that combine with no letter into one character.
    letters = "".join(character for character in name if not unicodedata.category(character).startswith("M"))
    if not re.fullmatch(r"\w[\w .+()#&°'’–-]{0,59}", letters):
        raise ValueError(
            "should be a short name of letters, digits, spaces and . + - ( ) # & °, with a letter or a digit first"
        )
    return name


# The words come from the tables of the kinds, which a type checker cannot follow.
ConditionName: Any = Literal.__getitem__(tuple(CONDITIONS))
FormulationName: Any = Literal.__getitem__(("auto", *FORMULATIONS))
SourceName = Annotated[str, BeforeValidator(_source_name)]
LengthUnit = Literal["m", "dm", "cm", "mm", "um", "km", "in", "ft"]
Polyline = Annotated[list[Position], Field(min_length=2)]
FileName = Annotated[str, BeforeValidator(lambda value: fspath(value) if isinstance(value, PathLike) else value)]
Labels = Annotated[list[str | int], BeforeValidator(_labels)]


class Selection(Section):
    """A set of cells, chosen by their groups or by an expression that is tested at their centroids."""

    group: Labels | None = None
    where: Source | None = None


class Mesh(Section):
    """The table [mesh], which says where the surface comes from, and how it is repaired, refined and displaced."""

    file: FileName | None = None
    shape: Literal["sphere", "cube", "circle", "box"] | None = None
    size: Annotated[list[Quantity], Field(min_length=2, max_length=3)] | None = None
    polyline: Annotated[list[Polyline] | None, BeforeValidator(_as_lines), Field(min_length=1)] = None
    vertices: list[Point] | None = None
    triangles: list[Annotated[list[Whole], Field(min_length=3, max_length=3)]] | None = None
    level: Annotated[Whole, Field(ge=0, le=20)] | None = None
    unit: LengthUnit = "m"
    flip: Annotated[Selection | None, BeforeValidator(_selection)] = None
    max_edge: Positive | None = None
    smooth: bool | None = None
    crease_angle: Annotated[Number, Field(gt=0, lt=90)] = 30.0
    air: Literal["outside", "inside"] = "outside"
    displacement: Annotated[Any, BeforeValidator(_displacement)] = None
    heal: bool = True
    coarsen: bool = False
    grade: bool = True
    # parbem fills these in for a polyline or a size that has expressions.
    median_polyline: list[list[Point]] | None = None
    median_size: list[Number] | None = None
    weld: Annotated[Number, Field(ge=0)] | None = None
    symmetry: Annotated[list[str], BeforeValidator(_planes)] = []

    @property
    def mirrors(self) -> dict[int, int]:
        """The sign of the side that the file holds, by the axis normal to each plane of symmetry."""
        return {AXES.index(plane[-1]): -1 if plane[0] == "-" else 1 for plane in self.symmetry}

    @property
    def is_absent(self) -> bool:
        """Whether the case has no surface."""
        return not self.given(*_ORIGINS)

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.given(*_ORIGINS) not in ([], ["file"], ["shape"], ["polyline"], ["vertices", "triangles"]):
            raise ValueError(ONE_ORIGIN)
        if self.shape in (None, "box") and self.level is not None:
            raise ValueError("level belongs to a built-in shape: a sphere, a cube or a circle. Use max_edge")
        if (self.shape == "box") != (self.size is not None):
            raise ValueError('shape = "box" and size belong together, as in size = [4, 3, 2.4]')
        if self.displacement is not None and self.is_absent:
            raise ValueError("displacement needs a mesh")
        if self.symmetry and (self.is_absent or self.shape not in (None, "box")):
            raise ValueError("symmetry needs a part of a body: a file, a box, a polyline, or vertices and triangles")
        return self


class Medium(Section):
    """The table [medium], with the speed of sound in m/s and the density in kg/m³. Either may be random."""

    sound_speed: PositiveQuantity = 343.0
    density: PositiveQuantity = 1.204


class Time(Section):
    """The table [time], with the end of the run and the time step, in seconds."""

    end: Positive | None = None
    step: Positive | None = None


class Truncation(Section):
    """The table [chaos], which sets the degree, the truncation and the accuracy of the expansion."""

    degree: Annotated[Any, BeforeValidator(_degree)] = 3
    truncation: Literal["tensor", "total"] = "tensor"
    tolerance: Annotated[Number, Field(ge=1e-13, le=0.1)] = 1e-9
    accuracy: Annotated[Number, Field(ge=1e-6, le=0.2)] = 0.01
    settle: Literal["both", "pressure", "levels"] = "both"
    runs: Annotated[Whole, Field(ge=16, le=limits.COLLOCATION_POINTS)] = 256


class Condition(Selection):
    """An entry of [[boundary]], which puts a boundary condition on a selection of cells.

    `alpha` and `back_alpha` are normalised admittances ρc/Z, and not absorption coefficients.
    """

    condition: ConditionName
    data: Source | None = None
    acceleration: Source | None = None
    velocity: Source | None = None
    displacement: Source | None = None
    alpha: Source | None = None
    back_alpha: Source | None = None
    back_data: Source | None = None
    material: str | None = None
    back_material: str | None = None
    source: SourceName | None = None

    @property
    def kind(self) -> BoundaryCondition:
        """The properties of the entry's condition."""
        return CONDITIONS[self.condition]

    @model_validator(mode="before")
    @classmethod
    def _implied_condition(cls, table: Any) -> Any:
        """Fill in a missing condition: acoustic for an admittance, or else Neumann for a motion."""
        if not isinstance(table, dict) or "condition" in table:
            return table
        if any(table.get(key) is not None for key in ("alpha", "material")):
            return table | {"condition": Acoustic.name}
        return table | {"condition": Neumann.name} if any(table.get(key) is not None for key in MOTIONS) else table

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        front = self.given("alpha", "material")
        back = self.given("back_alpha", "back_material")
        if self.kind.has_admittance and not front:
            raise ValueError("an acoustic condition needs alpha or material")
        if not self.kind.has_admittance and (keys := front + back + self.given("back_data")):
            raise ValueError(f'{keys[0]} needs condition = "acoustic"')
        for keys in (front, back):
            if len(keys) > 1:
                raise ValueError(f"give either {keys[0]} or {keys[1]}")
        if len(motions := self.given(*MOTIONS)) > 1:
            raise ValueError(f"give either {motions[0]} or {motions[1]}: each follows from the other")
        if motions and (self.data is not None or not self.kind.can_move):
            raise ValueError(f"{motions[0]} stands instead of data, in a neumann or acoustic condition")
        return self


class PlaneWave(Section):
    """An entry of [[incident]] for a plane wave.

    A case replaces an entry that has `coming_from` by one entry for each of those directions.
    """

    type: Literal["plane"]
    direction: Position = []
    coming_from: Directions | None = None
    signal: Source
    source: SourceName | None = None

    @model_validator(mode="after")
    def _has_direction(self) -> Self:
        if bool(self.direction) == (self.coming_from is not None):
            raise ValueError("give either direction or coming_from")
        if self.direction and not any(self.direction):
            raise ValueError("direction must not be zero")
        return self


class PointSource(Section):
    """An entry of [[incident]] for a point source, or for a line source in a cross-section."""

    type: Literal["point", "line"]
    position: Position
    signal: Source
    source: SourceName | None = None


Incident = Annotated[PlaneWave | PointSource, Field(discriminator="type"), respelling("type", PlaneWave | PointSource)]


class Ground(Section):
    """The table [ground], which describes an infinite horizontal plane.

    Its height is the last coordinate, which in a cross-section may be called y. `alpha` is its normalised admittance
    ρc/Z.
    """

    z: Quantity | None = None
    y: Quantity | None = None
    alpha: Source | None = None
    material: str | None = None
    margin: Positive | None = None
    condition: ConditionName | None = None

    @model_validator(mode="before")
    @classmethod
    def _soft_by_other_names(cls, table: Any) -> Any:
        """Turn an infinite admittance into a pressure-release ground."""
        if isinstance(table, dict) and isinstance(table.get("alpha"), float | str) and "condition" not in table:
            is_infinite = folded(str(table["alpha"])) in ("inf", "+inf", "infinity")
            return table | {"alpha": None, "condition": Dirichlet.name} if is_infinite else table
        return table

    @model_validator(mode="after")
    def _one_height(self) -> Self:
        if len(self.given("z", "y")) != 1:
            raise ValueError("give its height as z, or in a cross-section as y")
        if len(self.given("alpha", "material")) > 1:
            raise ValueError("give either alpha or material")
        if self.margin is not None and not self.given("alpha", "material"):
            raise ValueError("margin belongs to a ground with alpha or material")
        if self.kind.has_admittance and not self.given("alpha", "material"):
            raise ValueError("an acoustic condition needs alpha or material")
        if not self.kind.has_admittance and (keys := self.given("alpha", "material")):
            raise ValueError(f"give either condition or {keys[0]}")
        return self

    @property
    def absorbs(self) -> bool:
        """Whether the ground has a material, or an admittance other than the number 0."""
        return self.material is not None or self.alpha not in (None, 0.0)

    @property
    def kind(self) -> BoundaryCondition:
        """The properties of the ground's condition."""
        implied = Acoustic if self.given("alpha", "material") else Neumann
        return CONDITIONS[self.condition or implied.name]

    @property
    def image_sign(self) -> int:
        """The sign of an image in the ground."""
        return -1 if self.kind.fixes_pressure else 1

    @property
    def height(self) -> Any:
        """The height in metres, which may be an expression of the random variables."""
        return self.z or self.y or 0.0


class _Recording(Section):
    """The keys that all measured records have. `rate` is in samples a second, and `delay` in seconds."""

    file: FileName
    rate: Positive | None = None
    time_unit: Literal["s", "ms", "us", "ns", "min", "h"] | None = None
    delay: Number = 0.0
    scale: Number = 1.0


class Signal(_Recording):
    """An entry of [signals], which names a table or an audio file with one measured function of time."""

    unit: Annotated[str | None, BeforeValidator(_value_unit)] = None
    column: str | int | None = None
    time_column: str | int | None = None
    decimal: Literal[".", ","] | None = None


class Vibration(_Recording):
    """An entry of [vibrations], which names an HDF5 or XDMF file with the motion of the surface over time."""

    quantity: Literal["displacement", "velocity", "acceleration"]
    unit: LengthUnit = "m"
    dataset: str | None = None
    times: str | None = None
    points: str | None = None
    on: Literal["vertices", "cells"] | None = None


class Probes(Section):
    """The table [probes], which lists the points at which the pressure is wanted, in metres."""

    points: Annotated[list[Position], Field(max_length=limits.PROBES)] = []


class Solver(Section):
    """The table [solver], which sets the formulation, the time scheme and the linear algebra.

    `memory` is in bytes, for all ranks together.
    """

    formulation: FormulationName = "auto"
    history: Literal["auto", "direct", "fft"] = "auto"
    time_scheme: Literal["spline", "corrected", "galerkin", "paper"] = "spline"
    tolerance: Annotated[Number, Field(ge=1e-14, le=1e-3)] | None = None
    near_lags: Annotated[Whole, Field(ge=1)] | None = None
    memory: Annotated[Positive | None, BeforeValidator(_bytes)] = None
    backend: Literal["auto", "petsc", "scipy"] = "auto"

    @property
    def chosen(self) -> FormulationKind | None:
        """The formulation that the case asks for, or None if it leaves the choice to parbem."""
        return FORMULATIONS.get(self.formulation)

    @property
    def has_back(self) -> bool:
        """Whether an open surface has air behind it. It has in every formulation that parbem chooses itself."""
        return self.chosen is None or self.chosen.has_back
