"""A mesh as a file has it: elements of any kind, numbered through all blocks in order."""

from dataclasses import dataclass, field, replace

import numpy as np

from parbem.arrays import Array
from parbem.mesh.surface import Group


@dataclass(frozen=True, eq=False)
class Block:
    dimension: int
    corners: Array  # (element, corner), in VTK's order; the middle nodes of curved elements are left out


@dataclass(frozen=True, eq=False)
class Elements:
    points: Array
    blocks: list[Block]
    groups: list[Group] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(len(block.corners) for block in self.blocks)

    def numbered(self, dimension: int) -> list[tuple[Array, Array]]:
        """The corners and the numbers of the elements of each block of that dimension."""
        starts = np.cumsum([0, *(len(block.corners) for block in self.blocks)])
        return [
            (block.corners, start + np.arange(len(block.corners)))
            for block, start in zip(self.blocks, starts, strict=False)
            if block.dimension == dimension and len(block.corners)
        ]

    def joined(self, other: "Elements") -> "Elements":
        blocks = [replace(block, corners=block.corners + len(self.points)) for block in other.blocks]
        groups = [replace(group, cells=group.cells + len(self)) for group in other.groups]
        return Elements(np.vstack([self.points, other.points]), self.blocks + blocks, self.groups + groups)


def groups_by_tag(tags: Array, names: dict[int, str] | None = None) -> list[Group]:
    return [Group((names or {}).get(tag), tag, np.flatnonzero(tags == tag)) for tag in np.unique(tags).tolist()]


def groups_by_name(names: list[str]) -> list[Group]:
    """From a name for each element; an empty one means none."""
    kinds, kind_of = np.unique(names, return_inverse=True)
    return [Group(str(name), None, np.flatnonzero(kind_of == kind)) for kind, name in enumerate(kinds) if name]
