"""The evaluation of one run from its stored solution on the surface."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parbem.arrays import Array
from parbem.boundaries.formulations import FORMULATIONS, FormulationKind
from parbem.case.case import Case
from parbem.case.requests import REFERENCES, Map
from parbem.chaos.expansion import Expansion
from parbem.errors import InputError
from parbem.levels.analysis import Analysis
from parbem.levels.decay import Decay
from parbem.mesh.queries import airless
from parbem.model.free_field import FreeField, build_free_field, make_chaos
from parbem.model.names import Records
from parbem.parallel.scipy_backend import ScipyBackend
from parbem.parallel.team import Team
from parbem.parallel.threads import Threads, spare_cores, start_threads
from parbem.results.field import TotalField, make_field
from parbem.results.reverberation import room_decay
from parbem.sources.excitation import Excitation
from parbem.sources.measured.loading import Measured
from parbem.storage.folder import RESULT
from parbem.storage.hdf import open_file
from parbem.storage.result_file import Contents
from parbem.storage.solution import Solution

# These are imported where they are used, so that a result opens without loading the kernels.
if TYPE_CHECKING:
    from parbem.evaluation.frequency.scene import Scene
    from parbem.evaluation.frequency.spectral_solution import SpectralSolution
    from parbem.evaluation.frequency.transform import Transform
    from parbem.evaluation.maps.survey import MappedField
    from parbem.evaluation.surface_pressure import SurfacePressure
    from parbem.evaluation.time.radiator import Radiator
    from parbem.results.response.run_responses import RunResponses


class StoredRun:
    """One run in a result.h5: the only one, or that at a collocation point. No method is collective.

    The file is open only while something is evaluated.

    Parameters
    ----------
    folder : Path
        The folder that holds result.h5.
    contents : Contents
        The small parts of the run, which have been read from the file.
    case : Case
        The case that was solved.
    keep_alive : object, optional
        An object that must live as long as the file may be read, such as its temporary folder.

    Attributes
    ----------
    summary : dict
        The summary of this run.
    probes : TotalField
        The pressure at the probes in pascals, as (time, probe).
    """

    def __init__(self, folder: Path, contents: Contents, case: Case, keep_alive: Any = None) -> None:
        self._folder = folder.absolute()
        self._contents = contents
        self._case = case
        self._keep_alive = keep_alive
        self._chaos = make_chaos(case)
        self.summary: dict[str, Any] = json.loads(contents.summary)
        analysis = replace(analysis_of(case, self.summary), airless=airless(contents.surface, contents.points))
        total, scattered = (Expansion(self._chaos, *factors) for factors in contents.probes)
        self.probes = make_field(total, scattered, contents.times, contents.points, analysis)

    @cached_property
    def layers(self) -> tuple[str, ...]:
        """The names of the layer potentials whose densities can be read."""
        with self._solution() as solution:
            return tuple(solution.shown)

    def density(self, step: int, layer: str) -> Expansion:
        """Return the density of one of the `layers` in a time step, for each cell or vertex."""
        with self._solution() as solution:
            return Expansion(self._chaos, solution.basis, solution.window(solution.shown[layer], step - 1, step)[:, 0])

    def field(self, points: Array) -> TotalField:
        """Return the pressure in pascals as (time, point), at points that are (point, axis) in metres."""
        radiator = self._radiator()
        with self._solution_and_threads() as (solution, threads):
            scattered = radiator.scattered(solution, points, ScipyBackend(Team()), threads)
        analysis = replace(self.probes.analysis, left_out=(), airless=airless(self._contents.surface, points))
        return make_field(radiator.total(scattered, points), scattered, self._contents.times, points, analysis)

    def surface_pressure(self, towards: Array | None, step: int | None) -> "SurfacePressure":
        """Return the pressure on the cells in a time step, by default one in which it is high."""
        from parbem.evaluation.surface_pressure import Walls

        with self._solution_and_threads() as (solution, threads):
            walls = Walls(self._radiator(), self._case, self._formulation, solution, threads)
            return walls.pressure(step or walls.peak_step(self._contents.peak_step), towards)

    def decay(self) -> Decay:
        """Return the decay times, the clarity and the decay curves at the probes."""
        contents = self._contents
        transform = self._scene_and_transform[1] if self._case.response else None
        return room_decay(self.probes, self._case, contents.surface, self.summary, contents.load_sizes, transform)

    def responses(self) -> "RunResponses":
        """Return the frequency responses to the sources of a run whose case has [response]."""
        from parbem.results.response.run_responses import RunResponses

        basis = self.probes.scattered.basis
        random = Expansion(self._chaos, basis, basis[:0])
        return RunResponses(self._case, self._contents.points, self._contents.response, random, self._spectral_solution)

    @contextmanager
    def mapped_field(self, entry: Map, like: Any = None) -> Iterator["MappedField"]:
        """Yield the field of a map. In a study, `like` is that of the first run, whose frequencies all others take."""
        from parbem.evaluation.maps.over_frequency import OverFrequency
        from parbem.evaluation.maps.over_time import OverTime

        if self._case.response:
            with self._spectral_solution() as spectral:
                yield OverFrequency(entry, spectral, like)
        else:
            with self._solution_and_threads() as (solution, threads):
                backend = ScipyBackend(Team())
                yield OverTime(
                    entry,
                    self._case,
                    self._formulation,
                    self.probes.analysis,
                    self._radiator(),
                    solution,
                    backend,
                    threads,
                )

    @property
    def _formulation(self) -> FormulationKind:
        return FORMULATIONS[self.summary["formulation"]]

    def _radiator(self) -> "Radiator":
        from parbem.evaluation.time.radiator import Radiator

        return Radiator(self._free_field(), self._contents.surface, self._case.solver)

    def _free_field(self) -> FreeField:
        """Build the free field as the run did, from the records in the file."""
        contents, summary = self._contents, self.summary
        names = [name for name, entry in self._case.materials.items() if entry.model == "impedance"]
        measured = Measured(contents.signals, impedances=dict(zip(names, contents.impedances, strict=True)))
        return build_free_field(
            self._case,
            contents.surface,
            Records(measured, contents.fields),
            summary["step"],
            summary["steps"],
            Excitation(**summary.get("excitation", {})),
            summary.get("time_scheme"),
        )

    @cached_property
    def _scene_and_transform(self) -> tuple["Scene", "Transform"]:
        from parbem.evaluation.frequency.scene import Scene
        from parbem.evaluation.frequency.spectral_solution import transform_of

        with self._solution() as solution:
            scene = Scene(self._case, self._free_field(), self._contents.surface, self._formulation, solution.basis)
            return scene, transform_of(solution, scene)

    @contextmanager
    def _spectral_solution(self) -> Iterator["SpectralSolution"]:
        from parbem.evaluation.frequency.spectral_solution import SpectralSolution

        resolved = {limit: self.summary[f"{limit}_frequency"] for limit in ("mesh", "step")}
        with self._solution_and_threads() as (solution, threads):
            scene, transform = self._scene_and_transform
            signals = self._contents.response["signals"]
            has_gap = self.summary.get("narrow_gap", False)
            yield SpectralSolution(scene, solution, transform, signals, resolved, has_gap, Team(), threads)

    @contextmanager
    def _solution_and_threads(self) -> Iterator[tuple[Solution, Threads]]:
        with self._solution() as solution, start_threads(spare_cores(Team())) as threads:
            yield solution, threads

    @contextmanager
    def _solution(self) -> Iterator[Solution]:
        """Open the file and yield the solution, unless another run has overwritten it."""
        with open_file(self._folder / RESULT, "result") as file:
            group = file.get(self._contents.group)
            if group is None or group["summary"][()] != self._contents.summary:
                raise InputError(f"A later run has replaced the result in {self._folder}. Open it again.")
            yield Solution(group["solution"])


@contextmanager
def mapped_fields(runs: list[StoredRun], entry: Map) -> Iterator[list["MappedField"]]:
    """Yield the field of a map for each run. Their files stay open meanwhile."""
    with ExitStack() as stack:
        first = stack.enter_context(runs[0].mapped_field(entry))
        others = [stack.enter_context(run.mapped_field(entry, like=first)) for run in runs[1:]]
        yield [first, *others]


def analysis_of(case: Case, summary: dict[str, Any]) -> Analysis:
    """Return the case's settings for levels, with the frequencies that the run resolves. All points count as in air."""
    spectrum = case.spectrum
    default_weighting = "A" if spectrum.reference == "air" else "Z"
    return Analysis(
        window=spectrum.window,
        start=spectrum.start,
        mesh_frequency=summary["mesh_frequency"],
        step_frequency=summary["step_frequency"],
        damping_frequency=summary.get("damping_frequency", float("inf")),
        has_narrow_gap=summary.get("narrow_gap", False),
        left_out=tuple(spectrum.leave_out),
        bands=spectrum.bands,
        weighting=spectrum.weighting or default_weighting,
        reference=REFERENCES[spectrum.reference],
    )
