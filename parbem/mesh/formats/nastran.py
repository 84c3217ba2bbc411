"""Nastran bulk data. meshio gets just the grids and the elements' corners, in free format."""

import re
from collections.abc import Iterator

import meshio
import numpy as np

from parbem.errors import InputError
from parbem.mesh.elements import Elements, groups_by_tag
from parbem.mesh.formats.through_meshio import read_tidied, to_elements
from parbem.text import decode

# The linear card that stands for each, and its corners.
_CARDS = dict.fromkeys(("CTRIA3", "CTRIA6", "CTRIAR"), ("CTRIA3", 3))
_CARDS |= dict.fromkeys(("CQUAD", "CQUAD4", "CQUAD8", "CQUAD9", "CQUADR", "CSHEAR"), ("CQUAD4", 4))
_CARDS |= {"CTETRA": ("CTETRA", 4), "CPYRAM": ("CPYRAM", 5), "CPYRA": ("CPYRAM", 5), "CPENTA": ("CPENTA", 6)}
_CARDS |= {"CHEXA": ("CHEXA", 8)}
_LINE_CARDS = dict.fromkeys(("CBAR", "CBEAM", "CROD", "CTUBE"), ("CROD", 2))
# How ANSA, HyperMesh and Femap name a property, in comments.
_NAMES = (
    r"^\$ANSA_NAME_COMMENT;(\d+);P\w+;([^;\n]+)",
    r'^\$HMNAME +PROP +(\d+) *"([^"\n]+)"',
    r"^\$ *Femap.* Property (\d+) : (.+)",
)


def read_nastran(data: bytes) -> Elements:
    text, grids, cards, properties = decode(data), [], [], []
    given = list(_cards(text))
    # Beside shells or solids, beams are stiffeners and no part of the surface.
    wanted = _CARDS if any(card[0] in _CARDS for card in given) else _LINE_CARDS
    for name, *fields in given:
        fields += [""] * 12
        if name == "GRID":
            if fields[1] not in ("", "0"):
                raise InputError(
                    f"its GRID {fields[0]} is in coordinate system {fields[1]}. Export it in the basic one"
                )
            grids.append(",".join([name, fields[0], "", *(_number(field) for field in fields[2:5])]))
        elif name in wanted:
            linear, corners = wanted[name]
            cards.append(",".join([linear, fields[0], "1", *fields[2 : 2 + corners]]))
            properties.append(int(fields[1] or fields[0]))
    if not grids or not cards:
        raise InputError("it has no GRID cards, or no shell, solid or line elements")
    mesh = read_tidied(meshio.nastran.read, "\n".join(["BEGIN BULK", *grids, *cards, "ENDDATA\n"]))
    names = {int(tag): name.strip() for pattern in _NAMES for tag, name in re.findall(pattern, text, re.MULTILINE)}
    return to_elements(mesh, groups_by_tag(np.array(properties), names))


def _cards(text: str) -> Iterator[list[str]]:
    """Each card's name and fields, from small, large or free format, with its continuations joined."""
    card = [""]
    for line in re.split(r"(?im)^\s*BEGIN\s+BULK.*$", text)[-1].upper().split("\n"):
        line = line.partition("$")[0].expandtabs(8).rstrip()
        if line.lstrip().startswith("INCLUDE"):
            raise InputError("it INCLUDEs other files. Export it as one file")
        if line.lstrip().startswith("ENDDATA"):
            break
        if not line:
            continue
        head, *fields = line.split(",") if "," in line else [line[:8]]
        count = 4 if "*" in head else 8
        if not fields:
            fields = [line[start : start + 64 // count] for start in range(8, 72, 64 // count)]
        elif len(fields) <= count + 1 and not fields[-1].strip().isdigit():
            fields = fields[:count]
        fields = [field.strip() for field in fields] + [""] * (count - len(fields))
        if head.strip()[:1] in ("", "+", "*"):
            card += fields
        else:
            yield card
            card = [head.strip(" *"), *fields]
    yield card


def _number(field: str) -> str:
    """Nastran may leave out the E of an exponent, or write it as D."""
    return repr(float(re.sub(r"(?<=[\d.])([+-])", r"E\1", field.replace(" ", "").replace("D", "E")) or 0))
