"""Takes the levels of a map, piece by piece. The ranks share the draws."""

from typing import Protocol

import numpy as np

from parbem.activity import doing
from parbem.arrays import Array
from parbem.case.requests import Map
from parbem.chaos.statistics import ByDraws
from parbem.mesh.queries import airless
from parbem.mesh.surface import Surface
from parbem.parallel.team import Team
from parbem.results.maps.level_map import LevelMap
from parbem.results.plane import lattice, points_at_once


class Hearing(Protocol):
    """The first two are collective."""

    def in_the_air(self, points: Array) -> Array: ...

    def on_bodies(self, cells: Array) -> Array:
        """From the double layer, which is the pressure on bodies that are silent inside."""

    def levels(self, heard: Array) -> ByDraws:
        """Of some rows of what was heard."""

    def describe(self) -> tuple[str, str]:
        """What the levels are, and why they are not resolved if they are not. Collective."""

    entries: int  # of what is heard at a point


@doing("Mapping the levels")
def survey(entry: Map, surface: Surface, has_jumps: bool, hearing: Hearing, team: Team) -> LevelMap:
    """Collective."""
    if entry.corner is None:
        points, cells, places = surface.bare.vertices, surface.bare.cells, surface.bare.centroids
        on_bodies = np.flatnonzero(surface.bare.closed & has_jumps)
        in_air = np.delete(np.arange(len(places)), on_bodies)
    else:
        points, cells = lattice(np.array(entry.corner), np.array(entry.sides), entry.shape)
        places, on_bodies = points, np.zeros(0, int)
        in_air = np.delete(np.arange(len(points)), list(airless(surface, points)))
    values, size = np.full((5 + (entry.limit is not None), len(places)), np.nan), points_at_once(hearing.entries)
    for numbers, hear in ((on_bodies, hearing.on_bodies), (in_air, lambda some: hearing.in_the_air(places[some]))):
        for some in (numbers[start : start + size] for start in range(0, len(numbers), size)):
            heard = hear(some)
            with team.together():
                levels = hearing.levels(heard[team.rank :: team.size])
                found = [*levels.statistics, *([] if entry.limit is None else [levels.exceedance(entry.limit)])]
            for rank, theirs in enumerate(team.gather_all(found)):
                values[:, some[rank :: team.size]] = np.reshape(theirs, (len(values), -1))
    return LevelMap(*hearing.describe(), entry.limit, points, cells, *values)
