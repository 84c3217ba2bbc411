"""The records that the stages of a run hand on, and the JSON that is made of them for summary.json."""

from dataclasses import asdict, dataclass
from typing import Any

from parbem.case.case import name_of
from parbem.model.building import outline
from parbem.parallel.memory import peak_memory
from parbem.simulation.job import Job
from parbem.simulation.preparation import Review
from parbem.version import __version__


@dataclass(frozen=True)
class SolverReport:
    """How the time steps of a run were solved.

    Attributes
    ----------
    history : str
        The method that summed the past, "direct" or "fft".
    mode_groups : int
        The number of groups that the ranks were split into.
    reduced_modes : int
        The number of reduced modes that were solved for each source.
    compression_error : float
        The norm of the load outside those reduced modes, relative to that of its random part.
    iterations : int
        The most iterations that the linear solve of a step took.
    estimated_memory_bytes : int
        The peak memory of all ranks, as estimated before the assembly.
    estimated_seconds : float
        The duration, as estimated before the assembly.
    unused_options : list of str
        The PETSc options that no solver has read.
    has_energy : bool
        Whether the formulation defines an energy, so that the checkpoint's record of it has a meaning.
    """

    history: str
    mode_groups: int
    reduced_modes: int
    compression_error: float
    iterations: int
    estimated_memory_bytes: int
    estimated_seconds: float
    unused_options: list[str]
    has_energy: bool


@dataclass(frozen=True)
class EstimatedErrors:
    """The discretisation error of a run's mean, as estimated from a coarser run.

    Attributes
    ----------
    overall : float
        The relative error of the scattered field in the L² norm.
    level : float or None
        The largest error in dB of a level that the run gives: at any frequency of a response, or else overall.
    levels : list or None
        For a response, the largest error in dB at each frequency, or None at one that is beyond reach.
    by_frequency : list or None
        For a response, the relative error at each frequency, or None at one that is beyond reach.
    by_band : list of float or None
        For a run in time that has a spectrum, the error of each band's level, in dB.
    """

    overall: float
    level: float | None = None
    levels: list[float | None] | None = None
    by_frequency: list[float | None] | None = None
    by_band: list[float] | None = None

    def as_json(self) -> dict[str, Any]:
        """Return the errors that exist, under their keys in summary.json."""
        keys = {
            "estimated_error": self.overall,
            "estimated_level_error": self.level,
            "estimated_level_errors": self.levels,
            "estimated_response_errors": self.by_frequency,
            "estimated_band_errors": self.by_band,
        }
        return {key: value for key, value in keys.items() if value is not None}


@dataclass(frozen=True)
class Summary:
    """All that a finished run reports, apart from its sizes and its costs.

    Attributes
    ----------
    solver : SolverReport
        How the steps were solved.
    resumed_at_step : int
        The number of steps that were taken over from an earlier run.
    review : Review
        The repairs, notes and warnings, including those about the solution.
    errors : EstimatedErrors or None
        The discretisation error, if an estimate was asked for and could be made.
    highest_degree_share : float
        The share of the variance that is in the modes of the highest degree.
    energy : float or None
        The energy summed over the steps, if the formulation defines one.
    """

    solver: SolverReport
    resumed_at_step: int
    review: Review
    errors: EstimatedErrors | None
    highest_degree_share: float
    energy: float | None

    def as_json(self, job: Job, peak_bytes: list[int]) -> dict[str, Any]:
        """Return the contents of summary.json, with the time and the leader's memory as they are now.

        `peak_bytes` holds the peak memory of each rank.
        """
        table = _description(job) | {
            "history": self.solver.history,
            "mode_groups": self.solver.mode_groups,
            "directions": self.solver.reduced_modes,
            "compression_error": self.solver.compression_error,
            "iterations": self.solver.iterations,
            "estimated_memory_bytes": self.solver.estimated_memory_bytes,
            "estimated_seconds": self.solver.estimated_seconds,
            "resumed_at_step": self.resumed_at_step,
            **self.review.as_json(),
        }
        if self.errors is not None:
            table |= self.errors.as_json()
        table["highest_degree_share"] = self.highest_degree_share
        if self.energy is not None:
            table["energy"] = self.energy
        return table | _costs(job, peak_bytes)


def _description(job: Job) -> dict[str, Any]:
    """Return the keys that say what was solved, and on how many ranks."""
    model = job.model
    table = {
        "name": name_of(model.case),
        "version": __version__,
        "dimension": model.surface.shape.dimension,
        "triangles": len(model.surface.cells),
        "vertices": len(model.surface.vertices),
        **outline(model),
    }
    if model.case.response:
        table |= {"sources": model.free_field.sources.names, "excitation": asdict(model.free_field.excitation)}
    return table | {"backend": job.backend, "ranks": job.team.size, "threads": job.threads.count}


def _costs(job: Job, peak_bytes: list[int]) -> dict[str, Any]:
    """Return the keys for time and memory. Time that belongs to no phase is charged to "probes"."""
    seconds = job.phases.elapsed
    phases = job.phases.seconds
    memory = [peak_memory(), *peak_bytes[1:]]
    return {
        "seconds": seconds,
        "phase_seconds": phases | {"probes": phases["probes"] + seconds - sum(phases.values())},
        "peak_memory_bytes": sum(memory),
        "rank_memory_bytes": memory,
    }
