"""Which planes of `mesh.symmetry` the solver uses, and into which even and odd parts it splits the load.

Boundary entries are mirrored with the mesh, so only the incident waves can have an odd part.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from parbem.arrays import Array
from parbem.case.case import Case
from parbem.case.tables import AXES
from parbem.mesh.folding import Folding, Mirror, NotSymmetric, mirror_of
from parbem.mesh.images import parity_signs
from parbem.model.free_field import FreeField
from parbem.model.walls.patches import Patch
from parbem.sources.incident import PointSource

# A wave is symmetric if it is off the plane by less than this share of the diagonal, or this angle.
_IN_THE_PLANE = 1e-12
_SHARES = {2: "half", 4: "a quarter", 8: "an eighth"}


@dataclass(frozen=True, eq=False)
class Symmetry:
    """The symmetry that a run makes use of. By default there is none.

    Attributes
    ----------
    folding : Folding
        The planes, with their maps of the cells and vertices.
    parities : list of int
        The parts of the load, each of which is solved by itself. Bit b is set if it is odd in plane b. These are also
        the numbers of the copies in which the load differs.
    notes : list of str
        What is saved, and why a plane is not used.
    """

    folding: Folding = field(default_factory=Folding)
    parities: list[int] = field(default_factory=lambda: [0])
    notes: list[str] = field(default_factory=list)

    @property
    def share(self) -> float:
        """The number of unknowns, over that of the whole surface."""
        return len(self.parities) / self.folding.copies

    @cached_property
    def splitting(self) -> Array:
        """The matrix that takes the values in the copies `parities` to their part of each parity."""
        return np.array([parity_signs(parity, self.parities) for parity in self.parities]) / len(self.parities)


def find_symmetry(case: Case, free_field: FreeField, patches: Sequence[Patch]) -> Symmetry:
    """Return the symmetry of a case as it is solved."""
    mirrors, notes = [], []
    for axis in case.mesh.mirrors:
        try:
            mirrors.append(_mirror(case, free_field, patches, axis))
        except NotSymmetric as reason:
            notes.append(f"The plane {AXES[axis]} = 0 saves no work, since {reason}.")
    folding = Folding(tuple(mirrors))
    split = sum(2**bit for bit, mirror in enumerate(mirrors) if not _are_even(free_field, mirror.axis))
    parities = [parity for parity in range(folding.copies) if parity & split == parity]
    if mirrors:
        parts = f", for {len(parities)} even and odd parts of the incident sound" if split else ""
        notes.append(f"By symmetry, only {_SHARES[folding.copies]} of the mesh is solved{parts}.")
    return Symmetry(folding, parities, notes)


def _mirror(case: Case, free_field: FreeField, patches: Sequence[Patch], axis: int) -> Mirror:
    if any(entry.distribution == "field" for entry in case.random.values()):
        raise NotSymmetric("a random field differs between its sides")
    mirror = mirror_of(free_field.surface, axis)
    if not all(np.array_equal(np.sort(mirror.cells[patch.cells]), patch.cells) for patch in patches):
        raise NotSymmetric("the boundary entries differ between its sides")
    return mirror


def _are_even(free_field: FreeField, axis: int) -> bool:
    """Return whether all incident waves are even in a plane, whatever the values of the random variables."""
    for coordinates, wave in zip(free_field.wave_coordinates, free_field.direct, strict=True):
        if isinstance(wave, PointSource):
            offset = wave.position[axis] / free_field.surface.diagonal
        else:
            offset = wave.direction[axis]
        if abs(offset) > _IN_THE_PLANE or coordinates.is_random(axis):
            return False
    return True
