"""Complex frequency responses with their statistics."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from parbem.arrays import Array
from parbem.chaos.expansion import Expansion
from parbem.chaos.statistics import Sobol
from parbem.errors import InputError
from parbem.exports.frd import write_frd
from parbem.levels.blend import Blend
from parbem.levels.derived import Derived, decibels
from parbem.results.ensemble import Collocated
from parbem.text import format_point


def check_points(points: Any, count: int) -> None:
    """Raise InputError unless `points` is an index, or several indices, into `count` points."""
    if not all(isinstance(point, int | np.integer) and -count <= point < count for point in np.ravel(points)):
        raise InputError(f"There is no point {points}. There are {count:,}, which count from 0.")


@dataclass(frozen=True, eq=False)
class Transfer:
    """The random complex pressure in pascals for a unit of excitation, with the time factor exp(jωt).

    Values are NaN at frequencies above twice what the mesh or the step resolves.

    Attributes
    ----------
    frequencies : ndarray, shape (frequency,)
        The frequencies in hertz.
    points : ndarray, shape (point, axis)
        The positions in metres.
    limits : ndarray of str, shape (frequency,)
        "" where a frequency is resolved, or else why it is not: "mesh", "step", "gap", "duration", "resonance" or
        "damping".
    """

    frequencies: Array
    points: Array
    limits: Array
    # The complex values are (frequency, point, reduced mode).
    _coefficients: Array
    # This expansion has no entries. It carries the chaos, the basis of the reduced modes, and their samples.
    _random: Expansion
    # Sound pressure levels in files refer to this many pascals.
    _reference: float
    # In a study, these are the responses at the collocation points, of which this one is the blend.
    _collocated: "Collocated[Transfer] | None" = field(default=None, kw_only=True)

    @property
    def resolved(self) -> Array:
        """Whether each frequency is resolved, as (frequency,)."""
        return self.limits == ""

    @property
    def mean(self) -> Array:
        """The complex mean, as (frequency, point)."""
        return self._coefficients @ self._random.basis[0]

    @property
    def std(self) -> Array:
        """The standard deviation of the complex value, √E|p − mean|², as (frequency, point)."""
        return np.sqrt(self._real_and_imaginary.variance.sum(axis=0))

    @property
    def modes(self) -> Array:
        """The complex coefficients of the polynomial chaos, as (frequency, point, mode)."""
        return self._coefficients @ self._random.basis.T

    def realisation(self, /, **values: Any) -> Array:
        """Return the response for one value of each random variable.

        Parameters
        ----------
        **values : float or array_like
            The value of each random variable, by its name. A random field takes one for each of its terms.

        Returns
        -------
        ndarray, shape (frequency, point)
            The complex values.
        """
        return self._coefficients @ self._random.reduced_modes_at(values)

    def sobol(self, over: Any = ()) -> Sobol:
        """Return the Sobol indices of the complex value.

        Parameters
        ----------
        over : int or tuple of int, optional
            The axes over which variances are summed first: 0 for the frequencies, and 1 for the points.

        Returns
        -------
        Sobol
            The first-order and the total index of each variable, as (frequency, point) without the axes `over`.
        """
        known = replace(self, _coefficients=np.nan_to_num(self._coefficients))
        # The real and the imaginary part are a new first axis, which is always summed.
        axes = [axis % 2 + 1 for axis in np.ravel(over).astype(int).tolist()]
        return known._real_and_imaginary.sobol((0, *axes))

    @cached_property
    def level(self) -> Derived:
        """The level of the magnitude in dB re 1, with its statistics, as (frequency, point)."""
        flat = self._flat

        def levels(entries: Array, samples: Array) -> Array:
            return decibels((flat[entries].real @ samples) ** 2 + (flat[entries].imag @ samples) ** 2)

        direct = self._derived(levels)
        if self._collocated is None:
            return direct
        blend = self._collocated.blend
        tail = self._real_and_imaginary.squares(blend.highest).sum(axis=0)
        return blend.levels([part.level for part in self._collocated.parts], direct, tail)

    @cached_property
    def phase(self) -> Derived:
        """The phase in degrees, within 180 of that of the mean, with its statistics, as (frequency, point)."""
        flat = self._flat
        of_mean = np.angle(self.mean).reshape(-1, 1)

        def phases(entries: Array, samples: Array) -> Array:
            return np.degrees(of_mean[entries] + np.angle(flat[entries] * np.exp(-1j * of_mean[entries]) @ samples))

        return self._derived(phases)

    def write_frd(self, path: str | PathLike[str], point: int = 0, values: dict[str, float] | None = None) -> None:
        """Write the response at one point as an FRD file, which programs for loudspeaker design read.

        Each line has a frequency in hertz, the sound pressure level in dB for an excitation of rms 1, and the phase
        in degrees.

        Parameters
        ----------
        path : str or path
            The file to write.
        point : int, default 0
            The index of the point, or of the direction of a far field.
        values : dict, optional
            A value for each random variable, by its name, to write that realisation. By default the mean is written.
        """
        check_points(point, len(self.points))
        response = self.mean if values is None else self.realisation(**values)
        about = [f"parbem: {self._description(point)}"]
        write_frd(Path(path), self.frequencies, response[:, point], self.limits, self._reference, about)

    def _description(self, point: int) -> str:
        return f"the response at {format_point(self.points[point])} m"

    @property
    def _flat(self) -> Array:
        return self._coefficients.reshape(-1, self._coefficients.shape[-1])

    @property
    def _real_and_imaginary(self) -> Expansion:
        return replace(self._random, coefficients=np.stack([self._coefficients.real, self._coefficients.imag]))

    def _derived(self, values: Callable[[Array, Array], Array]) -> Derived:
        return Derived.of(self._coefficients.shape[:-1], self._random, values)


@dataclass(frozen=True, eq=False)
class TotalTransfer(Transfer):
    """The sum of the incident and the scattered complex pressure, as (frequency, point).

    Attributes
    ----------
    scattered : Transfer
        The pressure that the surface scatters or radiates.
    incident : Transfer
        The pressure of the incident waves alone, with their reflection in the ground.
    """

    scattered: Transfer
    incident: Transfer

    @property
    def insertion_loss(self) -> Derived:
        """The level of the incident pressure less that of the total pressure, in dB, as (frequency, point)."""
        return self.incident.level - self.level


@dataclass(frozen=True, eq=False)
class FarField(Transfer):
    """The far-field pattern F, as (frequency, direction).

    At a large distance r from the origin the pressure tends to F·exp(−jkr)/r, so F is in Pa·m for a unit of
    excitation. In a cross-section it tends to F·exp(−jkr)/√r, and F is in Pa·√m.
    """

    # For each frequency, this is the level that F would have if the power went evenly in all directions.
    _isotropic_level: Derived | None = None

    @property
    def directions(self) -> Array:
        """The unit vectors of the directions, as (direction, axis). They are the same array as `points`."""
        return self.points

    @cached_property
    def directivity_index(self) -> Derived:
        """The level of |F|² over its mean on the whole sphere or circle, in dB, as (frequency, direction).

        For a target strength it raises InputError.
        """
        if self._isotropic_level is None:
            raise InputError("Echoes from several directions have no directivity index.")
        return self.level - self._isotropic_level

    def _description(self, point: int) -> str:
        return f"the far field towards {format_point(self.points[point])}, at 1 m and less the delay of that metre"


def blended_transfer(blend: Blend, parts: list[Any]) -> Any:
    """Blend the responses at the collocation points into one of the same class."""
    first = parts[0]
    whole = blend.linear([part._real_and_imaginary for part in parts])
    changes: dict[str, Any] = {
        "limits": worst_limits([part.limits for part in parts]),
        "_coefficients": whole.coefficients[0] + 1j * whole.coefficients[1],
        "_random": replace(whole, coefficients=whole.basis[:0]),
        "_collocated": Collocated(blend, parts),
    }
    if isinstance(first, TotalTransfer):
        changes["scattered"] = blended_transfer(blend, [part.scattered for part in parts])
        changes["incident"] = blended_transfer(blend, [part.incident for part in parts])
    if isinstance(first, FarField) and first._isotropic_level is not None:
        changes["_isotropic_level"] = blend.levels([part._isotropic_level for part in parts])
    return replace(first, **changes)


def worst_limits(of_runs: list[Array]) -> Array:
    """Return the limits of a study from those of the runs at its collocation points, which have one shape.

    "duration" and "resonance" count in any run. Other limits, such as the mesh and the step, count only in the
    first, since the farthest collocation points are rare realisations.
    """
    limits = np.array(of_runs)
    counts = np.isin(limits, ("duration", "resonance"))
    counts[0] = limits[0] != ""
    return np.take_along_axis(limits, counts.argmax(axis=0)[None], 0)[0]
