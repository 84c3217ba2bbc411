"""How a case's mesh is graded, and the gaps that are still too narrow for their cells."""

from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.case.case import Case
from parbem.mesh.grading.grade import Grading
from parbem.mesh.proximity.sharp_edges import sharp_edges
from parbem.mesh.surface import Surface

# A gap whose `SharpEdges.errors` are above this can put a level over 1 dB off.
_MOST_ERROR = 0.2


@dataclass(frozen=True)
class NarrowGap:
    """A gap that its cells do not resolve: its position, its width, and that of those cells, in metres."""

    position: Array
    width: float
    cell_width: float


def grading_of(case: Case, sources: Array) -> Grading | None:
    """Return how to grade the mesh of a case whose point sources are at these positions, or None for not at all."""
    # A surface with no back has no flow around its rims.
    if not case.mesh.grade or not case.solver.has_back:
        return None
    # The cube keeps the cells of its level, which the paper's studies count on.
    return Grading(sources, list(case.mesh.mirrors), blunt_edges=case.mesh.shape != "cube")


def worst_gap(case: Case, surface: Surface) -> NarrowGap | None:
    """Return the gap that its cells resolve the least, if that spoils the levels."""
    edges = sharp_edges(surface.bare)
    if not case.solver.has_back or edges.errors.max(initial=0) <= _MOST_ERROR:
        return None
    worst = np.argmax(edges.errors)
    return NarrowGap(edges.ends[worst].mean(axis=0), float(edges.openings[worst]), float(edges.widths[worst]))
