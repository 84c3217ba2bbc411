"""Abaqus input. meshio knows neither parts nor most element types, so it gets one plain part at a time."""

import re
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import reduce

import meshio
import numpy as np
from scipy.spatial.transform import Rotation

from parbem.errors import InputError
from parbem.mesh.elements import Elements
from parbem.mesh.formats.through_meshio import read_tidied, to_elements
from parbem.mesh.surface import Group
from parbem.text import decode

# By the number of nodes: the linear type that stands for an element, and which nodes are its corners.
_SOLIDS = dict.fromkeys((4, 10), ("C3D4", range(4))) | dict.fromkeys((6, 15), ("C3D6", range(6)))
_SOLIDS |= dict.fromkeys((8, 20, 27), ("C3D8", range(8)))
_SHEETS = dict.fromkeys((3, 6), ("S3", range(3))) | dict.fromkeys((4, 8, 9), ("S4", range(4)))
_LINES = {2: ("T3D2", range(2)), 3: ("T3D2", range(0, 3, 2))}
_SOLID = re.compile(r"[ADQ]?C3D(\d+)|C?SC(\d)R")
_SHEET = re.compile(r"(?:D?S|STRI|M3D|R3D|SFM3D|CPS|CPE|CAX|[AD]C2D|ASI3D|ACIN3D)(\d)")
_LINE = re.compile(r"(?:T[23]D|R2D|RB[23]D|ASI2D)([23])")
# A beam's name gives its order, not its nodes.
_BEAM = re.compile(r"B[23]([123])")
Shape = tuple[int, str, range]
Rows = list[list[str]]


@dataclass
class _Part:
    nodes: Rows = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    sets: dict[str, list[int]] = field(default_factory=dict)
    placement: Rows = field(default_factory=list)

    def add(self, keyword: str, options: dict[str, str], rows: Rows, shape_of: Callable[[str], Shape | None]) -> None:
        words = [word for row in rows for word in row]
        if keyword == "NODE":
            if options.get("SYSTEM", "R").upper() != "R":
                raise InputError("its nodes are not in rectangular coordinates")
            self.nodes += [(row + ["0", "0"])[:4] for row in rows]
        elif keyword == "ELEMENT" and (shape := shape_of(options["TYPE"].upper())):
            nodes, linear, corners = shape
            elements = np.array(words, int).reshape(-1, nodes + 1)
            kept = elements[:, [0, *(1 + corner for corner in corners)]]
            self.lines += [f"*ELEMENT, TYPE={linear}", *(",".join(map(str, row)) for row in kept)]
            self.numbers += elements[:, 0].tolist()
            self.sets.setdefault(options.get("ELSET", ""), []).extend(elements[:, 0].tolist())
        elif keyword == "ELSET" and "INTERNAL" not in options:
            members = self.sets.setdefault(options["ELSET"], [])
            for row in rows if "GENERATE" in options else ():
                start, end, step = map(int, (row + ["1"])[:3])
                members += [number for number in self.numbers if number in range(start, end + 1, step)]
            for word in () if "GENERATE" in options else words:
                members += [int(word)] if word.isdigit() else self.sets.get(word, [])

    def elements(self) -> Elements:
        text = "\n".join(["*NODE", *map(",".join, self.nodes), *self.lines, ""])
        groups = [
            Group(n, None, np.flatnonzero(np.isin(self.numbers, members))) for n, members in self.sets.items() if n
        ]
        elements = to_elements(read_tidied(meshio.abaqus.read, text), groups)
        points = elements.points
        for row in (np.array(row, float) for row in self.placement):
            if len(row) == 7:
                axis = (row[3:6] - row[:3]) / np.linalg.norm(row[3:6] - row[:3])
                points = Rotation.from_rotvec(axis * row[6], degrees=True).apply(points - row[:3]) + row[:3]
            else:
                points = points + np.pad(row, (0, 3 - len(row)))
        return replace(elements, points=points)


def read_abaqus(data: bytes) -> Elements:
    """Beside shells or solids, beams are stiffeners and no part of the surface."""
    text = decode(data)
    meshed = _read_parts(text, _face_shape) or _read_parts(text, _line_shape)
    if not meshed:
        raise InputError("it has no shell, solid or line elements")
    return reduce(Elements.joined, meshed)


def _read_parts(text: str, shape_of: Callable[[str], Shape | None]) -> list[Elements]:
    current = model = _Part()
    parts: dict[str, _Part] = {}
    instances: dict[str, _Part] = {}
    for keyword, options, rows in _keywords(text):
        if keyword == "INCLUDE" or (keyword in ("NODE", "ELEMENT") and "INPUT" in options):
            raise InputError("it includes other files. Export it as one file")
        if keyword == "PART":
            current = parts[options["NAME"].upper()] = _Part()
        elif keyword == "INSTANCE":
            current = instances[options["NAME"].upper()] = deepcopy(parts[options["PART"].upper()])
            current.placement = rows
        elif keyword in ("END PART", "END INSTANCE"):
            current = model
        else:
            instances.get(options.get("INSTANCE", "").upper(), current).add(keyword, options, rows, shape_of)
    return [part.elements() for part in (model, *(instances or parts).values()) if part.numbers]


def _face_shape(name: str) -> Shape | None:
    """Nodes, linear type and corners. None for beams, springs and the like."""
    for pattern, shapes in ((_SOLID, _SOLIDS), (_SHEET, _SHEETS)):
        if found := pattern.match(name):
            nodes = int(found[found.lastindex or 1])
            if nodes not in shapes:
                raise InputError(f"it has elements of the type {name}. Export its surface as triangles")
            return nodes, shapes[nodes][0], shapes[nodes][1]
    return None


def _line_shape(name: str) -> Shape | None:
    if beam := _BEAM.match(name):
        nodes = 3 if beam[1] == "2" else 2
    elif line := _LINE.match(name):
        nodes = int(line[1])
    else:
        return None
    return nodes, *_LINES[nodes]


def _keywords(text: str) -> Iterator[tuple[str, dict[str, str], Rows]]:
    for block in re.split(r"(?m)^[ \t]*\*", re.sub(r"(?m)^[ \t]*\*\*.*$", "", text))[1:]:
        (keyword, *settings), *rows = ([w.strip() for w in line.split(",") if w.strip()] for line in block.split("\n"))
        pairs = (setting.partition("=") for setting in settings)
        options = {key.strip().upper(): value.strip(' "') for key, _, value in pairs}
        yield " ".join(keyword.upper().split()), options, [row for row in rows if row]
