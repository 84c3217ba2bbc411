"""`Response`, the frequency response of a run or a study to one source."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import TypeAdapter, ValidationError

from parbem.arrays import Array
from parbem.case.directions import Directions
from parbem.case.validation import explain
from parbem.errors import InputError
from parbem.levels.blend import Blend
from parbem.levels.derived import Derived
from parbem.results.ensemble import Ensemble
from parbem.results.response.impulse import Impulse, blended_impulses
from parbem.results.response.run_responses import RunResponses
from parbem.results.response.transfer import FarField, TotalTransfer, blended_transfer


@dataclass(frozen=True, eq=False)
class Responses:
    """What the responses to all sources of a result share.

    Attributes
    ----------
    frequencies : ndarray, shape (frequency,)
        The case's frequencies in hertz.
    limits : ndarray of str, shape (source, frequency)
        "" where a frequency is resolved, or else why it is not.
    runs : Ensemble of RunResponses
        The responses of each run.
    """

    frequencies: Array
    limits: Array
    runs: Ensemble[RunResponses]

    @property
    def has_echoes(self) -> bool:
        """Whether the result has a target strength."""
        return self.runs.first.has_echoes

    @cached_property
    def target_strength(self) -> FarField:
        """The far field of each plane wave's echo, back in the direction that it came from, as (frequency, wave)."""
        return self.runs.combine(RunResponses.target_strength, blended_transfer)

    @cached_property
    def impulses_at_probes(self) -> list[Impulse]:
        """The impulse response of each source at the probes."""
        return self.impulses(range(len(self.limits)), None)

    def impulses(self, sources: range, points: ArrayLike | None) -> list[Impulse]:
        """Evaluate the impulse response of each of some sources, at the probes if `points` is None."""
        return self.runs.combine(lambda run: run.impulses(sources, points), blended_impulses)


@dataclass(frozen=True, eq=False)
class Response:
    """The frequency response to one source, for a unit of `excitation` and with the time factor exp(jωt).

    The properties hold what the case asked for. The methods evaluate the stored solution on the surface anew. They
    do not solve again, and are not collective.

    Attributes
    ----------
    source : str
        The name of the source.
    shared : Responses
        What the responses to all sources of the result share.
    """

    source: str
    _number: int
    shared: Responses

    @property
    def frequencies(self) -> Array:
        """The case's frequencies in hertz, as (frequency,) in rising order."""
        return self.shared.frequencies

    @property
    def limits(self) -> Array:
        """For each frequency, "" if it is resolved, or else why not.

        That is "mesh", "step", "gap", "duration", "resonance" or "damping".
        """
        return self.shared.limits[self._number]

    @property
    def resolved(self) -> Array:
        """Whether each frequency is resolved, as (frequency,)."""
        return self.limits == ""

    @cached_property
    def probes(self) -> TotalTransfer:
        """The complex total pressure at the probes in pascals, as (frequency, probe)."""
        return self._runs.combine(lambda run: run.at_probes(self._number), blended_transfer)

    @cached_property
    def far_field(self) -> FarField:
        """The far field in the case's directions, as (frequency, direction). Without them it raises InputError."""
        return self._runs.combine(lambda run: run.far_field(self._number), blended_transfer)

    @property
    def radiates(self) -> bool:
        """Whether sound can reach infinity, which it cannot from a closed room."""
        return self._runs.first.radiates

    @cached_property
    def power(self) -> Derived:
        """The sound power level in dB re 1 pW for an excitation of rms 1, as (frequency,).

        In a cross-section it is that of a metre's length. For a closed room it raises InputError.
        """
        return self._runs.combine(lambda run: run.power(self._number), Blend.levels)

    @cached_property
    def efficiency(self) -> Derived | None:
        """The radiation efficiency in dB, which is 10 log₁₀ of the power over ρc∫|v|², as (frequency,).

        It is None unless the source is the motion of walls alone, and for a closed room.
        """
        return self._runs.combine(lambda run: run.efficiency(self._number), _blended_efficiency)

    def at(self, points: ArrayLike, frequencies: ArrayLike | None = None) -> TotalTransfer:
        """Evaluate the pressure at other points than the probes.

        Parameters
        ----------
        points : array_like, shape (point, axis) or (axis,)
            The positions in metres.
        frequencies : array_like, optional
            The frequencies in hertz, above 0 and up to the case's highest. By default they are the case's.

        Returns
        -------
        TotalTransfer
            The complex total pressure in pascals, as (frequency, point).
        """
        return self._runs.combine(lambda run: run.at(self._number, points, frequencies), blended_transfer)

    def towards(self, directions: Any = None, frequencies: ArrayLike | None = None, total: bool = False) -> FarField:
        """Evaluate the far field in any directions.

        Parameters
        ----------
        directions : array_like, str, list of str or dict, optional
            The directions as in `far_field.directions` of a case: vectors as (direction, axis), a sweep such as "xy"
            or "sphere", or one with its step in degrees such as ``{"over": "xy", "step": 30}``. The default is
            ``["xy", "xz"]``, or "circle" in a cross-section.
        frequencies : array_like, optional
            The frequencies in hertz, above 0 and up to the case's highest. By default they are the case's.
        total : bool, default False
            Whether the direct sound of point sources is added to what the surface scatters or radiates.

        Returns
        -------
        FarField
            The complex far field, as (frequency, direction).

        Raises
        ------
        InputError
            If a direction points into the ground, or the result is of a closed room.
        """
        checked = _checked_directions(directions)
        return self._runs.combine(lambda run: run.towards(self._number, checked, frequencies, total), blended_transfer)

    def impulse(self, points: ArrayLike | None = None) -> Impulse:
        """Evaluate the impulse response of the total pressure, limited to the band of the case's frequencies.

        Parameters
        ----------
        points : array_like, shape (point, axis) or (axis,), optional
            The positions in metres, by default those of the probes.

        Returns
        -------
        Impulse
            The response in pascals for each unit of excitation and second, as (time, point).
        """
        if points is None and len(self.shared.limits) == 1:
            return self.shared.impulses_at_probes[0]
        (impulse,) = self.shared.impulses(range(self._number, self._number + 1), points)
        # The run has given this warning only if it had probes.
        if impulse.warning and not len(self._runs.first.probes):
            logging.getLogger("parbem").warning(impulse.warning)
        return impulse

    @property
    def _runs(self) -> Ensemble[RunResponses]:
        return self.shared.runs


def _checked_directions(directions: Any) -> Any:
    """Validate directions as those of a case are validated. None stays None."""
    if directions is None:
        return None
    given = directions.tolist() if isinstance(directions, np.ndarray) else directions
    try:
        return TypeAdapter(Directions).validate_python(given)
    except ValidationError as error:
        raise InputError(f"directions: {explain(error, given).removeprefix('the case: ')}") from None


def _blended_efficiency(blend: Blend, parts: list[Derived | None]) -> Derived | None:
    """Blend the efficiencies at the collocation points, or return None if any of them has none."""
    known = [part for part in parts if part is not None]
    return blend.levels(known) if len(known) == len(parts) else None
