"""Estimates a run's discretisation error from its difference to a coarser run."""

import logging
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from parbem.arrays import Array
from parbem.chaos.compression import ReducedModes
from parbem.errors import InputError, SolveError
from parbem.model.coarser import CoarserModel
from parbem.results.field import TotalField
from parbem.simulation.job import Job
from parbem.simulation.phases import Phases
from parbem.simulation.probing import radiating
from parbem.simulation.requests import Requests
from parbem.simulation.solving import solve_to_the_end
from parbem.simulation.summary import EstimatedErrors


@dataclass(frozen=True)
class CoarseField:
    """The mean scattered field of the coarser run.

    Attributes
    ----------
    mean : ndarray
        The pressure in pascals as (time, probe), at every second time of the fine run. For a response it is complex,
        as (frequency, source and point).
    excess : float
        How many times the fine run's error the two runs are expected to differ by.
    """

    mean: Array
    excess: float

    def errors(self, probes: TotalField, response: Mapping[str, Array]) -> EstimatedErrors:
        """Return the estimated errors of the fine run, from its probes or, if it has one, its response."""
        return self._of_the_response(probes, response) if response else self._over_time(probes)

    def _of_the_response(self, probes: TotalField, response: Mapping[str, Array]) -> EstimatedErrors:
        fine = _response_mean(response, probes.scattered.basis, probes.analysis.airless)
        wrong, whole = (np.sum(np.abs(values) ** 2, axis=1) for values in (self.mean - fine, fine))
        known = np.isfinite(wrong)
        errors = np.sqrt(wrong / np.maximum(whole, 1e-300)) / self.excess
        overall = float(np.sqrt(np.average(errors[known] ** 2, weights=whole[known] + 1e-300)))
        total = fine
        if len(probes.points) > len(probes.analysis.airless):
            total = fine + _at_the_probes(response["incident"], probes.scattered.basis, probes.analysis.airless)
        levels = self._decibels(*(np.abs(one) ** 2 for one in (total, total - fine + self.mean, self.mean - fine)))
        listed = (np.where(known, values, np.array(None)).tolist() for values in (levels.max(axis=1), errors))
        return EstimatedErrors(overall, float(levels[known].max()), *listed)

    def _decibels(self, fine: Array, coarse: Array, difference: Array) -> Array:
        """Return the error of levels, from the mean squares of the two runs' total fields and of their difference.

        A shift of phase counts like one of level, since it becomes one at the next frequency or position.
        """
        fine, coarse = np.maximum(fine, 1e-300), np.maximum(coarse, 1e-300)
        of_the_level = 10 * np.abs(np.log10(coarse / fine)) / self.excess
        return np.maximum(of_the_level, 20 * np.log10(1 + np.sqrt(difference / fine) / self.excess))

    def _over_time(self, probes: TotalField) -> EstimatedErrors:
        from scipy.interpolate import make_interp_spline

        fine = probes.scattered.mean
        in_air = np.ones(len(probes.points), bool)
        in_air[list(probes.analysis.airless)] = False
        common = fine[::2, in_air]
        relative = np.linalg.norm(self.mean[: len(common), in_air] - common) / (np.linalg.norm(common) or 1.0)
        overall = float(relative) / self.excess
        if not len(probes.spectrum().counted):
            return EstimatedErrors(overall)
        between = make_interp_spline(2 * np.arange(len(self.mean)), self.mean, min(7, len(self.mean) - 1))
        difference = between(np.arange(len(fine))) - fine
        fields = [_as_field(probes, values) for values in (probes.mean, probes.mean + difference, difference)]
        bands = self._decibels(*(field.spectrum().average.mean_square[:, 0] for field in fields))
        levels = self._decibels(*(field.spectrum("overall").mean_square[0] for field in fields))
        return EstimatedErrors(overall, float(levels[probes.spectrum().counted].max()), by_band=bands.tolist())


def _response_mean(response: Mapping[str, Array], basis: Array, airless: Collection[int]) -> Array:
    """Return the mean scattered response at the probes in the air, or in the far field if there are none."""
    near = _at_the_probes(response["scattered"], basis, airless)
    return near if near.size or "far_field" not in response else _at_the_probes(response["far_field"], basis, ())


def _at_the_probes(values: Array, basis: Array, airless: Collection[int]) -> Array:
    """Return the mean of a response of (source, frequency, point, reduced mode), as (frequency, source and point)."""
    return np.hstack(list(np.delete(values, list(airless), axis=2) @ basis[0]))


def _as_field(probes: TotalField, values: Array) -> TotalField:
    """Return a pressure of (time, probe) as a field whose levels are taken like those of the probes."""
    return replace(probes, basis=np.eye(len(probes.chaos), 1), coefficients=values[..., None])


def solve_coarser_model(job: Job, companion: CoarserModel) -> CoarseField | str:
    """Return the field of the coarser run, or a warning if that run fails. The call is collective."""
    team, model = job.team, companion.model
    with job.phases("companion") as advance, ExitStack() as stack:
        folder = team.on_leader(lambda: stack.enter_context(TemporaryDirectory(prefix="parbem-")))
        phases = Phases(lambda phase, share: advance(share) if phase == "marching" and share < 1 else None)
        coarse_job = Job(model, replace(job.resources, folder=Path(folder), phases=phases), job.backend)
        probe_positions = model.free_field.probe_positions
        # Independent modes do not affect the mean.
        modes = len(model.chaos)
        needed = modes if model.coupled or probe_positions.moving else 1
        for_the_mean = ReducedModes(np.eye(modes, needed), 0.0)
        try:
            solved = solve_to_the_end(coarse_job, lambda _: for_the_mean, None)
        except (SolveError, InputError) as error:
            warning = f"There is no estimate of the error, since the coarser run failed. {error}"
            if team.leads:
                logging.getLogger("parbem").warning(warning)
            return warning
        with radiating(solved.job) as (solution, _, scattered):
            asked = Requests(solved.job, solution, scattered.basis)
            if asked.response:
                return CoarseField(_response_mean(asked.response, asked.basis, companion.airless), companion.excess)
            return CoarseField(probe_positions.folded(scattered.coefficients) @ scattered.basis[0], companion.excess)
