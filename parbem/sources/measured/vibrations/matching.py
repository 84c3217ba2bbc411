"""Measured motion of the surface, as its normal acceleration."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from parbem.arrays import Array
from parbem.case.tables import Vibration
from parbem.errors import InputError
from parbem.mesh.repairs.repair import Repaired
from parbem.mesh.repairs.symmetry import folding_signs
from parbem.mesh.surface import Surface
from parbem.sources.measured.conversion import time_factor, vibration_factor
from parbem.sources.measured.reading import Reading
from parbem.sources.measured.record import Record, resample
from parbem.sources.measured.timing import check_timing
from parbem.sources.measured.vibrations.motion import Motion
from parbem.text import format_point

_DERIVATIVES = {"displacement": 2, "velocity": 1, "acceleration": 0}
# A point of the data may lie this fraction of a typical edge from its vertex or centroid.
_SAME_POSITION = 0.02


@dataclass(frozen=True, eq=False)
class Acceleration:
    """The measured acceleration of the surface, in m/s².

    Attributes
    ----------
    key : str
        Its key in the case, for messages.
    record : Record
        The values, with the shape (column, component) at each time. Each column is one point of the measurement.
    surface : Surface
        The surface before refinement.
    parents : ndarray
        For each cell of the run, the cell of `surface` that it is part of.
    corner_columns : ndarray, shape (cell, corner)
        The column of the whole record that holds at each corner, or −1 if there is none.
    held : ndarray or None
        The columns that this rank's record has, or None if it has all.
    mirrors : mapping of int to int
        The planes of symmetry. The record is of one side of them.
    """

    key: str
    record: Record
    surface: Surface
    parents: Array
    corner_columns: Array
    held: Array | None = None
    mirrors: Mapping[int, int] = field(default_factory=dict)

    def columns_of(self, cells: Array) -> Array:
        """Return the sorted columns of the record that some cells of the run need."""
        return np.setdiff1d(self.corner_columns[self.parents[cells]], [-1])

    def part(self, columns: Array) -> tuple[Record, Array]:
        """Return the record of some columns, which this rank must hold, together with those columns."""
        assert self.held is None or np.isin(columns, self.held).all()
        return self.record.of_columns(columns if self.held is None else np.searchsorted(self.held, columns)), columns

    def on_parts(self, parents: Array) -> "Acceleration":
        """Return the same acceleration for a run whose cells lie in these cells of the present one."""
        return replace(self, parents=self.parents[parents])

    def averaged(self, fine: Surface, coarse: Surface, owners: Array, origins: Array) -> "Acceleration":
        """Return the mean normal acceleration on each cell of a coarser mesh than the present one, `fine`.

        `owners` has the coarse cell of each fine one, or −1. A coarse cell that owns none takes its cell in `origins`.
        """
        orphans = np.setdiff1d(np.arange(len(coarse.cells)), owners)
        cells = np.append(np.flatnonzero(owners >= 0), origins[orphans])
        owners = np.append(owners[owners >= 0], orphans)
        hats, directions = self._weights(self.parents[cells], fine.centroids[cells], fine.normals[cells])
        shares = fine.areas[cells] / np.bincount(owners, fine.areas[cells])[owners]
        columns = self.corner_columns[self.parents[cells]]
        is_known = np.bincount(owners, (columns < 0).any(axis=1)) == 0
        numbers = np.where(is_known, np.cumsum(is_known) - 1, -1)
        used = is_known[owners]
        where = numbers[owners[used]].repeat(columns.shape[1]), columns[used].ravel()
        means = 0
        for direction, values in zip(directions.T, self.record.coefficients.T, strict=False):
            weights = ((shares * direction)[:, None] * hats)[used].ravel()
            means = means + csr_matrix((weights, where), shape=(is_known.sum(), len(values))) @ values
        record = Record(self.record.knots, np.ascontiguousarray(np.transpose(means)[..., None]))
        corner_columns = numbers[:, None].repeat(coarse.cells.shape[1], axis=1)
        return Acceleration(self.key, record, coarse, np.arange(len(coarse.cells)), corner_columns)

    def _weights(self, cells: Array, points: Array, normals: Array) -> tuple[Array, Array]:
        """Return the weights of the corners and of the components, at points in some cells of `surface`."""
        spokes = self.surface.corners[cells] - self.surface.centroids[cells, None]
        offsets = points - self.surface.centroids[cells]
        hats = 1 / spokes.shape[1] + np.einsum("pi,pic->pc", offsets, np.linalg.pinv(spokes, 1e-9))
        normals = normals * folding_signs(self.surface.centroids[cells], self.mirrors)
        return hats, normals if self.record.coefficients.shape[2] > 1 else np.ones((len(cells), 1))

    def at(self, cells: Array, points: Array, normals: Array) -> Callable[[Array | float], Array]:
        """Return the normal acceleration at points on these cells, as a function of the time in seconds."""
        cells = self.parents[cells]
        if (missing := (self.corner_columns[cells] < 0).any(axis=1)).any():
            raise InputError(
                f"{self.key} has no values at {format_point(points[missing.argmax()])} m, where it is used. "
                "Its points must be those of the mesh, in the mesh file's unit. Vertices that healing or the cut at "
                "the ground has added have none."
            )
        columns, slots = np.unique(self.corner_columns[cells], return_inverse=True)
        record = self.part(columns)[0]
        slots = slots.reshape(len(cells), -1)
        hats, direction = self._weights(cells, points, normals)

        def value(time: Array | float) -> Array:
            values = record(time)
            at_corners = values[np.arange(len(cells))[:, None], slots] if np.ndim(time) else values[slots]
            return np.einsum("pc,pci,pi->p", hats, at_corners[..., : direction.shape[1]], direction)

        return value


def match_vibration(
    entry: Vibration, reading: Reading, motion: Motion, mesh: Repaired, parents: Array, metres: float, step: float
) -> Acceleration:
    """Match a measured motion to the mesh, and convert it to an acceleration in SI units.

    `metres` is the mesh file's unit, and `step` is in seconds. `parents` has, for each cell of the run, the cell of
    `mesh` that it is part of.
    """
    values = motion.values.reshape(*motion.values.shape[:2], -1)
    if values.dtype.kind not in "fiu" or values.shape[2] not in (1, 3, mesh.surface.vertices.shape[1]):
        raise InputError(
            f"its values are {values.dtype} of the shape {motion.values.shape}, not real numbers or vectors."
        )
    columns = _match(entry, motion, mesh, metres, reading.mirrors)
    used = np.unique(columns[columns >= 0])
    if not len(used):
        raise InputError("none of its points lies on the mesh. They must be in the mesh file's unit.")
    if not (finite := np.isfinite(values[:, used]).all(axis=2)).all():
        moment, column = np.unravel_index(finite.argmin(), finite.shape)
        raise InputError(
            f"its value {used[column]} (counting from 0) is not finite at the time {motion.times[moment]:g}."
        )
    times = motion.times * (1.0 if entry.rate else time_factor(entry, motion.time_unit, reading)) + entry.delay
    scaled = values[:, used].astype(float) * vibration_factor(entry, motion.unit, reading)
    record = resample(times, scaled, step, _DERIVATIVES[entry.quantity])
    check_timing(times, scaled, step, bool(entry.rate or entry.time_unit or motion.time_unit), reading)
    corner_columns = np.where(columns >= 0, np.searchsorted(used, columns), -1)
    return Acceleration(reading.key, record, mesh.surface, parents, corner_columns, mirrors=reading.mirrors)


def _match(entry: Vibration, motion: Motion, mesh: Repaired, metres: float, mirrors: Mapping[int, int]) -> Array:
    """Return which of the motion's points holds at each corner, or −1, with the shape (cell, corner)."""
    surface = mesh.surface
    count = motion.values.shape[1]
    candidates = {"vertices": mesh.vertex_origins, "cells": mesh.cell_origins}
    if motion.points is not None:
        if len(motion.points) != count:
            raise InputError(f"it has {len(motion.points)} points, but {count} values at each time.")
        tree = cKDTree(motion.points[:, : surface.vertices.shape[1]] * metres)
        for on, targets in (("vertices", surface.vertices), ("cells", surface.centroids)):
            distances, nearest = tree.query(targets * folding_signs(targets, mirrors))
            candidates[on] = np.where(distances <= _SAME_POSITION * surface.typical_edge, nearest, -1)
        fitting = [max(candidates, key=lambda on: len(np.unique(candidates[on])))]
    else:
        fitting = [on for on, size in zip(candidates, mesh.file_sizes, strict=True) if size == count]
        if not fitting or (entry.on and entry.on not in fitting):
            sizes = "{} vertices and {} surface elements".format(*mesh.file_sizes)
            raise InputError(
                f"it has {count} values at each time, but the mesh file has {sizes}. Name their positions in points."
            )
        if len(fitting) > 1 and entry.on is None:
            raise InputError('the mesh file has as many vertices as cells. Set on = "vertices" or "cells".')
    if (on := motion.on or entry.on or fitting[0]) == "vertices":
        return candidates[on][surface.cells]
    return np.repeat(candidates[on][:, None], surface.cells.shape[1], axis=1)
