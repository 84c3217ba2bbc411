"""Sound pressure levels. The mean of a level is not the level of the mean, so they are taken sample by sample."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from parbem.arrays import Array
from parbem.chaos.basis import Chaos
from parbem.chaos.statistics import BySamples
from parbem.errors import InputError
from parbem.levels.derived import Derived, Squares


@dataclass(frozen=True, eq=False)
class Levels(BySamples):
    """Random sound pressure levels in decibels, or differences of two such levels, as an array of (band, point).

    The statistics come from samples of the field's expansion. There are also `quantile`, `exceedance`, `realisation`
    and `sobol`. Subtracting levels of the same shape gives their difference in each sample, such as an insertion loss.

    Attributes
    ----------
    frequencies : ndarray of shape (band,)
        The centres of the bands, in hertz. An overall level has NaN.
    limits : ndarray of str, of shape (band,)
        For each band "" if it is resolved, or else what limits it: "mesh", "step", "damping", "gap" or "duration".
    resolved : ndarray of bool, of shape (band,)
        Whether each band is resolved.
    counted : ndarray of int
        The numbers of the points that count in the average.
    average : Levels
        The level of the mean square over those points, with the shape (band, 1).
    mean, std : ndarray of shape (band, point)
        The mean and the standard deviation of the levels, in decibels.
    mean_square : ndarray of shape (band, point)
        The expected mean square of the pressure, in Pa².
    squares : Squares
        The random mean squares, in Pa².
    reference : float
        The pressure that has the level 0 dB, in pascals.
    """

    frequencies: Array
    limits: Array
    counted: Array
    squares: Squares
    reference: float
    _less: "Levels | None" = None  # It is subtracted sample by sample.

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of bands and of points."""
        return self._own.shape

    @property
    def resolved(self) -> Array:
        """Whether the mesh, the step and the duration resolve each band."""
        return self.limits == ""

    @property
    def mean_square(self) -> Array:
        """The expected mean square in Pa², as (band, point). For a difference it is that of the first level."""
        return self.squares.expected

    @cached_property
    def average(self) -> "Levels":
        """The level of the mean square over the points that count, as one point.

        Raises
        ------
        InputError
            If no point counts.
        """
        if not len(self.counted):
            raise InputError("There is no average, since no point in the air counts in it.")
        return self._changed(
            lambda forms: forms[:, self.counted].mean(axis=1, keepdims=True),
            counted=np.zeros(1, int),
            _less=self._less and self._less.average,
        )

    def __sub__(self, other: "Levels") -> "Levels":
        """Return the difference in decibels, sample by sample."""
        return replace(self, _less=other)

    def only(self, bands: slice) -> "Levels":
        """Return the levels in some of the bands.

        Parameters
        ----------
        bands : slice
            The bands to keep, by their indices.

        Returns
        -------
        Levels
            The levels in those bands, at all points.
        """
        return self._changed(
            lambda forms: forms[bands],
            frequencies=self.frequencies[bands],
            limits=self.limits[bands],
            _less=self._less and self._less.only(bands),
        )

    def times(self, factor: float) -> "Levels":
        """Return the levels of mean squares that are so many times as large.

        Parameters
        ----------
        factor : float
            The factor on the mean squares. A duration in seconds gives the exposure level re 1 s.

        Returns
        -------
        Levels
            The levels, raised by 10 lg(factor) decibels.
        """
        return self._changed(lambda forms: factor * forms)

    @property
    def chaos(self) -> Chaos:
        """The polynomial basis, which knows the random variables."""
        return self._own.chaos

    def at(self, entries: Array, germs: Array | None) -> Array:
        """Return samples of some of the levels.

        Parameters
        ----------
        entries : ndarray of shape (entry,)
            The indices into the flattened (band, point).
        germs : ndarray or None
            The samples of the standardised random variables, as `chaos.sample` gives them, or None for the usual ones.

        Returns
        -------
        ndarray of shape (entry, sample)
            The levels, in decibels.
        """
        levels = self._own.at(entries, germs)
        return levels - self._less.at(entries, germs) if self._less else levels

    @property
    def _size_of_a_sample(self) -> int:
        return self._own._size_of_a_sample

    @cached_property
    def _own(self) -> Derived:
        return self.squares.levels(self.reference**2)

    def _changed(self, change: Callable[[Array], Array], **others: Any) -> "Levels":
        return replace(self, squares=self.squares.changed(change), **others)
