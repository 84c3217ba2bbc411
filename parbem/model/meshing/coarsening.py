"""Coarsens a case's mesh to its frequencies, and keeps apart the cells that the case tells apart."""

from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array
from parbem.case.case import Case
from parbem.errors import InputError
from parbem.expressions.scope import Scope
from parbem.mesh.coarsening.merging import merged
from parbem.mesh.coarsening.refitting import nearest_alike
from parbem.mesh.curved.creases import bends, borders, group_borders, regions
from parbem.mesh.surface import Surface
from parbem.model.steps import COURANT, wanted_step
from parbem.model.walls.patches import claims

# Merging leaves a typical edge of about the longest one over this number.
_SPREAD = 1.35


@dataclass(frozen=True, eq=False)
class Merging:
    """How the cells of a fine mesh were merged.

    Attributes
    ----------
    fine, coarse : Surface
        The two meshes.
    origins : ndarray of shape (coarse cell,)
        One of the fine cells that each coarse one replaces.
    owners : ndarray of shape (fine cell,)
        The coarse cell that is nearest to each fine one, or −1.
    """

    fine: Surface
    coarse: Surface
    origins: Array
    owners: Array


def longest_edge(case: Case) -> float | None:
    """Return the length in metres to which the case's frequencies let an edge grow, or None if it names none."""
    if (step := wanted_step(case)) is None:
        return None
    return min(_SPREAD * case.medium.sound_speed * step / COURANT, case.mesh.max_edge or np.inf)


def merge_cells(fine: Surface, case: Case, scope: Scope) -> Merging:
    """Return the mesh as coarse as the case allows."""
    if (longest := longest_edge(case)) is None:
        raise InputError("mesh.coarsen: only [response] or time.step can say how coarse the cells may be. Add one.")
    axes = list(case.mesh.mirrors)
    cuts = (bends(fine) > case.mesh.crease_angle) | group_borders(fine)
    sides = (fine.centroids[:, axes] > 0).T
    for chosen in [*(taken for _, _, taken in claims(case, scope, fine)), *sides]:
        cuts |= borders(fine, chosen)
    labels = regions(fine, cuts)
    coarse, origins = merged(fine, labels, longest, axes)
    owners = np.full(len(labels), -1)
    if case.vibrations:
        owners = nearest_alike(coarse.corners, labels[origins], fine.centroids, labels, longest)[0]
    return Merging(fine, coarse, origins, owners)
