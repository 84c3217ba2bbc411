"""Refuses samples that fold the mesh, or that take a source or a probe out of its air."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from parbem.arrays import Array
from parbem.case.case import Case
from parbem.chaos.basis import Chaos
from parbem.chaos.statistics import ENTRIES_AT_ONCE
from parbem.errors import InputError
from parbem.expressions.coordinates import for_sample
from parbem.mesh.proximity.contacts import find_contact
from parbem.mesh.queries import airless, winding_numbers
from parbem.mesh.surface import Surface
from parbem.model.free_field import FreeField
from parbem.model.randomness.nominal import Surroundings
from parbem.model.randomness.shape import KEY, Shaping
from parbem.text import format_point

# An unbounded variable is tried this far into its tails: four standard deviations of a normal one.
_RARE = 3e-5
# With several variables, so many random samples are tried, and at most so many corners of their range.
_SAMPLES = 32
_MOST_CORNERS = 64
# A cell counts as folded when it has shrunk to this fraction of its area.
_LEAST_AREA = 1e-3
# A point has crossed a screen if its winding number jumps by this much within one of so many stages of the move.
_JUMP = 0.7
_STAGES = 8
# Of the probes that do not move, only so many are checked.
_MOST_PROBES = 200
_NARROW = "Narrow the variables' range, for instance with truncated-normal."


@dataclass(frozen=True)
class _Points:
    """The point sources, followed by the probes.

    Attributes
    ----------
    names : list of str
        What messages call each point.
    sources : int
        How many of the points are sources.
    positions : ndarray of shape (sample, point, axis)
        Their positions, in metres.
    """

    names: list[str]
    sources: int
    positions: Array


def trial_germs(chaos: Chaos) -> Array:
    """Return the ends of each variable, the corners of those that have bounds, and samples in between.

    The result has the shape (sample, variable).
    """
    if not chaos.variables:
        return chaos.medians
    bounds = np.array([one.germ_range for one in chaos.variables.values()], float).T
    tails = np.array([one.germ_quantile(np.array([_RARE, 1 - _RARE])) for one in chaos.variables.values()]).T
    ends = np.where(np.abs(bounds) < 1e100, bounds, tails)
    bounded = (np.abs(bounds) < 1e100).all(axis=0)
    alone = [np.where(np.eye(len(bounded), dtype=bool), end, chaos.medians) for end in ends]
    sides = np.random.default_rng(0).integers(2, size=(_MOST_CORNERS, len(bounded)))
    if 2 ** len(bounded) <= _MOST_CORNERS:
        sides = np.array(list(product((0, 1), repeat=len(bounded))))
    corners = np.where(bounded, np.where(sides, *ends), chaos.medians)
    germs = np.vstack([*alone, corners, chaos.sample(_SAMPLES if len(bounded) > 1 else 8)])
    return germs[np.sort(np.unique(germs, axis=0, return_index=True)[1])]


def trial_samples(chaos: Chaos) -> dict[str, Array]:
    """Return the values of each variable at the `trial_germs`, by its name."""
    return chaos.values(trial_germs(chaos))


def check_samples(case: Case, free_field: FreeField, rest: Surface, nodes: Mapping[str, Array]) -> None:
    """Refuse the samples in `nodes` if one folds the mesh, or takes a source or a probe out of its air.

    The variables that `nodes` lacks are at their medians. `case` may have random surroundings, and `rest` is the
    surface before any displacement.
    """
    shaping = Shaping(case, free_field.scope, rest)
    surroundings = Surroundings(case)
    count = max(map(len, nodes.values()), default=1)
    given = frozenset(nodes)
    nodes = {name: np.broadcast_to(values, count) for name, values in (free_field.medians | dict(nodes)).items()}
    usual = shaping.moved(shaping.shifts(free_field.medians)[0], surroundings.at(free_field.medians)[2])
    check_shape(rest, usual, case, "")
    nominal = _points(free_field, free_field.medians, 1)
    positions = _points(free_field, nodes, count).positions
    samples = [{name: values[n : n + 1] for name, values in nodes.items()} for n in range(count)]
    heights = [surroundings.at(sample)[2] for sample in samples]
    for sample, number in product(samples, range(len(free_field.wave_coordinates))):
        free_field.placed(number, sample)
    if not shaping.inputs and len(set(heights)) == 1 and usual.ground in (None, heights[0]):
        _check_positions(nominal, usual, positions, usual, lambda sample: for_sample(nodes, given, sample))
        return
    for some in np.array_split(np.arange(count), 1 + count * len(rest.vertices) // ENTRIES_AT_ONCE):
        shifts = shaping.shifts({name: values[some] for name, values in nodes.items()})
        shifts = np.broadcast_to(shifts, (len(some), *shifts.shape[1:]))
        # Crossings take long to find, so they are sought where the surface goes farthest out and in.
        reach = np.einsum("dcki,ci->dc", shifts[:, rest.bare.cells], rest.bare.normals)
        farthest = {int(ranks.argmax()) for ranks in (reach.max(axis=1), -reach.min(axis=1), np.ptp(shifts, 1).max(1))}
        for row, number in enumerate(some.tolist()):
            moved = shaping.moved(shifts[row], heights[number])
            when = for_sample(nodes, given, number)
            check_shape(rest, moved, case, when, row in farthest)
            _check_positions(nominal, usual, positions[number, None], moved, partial(_always, when))


def _always(text: str, _: int) -> str:
    return text


def check_shape(rest: Surface, moved: Surface, case: Case, when: str, thorough: bool = True) -> None:
    """Refuse a `moved` surface that sinks into the ground or is folded.

    `when` names the sample in messages. Only a `thorough` check looks for cells that cross each other.
    """
    if moved is rest:
        return
    remedy = _NARROW if when else "Make it smaller."
    follows_polyline = case.mesh.displacement is None and case.mesh.polyline is not None
    key = "mesh.polyline" if follows_polyline else KEY
    if moved.ground is not None:
        sunk = (moved.vertices[:, -1] <= moved.ground) & (rest.vertices[:, -1] > rest.ground)
        if sunk.any():
            where = format_point(rest.vertices[sunk.argmax()])
            raise InputError(f"The ground swallows the mesh at {where}{when}. {remedy}")
    along_normals = not follows_polyline and not isinstance(case.mesh.displacement, list)
    if (bad := _folded(rest, moved, along_normals)).any():
        raise InputError(f"{key} folds the mesh at {format_point(rest.centroids[bad.argmax()])}{when}. {remedy}")
    if thorough and (contact := find_contact(moved.bare)) is not None and find_contact(rest.bare) is None:
        raise InputError(f"{key} folds the mesh, so that it crosses itself at {format_point(contact)}{when}. {remedy}")


def _folded(rest: Surface, moved: Surface, along_normals: bool) -> Array:
    """Return a mask of the cells that have collapsed, turned over or folded against a neighbour."""
    bad = ~(moved.areas > _LEAST_AREA * rest.areas)
    if bad.any():
        return bad
    if along_normals:
        before, after = (np.roll(one.corners, 1, axis=1) - one.corners for one in (rest, moved))
        bad |= (np.einsum("cki,cki->ck", before, after) <= 0).any(axis=1)
    one, other = rest.edge_cells[rest.neighbours].T
    bends = [np.arccos(np.einsum("ci,ci->c", s.normals[one], s.normals[other]).clip(-1, 1)) for s in (rest, moved)]
    bad[one[np.abs(bends[1] - bends[0]) > 2]] = True
    volumes = [np.bincount(rest.shells, s.cone_volumes * rest.closed) for s in (rest, moved)]
    return bad | (volumes[0] * volumes[1] < 0)[rest.shells] | (rest.flush & (moved.normals[:, -1] < 0))


def _points(free_field: FreeField, nodes: Mapping[str, Array], count: int) -> _Points:
    """Return the point sources and the probes, for the `count` samples in `nodes`."""
    probe_positions = free_field.probe_positions
    found = {wave.key: wave.at(nodes) for wave in free_field.wave_coordinates if wave.is_position}
    sources = len(found)
    found |= {f"Probe {n}": np.array([point]) for n, point in enumerate(probe_positions.nominal[:_MOST_PROBES])}
    found |= {f"Probe {n}": probe.at(nodes) for n, probe in probe_positions.moving.items()}
    columns = [np.broadcast_to(values, (count, values.shape[1])) for values in found.values()]
    return _Points(list(found), sources, np.stack(columns, axis=1) if columns else np.zeros((count, 0, 1)))


def _check_positions(
    nominal: _Points, rest: Surface, positions: Array, moved: Surface, when: Callable[[int], str]
) -> None:
    """Refuse a source or a probe that leaves its air or crosses a screen, and a source that meets a probe.

    The `nominal` points lie around `rest`. `positions` has the shape (sample, point, axis), and lies around `moved`.
    `when` returns the words that name a sample in a message.
    """
    names = nominal.names
    if not names:
        return
    (usual,) = nominal.positions
    exempt = airless(rest.bare, usual)
    flat = positions.reshape(-1, positions.shape[2])
    faults = {n: where for n, where in airless(moved.bare, flat).items() if n % len(names) not in exempt}
    if rest.own_count and len(screens := np.flatnonzero(~rest.bare.closed & ~rest.bare.flush)):
        start = np.tile(usual, (len(positions), 1))
        turns = [
            winding_numbers(rest.corners[screens] * (1 - s) + moved.corners[screens] * s, start * (1 - s) + flat * s)
            for s in np.linspace(1e-6, 1, _STAGES + 1)
        ]
        crossed = np.flatnonzero(np.abs(np.diff(turns, axis=0)).max(axis=0) > _JUMP)
        faults |= dict.fromkeys(crossed.tolist(), "on the other side of a screen")
    if faults:
        number, where = next(iter(faults.items()))
        sample, point = divmod(number, len(names))
        raise InputError(f"{names[point]} is {where}{when(sample)}. Move it. {_NARROW}")
    for source in range(nominal.sources):
        gaps = positions[:, nominal.sources :] - positions[:, source, None]
        if len(hits := np.argwhere(np.linalg.norm(gaps, axis=2) < 1e-9 * rest.diagonal)):
            raise InputError(f"{names[source]} meets a probe{when(int(hits[0, 0]))}. Move one. {_NARROW}")
