"""The files of a study: its checkpoint, which is a folder of runs, and the one result that holds them all."""

import json
import logging
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from parbem.activity import doing
from parbem.arrays import Array
from parbem.case.case import to_json, with_functions
from parbem.chaos.expansion import Expansion
from parbem.evaluation.maps.survey import survey
from parbem.levels.blend import Blend
from parbem.model.identity import identify
from parbem.parallel.memory import peak_memory
from parbem.parallel.team import Team
from parbem.repeats import one_of_each
from parbem.results.field import blended_total
from parbem.results.response.transfer import worst_limits
from parbem.results.stored_run import StoredRun, mapped_fields
from parbem.simulation.finish import map_warnings
from parbem.simulation.job import Resources
from parbem.simulation.resumption import EarlierRun
from parbem.storage.fields import write_fields
from parbem.storage.folder import CHECKPOINT, NODES, RESULT, SUMMARY
from parbem.storage.hdf import creating, open_file, write_rows
from parbem.storage.level_map import LevelMap
from parbem.storage.result_file import Contents, Findings, write_findings
from parbem.storage.solution import Solution
from parbem.storage.xdmf import frame_steps
from parbem.studies.collocation import CollocationPoints
from parbem.studies.convergence_report import ConvergenceReport
from parbem.studies.plan import Plan
from parbem.studies.runner import RunCounts

# The frames are combined in pieces of about this many numbers, to bound the memory.
_ENTRIES_AT_ONCE = 20_000_000


def begin(folder: Path, plan: Plan, earlier: EarlierRun | None) -> None:
    """Set up the checkpoint of a study. A finished study that goes on gets the folders of its runs back."""
    if earlier is None or earlier.is_result:
        (folder / CHECKPOINT).unlink(missing_ok=True)
        shutil.rmtree(folder / NODES, ignore_errors=True)
    (folder / NODES).mkdir(exist_ok=True)
    if earlier is not None and earlier.is_result:
        with earlier.open() as file:
            for stored in file["nodes"].values():
                own = folder / NODES / stored.attrs["run"]
                own.mkdir()
                with creating(own / RESULT, "result") as copy:
                    _copy(stored, copy)
    with creating(folder / CHECKPOINT, "checkpoint") as file:
        _write_plan(file, plan)
    (folder / SUMMARY).unlink(missing_ok=True)


def adopt(resources: Resources, run: Path, report: ConvergenceReport, counts: RunCounts) -> None:
    """Store a run's result as that of the study, which has needed no collocation. Only the leader calls this."""
    with open_file(run / RESULT, "result") as source, creating(resources.folder / RESULT, "result") as file:
        _copy(source, file, but="summary")
        summary = json.loads(source["summary"][()])
        peak_bytes = summary["rank_memory_bytes"]
        file["summary"] = json.dumps(_summary(resources, [summary], report, counts, peak_bytes, at_once=1))


@doing("Writing result.h5")
def combine(
    resources: Resources,
    plan: Plan,
    points: CollocationPoints,
    centre: Path,
    report: ConvergenceReport,
    counts: RunCounts,
    peak_bytes: list[int],
) -> None:
    """Combine the runs at the collocation points into one result. Only the leader calls this.

    `centre` is the folder of the central run, on whose summary that of the study builds. `peak_bytes` holds the peak
    memory of each rank.
    """
    model = plan.base.model
    design, folders = points.design, points.folders
    stored = [Contents(folder) for folder in folders]
    runs = [StoredRun(f, one, with_functions(one.case, plan.case)) for f, one in zip(folders, stored, strict=True)]
    blend = Blend(design, runs[0].probes.chaos)
    probes = blended_total(blend, [run.probes for run in runs], model.probes, runs[0].probes.analysis)
    steps = len(probes.times) - 1
    maps = _maps(plan, runs, blend)
    report = replace(report, warnings=report.warnings + map_warnings(maps))
    response = {}
    if model.case.response:
        response = {"frequencies": model.case.response.hertz, "limits": _response_limits(stored)}

    summaries = [json.loads(Contents(centre).summary), *(run.summary for run in runs)]
    # In these keys of summary.json the study as a whole differs from its central run.
    of_the_whole = {
        "mode_groups": counts.mode_groups,
        "highest_frequency": model.highest_frequency,
        "mesh_frequency": model.mesh_frequency,
        "step_frequency": model.step_frequency,
        "damping_frequency": model.damping_frequency,
        "nodes": len(design),
        "node_variables": list(plan.collocated),
        "steps": steps,
        "modes": len(blend.chaos),
        "directions": probes.basis.shape[1],
        "highest_degree_share": float(probes.highest_degree_share()),
    }
    if "energy" in summaries[0]:
        of_the_whole["energy"] = float(design.projection[0] @ [run.summary["energy"] for run in runs])

    with creating(resources.folder / RESULT, "result") as file:
        _write_plan(file, plan)
        write_findings(
            file, Findings(model.surface, probes.times, probes.points, probes, probes.scattered, response, maps)
        )
        file["design/variables"] = json.dumps(list(design.variables))
        file["design/germs"] = design.germs
        if design.indices is not None:
            file["design/indices"] = design.indices
        for number, folder in enumerate(folders):
            with open_file(folder / RESULT, "result") as source:
                _copy(source, file.create_group(f"nodes/{number}"))
            file[f"nodes/{number}"].attrs["run"] = folder.name
        _write_frames(file, blend, folders, steps, len(model.surface.cells))
        summary = _summary(resources, summaries, report, counts, peak_bytes, at_once=counts.mode_groups)
        file["summary"] = json.dumps(summary | of_the_whole)


