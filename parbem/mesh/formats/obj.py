"""Wavefront OBJ. meshio trips over textures and relative indices, and drops names, so it gets bare geometry."""

from itertools import pairwise

import meshio

from parbem.errors import InputError
from parbem.mesh.elements import Block, Elements, groups_by_name
from parbem.mesh.formats.through_meshio import read_tidied, to_elements
from parbem.text import decode


def read_obj(data: bytes) -> Elements:
    vertices, faces = [], []
    current = {"g": "", "o": "", "usemtl": ""}
    names: dict[str, list[str]] = {keyword: [] for keyword in current}
    for number, line in enumerate(decode(data).replace("\\\n", " ").split("\n"), 1):
        keyword, *words = line.partition("#")[0].split() or [""]
        if keyword == "v":
            if len(words) < 3:
                raise InputError(f"the vertex in line {number} has fewer than three coordinates")
            vertices.append(" ".join(["v", *words[:3]]))
        elif keyword in current:
            current[keyword] = " ".join(words)
        elif keyword in ("f", "l"):
            corners = [int(word.partition("/")[0]) for word in words]
            corners = [corner + len(vertices) + 1 if corner < 0 else corner for corner in corners]
            for face in [corners] if keyword == "f" else pairwise(corners):
                faces.append(" ".join(["f", *map(str, face)]))
                for kind, name in current.items():
                    names[kind].append(name)
    groups = [group for labels in names.values() for group in groups_by_name(labels)]
    elements = to_elements(read_tidied(meshio.obj.read, "\n".join([*vertices, *faces, ""])), groups)
    blocks = [Block(min(block.corners.shape[1] - 1, 2), block.corners) for block in elements.blocks]
    return Elements(elements.points, blocks, groups)
