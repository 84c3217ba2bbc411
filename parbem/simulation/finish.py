"""Turns a complete checkpoint into the files of a finished run."""

from contextlib import ExitStack
from typing import Any

import numpy as np

from parbem.parallel.memory import peak_memory
from parbem.results.field import make_field
from parbem.results.folder import CHECKPOINT, RESULT
from parbem.results.hdf import open_file
from parbem.results.outputs import write_outputs
from parbem.results.radiation import Radiator
from parbem.results.result import open_result
from parbem.results.result_file import write_result
from parbem.results.solution import Solution
from parbem.simulation.job import Job
from parbem.version import __version__


def finish(job: Job, facts: dict[str, Any]) -> None:
    """Collective."""
    problem, folder, team, threads, phases = job.problem, job.folder, job.team, job.threads, job.phases
    radiator = Radiator(problem.setting, problem.surface, problem.step, problem.steps)
    with ExitStack() as stack:
        with phases("probes"):
            solution = None
            with team.together():
                if team.leads:
                    solution = Solution(stack.enter_context(open_file(folder / CHECKPOINT, "checkpoint"))["solution"])
            scattered = radiator.scattered(solution, problem.probes, team, threads)
        peaks = team.gather(peak_memory())
        with phases("output"), team.together():
            if solution is not None:
                times = problem.step * np.arange(problem.steps + 1)
                probes = make_field(radiator.total(scattered, problem.probes), scattered, times, problem.probes)
                if facts.pop("has_energy"):
                    facts["energy"] = float(solution.group["energy"][: problem.steps].sum())

                def summarise() -> dict[str, Any]:
                    return _summary(job, [peak_memory(), *peaks[1:]]) | facts

                write_result(folder / RESULT, problem, solution, probes, summarise)
                write_outputs(open_result(folder))
                (folder / CHECKPOINT).unlink()


def _summary(job: Job, peaks: list[int]) -> dict[str, Any]:
    problem, phases = job.problem, job.phases
    return {
        "version": __version__,
        "triangles": len(problem.surface.cells),
        "vertices": len(problem.surface.vertices),
        "steps": problem.steps,
        "step": problem.step,
        "modes": len(problem.chaos),
        "formulation": problem.formulation,
        "highest_frequency": problem.highest_frequency,
        "backend": job.backend,
        "ranks": job.team.size,
        "threads": job.threads.count,
        "seconds": phases.elapsed,
        "phase_seconds": phases.seconds | {"output": phases.elapsed - sum(phases.seconds.values())},
        "peak_memory_bytes": sum(peaks),
        "rank_memory_bytes": peaks,
    }
