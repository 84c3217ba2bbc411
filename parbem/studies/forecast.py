"""Estimates what a case would need, in one run or in many."""

from typing import Any

from parbem.case.case import Case, naming_file
from parbem.chaos.basis import Chaos
from parbem.chaos.growth import first_modes
from parbem.model.meshing.coarsening import longest_edge
from parbem.model.randomness.nominal import nominal
from parbem.parallel.launch import ranks_on_host
from parbem.parallel.memory import available_memory
from parbem.parallel.team import Team
from parbem.simulation.costs.forecast import forecast
from parbem.simulation.preparation import prepare, prepare_on
from parbem.studies.collocation import fixed_design
from parbem.studies.degrees import first_degrees
from parbem.studies.plan import is_study, make_plan
from parbem.studies.runner import with_memory_share
from parbem.text import format_bytes

# Coarsening is tried if the typical edge is under this share of the longest that the frequencies allow.
_FINE = 0.45
# It is mentioned if it leaves less than this share of the time.
_WORTH_SAYING = 0.7


def forecast_case(case: Case, ranks: int, groups: int) -> dict[str, Any]:
    """Return the JSON that `parbem check` gives for a case on so many ranks and mode groups.

    For a study, the costs are those of one run at its first degrees. Nothing is communicated.
    """
    found = _forecast(case, ranks, groups)
    longest = longest_edge(nominal(case))
    if case.mesh.coarsen or case.mesh.is_absent or longest is None or found["edge"]["typical"] > _FINE * longest:
        return found
    coarse = _forecast(case.replace(mesh={"coarsen": True}), ranks, groups)
    found["coarsened"] = {key: coarse[key] for key in ("triangles", "seconds", "memory_bytes")}
    if coarse["seconds"] < _WORTH_SAYING * found["seconds"]:
        found["notes"].append(
            f"The mesh is finer than the frequencies need. With mesh.coarsen = true it would have "
            f"{coarse['triangles']:,} cells, and the run would take {coarse['seconds'] / found['seconds']:.0%} of the "
            f"time, in {format_bytes(coarse['memory_bytes'])}."
        )
    return found


def _forecast(case: Case, ranks: int, groups: int) -> dict[str, Any]:
    # The forecast is for the whole machine, even if it is made by one rank of several.
    available = ranks_on_host() * available_memory(Team())
    memory = ranks * available
    with naming_file(case):
        if not is_study(case, None):
            return forecast(prepare(case, Team(), memory=memory), ranks, groups, available)
        plan = make_plan(case, Team(), None, memory)
        if plan.is_auto:
            plan = first_degrees(plan)
        if design := fixed_design(plan):
            plan.check(design.germs)
        fewest = len(design or first_modes(Chaos(plan.variables, 0), dict.fromkeys(plan.variables, 3)))
        at_once = min(groups, ranks, fewest)
        # The figures are those of the group with the fewest ranks.
        share = (ranks // at_once) / ranks
        centre = with_memory_share(plan.case_at(plan.centre[0]), share)
        prepared = prepare_on(plan.case_inputs, centre, Team(), tests_degree=not plan.is_auto)
    found = forecast(prepared, ranks // at_once, groups // at_once, int(share * available))
    notes = []
    if plan.collocated:
        runs = f"{fewest:,} runs" if design else f"{fewest:,} runs or more, as many as the statistics need to settle"
        notes.append(
            f"The figures are those of one run. The collocation points of {', '.join(plan.collocated)} take {runs}."
        )
    elif plan.is_auto and plan.galerkin_chaos.scalars:
        notes.append(
            "The figures are those of the first run. Its degrees rise, run by run, until the statistics settle."
        )
    if at_once > 1:
        total = format_bytes(found["memory_bytes"] / share)
        notes.append(f"{at_once} groups solve runs at once. They share the memory, and take about {total} in all.")
    return found | {"runs": fewest, "node_variables": list(plan.collocated), "notes": [*found["notes"], *notes]}
