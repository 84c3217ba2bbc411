"""Evaluates the response and the maps that a case asks for, from a complete checkpoint."""

import numpy as np

from parbem.arrays import Array
from parbem.evaluation.frequency.scene import Scene
from parbem.evaluation.frequency.source_records import source_records
from parbem.evaluation.frequency.spectral_solution import SpectralSolution, transform_of
from parbem.evaluation.frequency.tasks import as_asked
from parbem.evaluation.maps.over_frequency import OverFrequency
from parbem.evaluation.maps.over_time import OverTime
from parbem.evaluation.maps.survey import MappedField, survey
from parbem.evaluation.time.radiator import Radiator
from parbem.model.building import outline
from parbem.model.response.schedule import BEYOND_REACH
from parbem.parallel.choice import open_backend
from parbem.parallel.failure import all_or_none
from parbem.results.stored_run import analysis_of
from parbem.simulation.job import Job
from parbem.storage.level_map import LevelMap
from parbem.storage.solution import Solution


class Requests:
    """The frequency response of a run, and the means to make its maps.

    Making it is collective, and evaluates the response. Only the leader passes a solution. `solved` is the basis of the
    reduced modes that were solved, as (mode, reduced mode).

    Attributes
    ----------
    basis : ndarray
        The basis of the response, as (mode, reduced mode). With random positions it is the identity.
    spectral : SpectralSolution or None
        The solution in the frequency domain, if the case asks for a response.
    response : dict of str to ndarray
        The arrays of the response by their names in result.h5. It is empty if the case asks for none.
    """

    def __init__(self, job: Job, solution: Solution | None, solved: Array) -> None:
        self._job, self._solution, self._solved = job, solution, solved
        model = job.model
        self.basis = np.eye(len(solved)) if model.free_field.has_random_positions else solved
        self.spectral: SpectralSolution | None = None
        self.response: dict[str, Array] = {}
        if model.case.response:
            with job.phases("response") as advance:
                frequencies = model.case.response.hertz
                reachable = np.minimum(frequencies, BEYOND_REACH * model.highest_frequency)
                self.spectral, records = self._to_frequency_domain(reachable)
                with job.team.together():
                    task, directions = as_asked(self.spectral.scene, model.probes)
                found = {"frequencies": frequencies, "limits": self.spectral.limits(frequencies)}
                self.response = found | records | directions | self.spectral.map(task, frequencies, None, advance)

    def maps(self, radiator: Radiator) -> list[LevelMap]:
        """Return the level maps that the case asks for. The call is collective."""
        job, model = self._job, self._job.model
        found: list[LevelMap] = []
        if not (entries := model.case.maps):
            return found
        analysis = analysis_of(model.case, outline(model))
        with job.phases("maps") as advance, open_backend(job.backend, job.team) as backend, all_or_none(job.team):
            for entry in entries:
                mapped_field: MappedField = (
                    OverFrequency(entry, self.spectral)
                    if self.spectral
                    else OverTime(
                        entry, model.case, model.formulation, analysis, radiator, self._solution, backend, job.threads
                    )
                )
                found.append(survey(entry, [mapped_field], job.team))
                advance(len(found) / len(entries))
        return found

    def _to_frequency_domain(self, frequencies: Array) -> tuple[SpectralSolution, dict[str, Array]]:
        """Return the solution in the frequency domain, and the source records that are stored with it."""
        model, team = self._job.model, self._job.team
        transform = None
        with team.together():
            scene = Scene(model.case, model.free_field, model.surface, model.formulation, self._solved)
            if self._solution is not None:
                transform = transform_of(self._solution, scene)
        records = team.on_leader(lambda: source_records(model, self.basis, frequencies))
        resolved = {"mesh": model.mesh_frequency, "step": model.step_frequency}
        signals = records["signals"]
        has_gap = model.narrow_gap is not None
        spectral = SpectralSolution(
            scene, self._solution, transform, signals, resolved, has_gap, team, self._job.threads
        )
        return spectral, records
