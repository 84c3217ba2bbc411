"""Runs the time loop in every mode group, and keeps the groups in step."""

from collections.abc import Callable

import numpy as np

from parbem.arrays import Array
from parbem.errors import SolveError
from parbem.formulations.formulation import Formulation
from parbem.formulations.load import Load
from parbem.marching.loop import Marcher
from parbem.parallel.team import Team
from parbem.simulation.recorder import Part, Recorder


def march(
    formulation: Formulation,
    marcher: Marcher,
    basis: Array,
    directions: slice,
    recorder: Recorder | None,
    team: Team,
    advance: Callable[[float], None],
) -> int:
    """Only the leader has a recorder. Returns the most iterations that a solve took. Collective on all groups."""
    problem, iterations = formulation.problem, 0
    own_basis = None if problem.coupled else basis[:, directions]
    rows = [layer.space.rows.own for layer in formulation.layers]
    with team.together():
        load = Load(formulation)
        loads = load.at(marcher.step, own_basis)
        earlier = load.at(marcher.step - 1, own_basis)[0] if marcher.step else 0 * loads[0]
    for step in range(marcher.step, problem.steps):
        part: Part | SolveError
        try:
            solution = marcher.advance(loads)
        except SolveError as error:
            # A whole group fails together, but the other groups must hear of it.
            part = SolveError(f"At step {step + 1} of {problem.steps}: {error}")
        else:
            energy = -0.5 * problem.stride * float(np.vdot(loads[0] - earlier, solution[0]))
            size = max(float(np.abs(values).max(initial=0.0)) for values in loads)
            part = Part(directions, rows, solution, size, energy if formulation.has_energy else 0.0)
        parts = team.gather(part)
        with team.together():
            if isinstance(part, SolveError):
                raise part
            if recorder is not None and all(isinstance(other, Part) for other in parts):
                recorder.record(step, parts)  # type: ignore[arg-type]
            if step + 1 < problem.steps:
                earlier, loads = loads[0], load.at(step + 1, own_basis)
        iterations = max(iterations, marcher.iterations)
        advance((step + 1) / problem.steps)
    return int(team.largest(iterations))