def _response_limits(stored: list[Contents]) -> Array:
    """Return why each (source, frequency) is not resolved in all runs, or "" where it is."""
    limits = worst_limits([one.response["limits"] for one in stored])
    lacks_power = [np.isnan(one.response["far_power"]).any(axis=(2, 3)) for one in stored if "power" in one.response]
    return np.where(np.any(lacks_power, 0) & (limits == ""), "mesh", limits)


def _maps(plan: Plan, runs: list[StoredRun], blend: Blend) -> list[LevelMap]:
    """Return the level maps that the case asks for, with the statistics over all runs."""
    found = []
    for entry in plan.case.maps:
        with mapped_fields(runs, entry) as fields:
            found.append(survey(entry, fields, Team(), blend))
    return found


def _write_plan(file: h5py.File, plan: Plan) -> None:
    """Write what identifies the study as a whole: its case, its identity and its random fields."""
    file["case"] = to_json(plan.case)
    file["identity"] = identify(plan.base.model, history="").to_json()
    write_fields(file, plan.case_inputs.fields)


def _copy(source: h5py.Group, target: h5py.Group, but: str = "") -> None:
    for name in source.keys() - {but}:
        source.copy(name, target)


def _write_frames(file: h5py.File, blend: Blend, folders: list[Path], steps: int, cells: int) -> None:
    """Write the mean and the variance on the surface, over all runs, at the steps that are shown."""
    file["frames/steps"] = frames = frame_steps(steps, cells)
    solutions = [Solution(file[f"nodes/{number}/solution"]) for number in range(len(folders))]
    for name, layer in solutions[0].shown.items():
        size = len(frames) * len(solutions) * len(blend.inner) * solutions[0].layers[layer].shape[2]
        for some in np.array_split(frames, min(len(frames), 1 + size // _ENTRIES_AT_ONCE)):
            parts = [
                Expansion(blend.inner, s.basis, s.together(s.layers[layer][some - 1]).swapaxes(1, 2)) for s in solutions
            ]
            for statistic, values in zip(("mean", "variance"), blend.moments(parts), strict=True):
                write_rows(file.require_group(f"frames/{name}_{statistic}"), some, values)


def _summary(
    resources: Resources,
    runs: list[dict[str, Any]],
    report: ConvergenceReport,
    counts: RunCounts,
    peak_bytes: list[int],
    at_once: int,
) -> dict[str, Any]:
    """Return the JSON summary of the first run, with what the other runs and the study add, and log its warnings.

    `runs` are the runs' stored summaries, and `at_once` is the number of groups that shared them out.
    """
    notes = one_of_each(note for run in runs for note in run["notes"])
    warnings = one_of_each([*(warning for run in runs for warning in run["warnings"]), *report.warnings])
    for warning in warnings:
        logging.getLogger("parbem").warning(warning)
    memory = [peak_memory(), *peak_bytes[1:]]
    return {
        **runs[0],
        **report.as_json(),
        "runs": counts.runs,
        "resumed_runs": counts.resumed_runs,
        "notes": notes,
        "warnings": warnings,
        "seconds": resources.phases.elapsed,
        "phase_seconds": dict(resources.phases.seconds),
        "ranks": resources.team.size,
        "rank_memory_bytes": memory,
        "peak_memory_bytes": sum(memory),
        "estimated_seconds": runs[0]["estimated_seconds"] * counts.runs / at_once,
        "iterations": max(run["iterations"] for run in runs),
        "left_out_share": max(report.left_out_share, *(run["left_out_share"] for run in runs)),
    }
