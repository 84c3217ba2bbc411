"""The levels of a map, taken piece by piece. The ranks share the points at which the statistics are sampled."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from parbem.activity import doing
from parbem.arrays import Array
from parbem.case.requests import Map
from parbem.chaos.expansion import Expansion
from parbem.evaluation.silence import LocalPressure
from parbem.exports.plane import lattice, points_at_once
from parbem.levels.blend import Blend
from parbem.levels.derived import Forms, Squares
from parbem.mesh.queries import airless
from parbem.mesh.surface import Surface
from parbem.parallel.team import Team
from parbem.storage.level_map import LevelMap


class MappedField(Protocol):
    """A field whose levels can be mapped. Its pressures are (any axis, point). All but `squares` are collective.

    Attributes
    ----------
    surface : Surface
        The mesh, in metres.
    local : LocalPressure
        The cells that `on_bodies` serves.
    entries : int
        How many numbers the pressure at one point takes.
    reference : float
        The mean square that has the level 0 dB.
    """

    surface: Surface
    local: LocalPressure
    entries: int
    reference: float

    def in_the_air(self, points: Array) -> Expansion:
        """Return the total pressure at points in metres."""

    def on_bodies(self, cells: Array) -> Expansion:
        """Return the pressure on some of the `local` cells, from their own layers."""

    def squares(self, pressure: Expansion) -> Forms:
        """Return the mean squares of a pressure, at each point."""

    def describe(self) -> tuple[str, str]:
        """Return what the levels are, and why they are not resolved, or else ""."""


@doing("Mapping the levels")
def survey(entry: Map, mapped_fields: Sequence[MappedField], team: Team, blend: Blend | None = None) -> LevelMap:
    """Return the map that a case's entry asks for. The call is collective.

    There is a field for each collocation point of the `blend`, or else just one.
    """
    first = mapped_fields[0]
    surface = first.surface.bare
    if entry.corner is None:
        points, cells = surface.vertices, surface.cells
        positions = [mapped_field.surface.bare.centroids for mapped_field in mapped_fields]
        on_bodies = np.flatnonzero(first.local.cells)
        in_air = np.delete(np.arange(len(cells)), on_bodies)
    else:
        points, cells = lattice(np.array(entry.corner), np.array(entry.sides), entry.shape)
        positions = [points] * len(mapped_fields)
        on_bodies = np.zeros(0, int)
        without_air = [number for mapped_field in mapped_fields for number in airless(mapped_field.surface, points)]
        in_air = np.delete(np.arange(len(points)), without_air)
    # The rows are the mean, the standard deviation, three quantiles, and the exceedance if there is a limit.
    values = np.full((5 if entry.limit is None else 6, len(positions[0])), np.nan)
    size = points_at_once(sum(mapped_field.entries for mapped_field in mapped_fields))
    for numbers in (on_bodies, in_air):
        for start in range(0, len(numbers), size):
            some = numbers[start : start + size]
            pressures = [
                mapped_field.on_bodies(some) if numbers is on_bodies else mapped_field.in_the_air(own[some])
                for mapped_field, own in zip(mapped_fields, positions, strict=True)
            ]
            with team.together():
                own_share = [
                    replace(one, coefficients=one.coefficients[:, team.rank :: team.size]) for one in pressures
                ]
                if blend:
                    squares: Squares = blend.squares(first.squares, own_share, blend.linear(own_share))
                else:
                    squares = first.squares(*own_share)
                levels = squares.levels(first.reference)
                found = list(levels.statistics)
                if entry.limit is not None:
                    found.append(levels.exceedance(entry.limit))
            for rank, theirs in enumerate(team.gather_all(found)):
                values[:, some[rank :: team.size]] = np.reshape(theirs, (len(values), -1))
    return LevelMap(*first.describe(), entry.limit, points, cells, *values)
