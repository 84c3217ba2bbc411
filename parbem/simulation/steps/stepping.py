"""Runs the time loop in every mode group, and keeps the groups in step."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from parbem.arrays import Array
from parbem.errors import ParbemError, SolveError
from parbem.formulations.columns import Columns
from parbem.formulations.formulation import Formulation
from parbem.marching.loop import Marcher
from parbem.parallel.team import Team
from parbem.simulation.steps.recorder import Part, Recorder
from parbem.simulation.steps.signals import catching_signals


@dataclass(frozen=True)
class Outcome:
    steps: int
    iterations: int  # the most that a solve took
    uncertainty: float  # of a response, for want of further steps
    has_settled: bool


@dataclass(frozen=True)
class Stepper:
    """Only the leader has a recorder. Both methods are collective on all groups."""

    formulation: Formulation
    marcher: Marcher
    columns: Columns
    recorder: Recorder | None
    team: Team

    def recall(self, steps_done: int) -> None:
        """Stand after the steps that the checkpoint has, remembering as many as still matter."""
        first = int(max(0, steps_done - float(self.team.largest(self.marcher.memory))))
        self.marcher.restart(first)
        # A rank without lined cells must still take part in the others' replay.
        remembers_all = self.team.largest(len(self.marcher.memories)) > 0
        for step in range(0 if remembers_all else first, steps_done):
            unknowns = self.team.on_leader(partial(self._recorded, step))
            own = [values[rows, self.columns.own] for values, rows in zip(unknowns, self._rows, strict=True)]
            self.marcher.remind(own, step) if step < first else self.marcher.remember(own)

    def march(self, advance: Callable[[float], None]) -> Outcome:
        """To the last step, or until a response has settled."""
        team, marcher, problem, iterations = self.team, self.marcher, self.formulation.problem, 0
        with team.together():
            loads, size = self._load(min(marcher.step, problem.steps - 1))
            earlier = self.columns.load(marcher.step - 1)[0] if marcher.step else [np.zeros_like(r) for r in loads]
        checks, tolerance, uncertainty = *self._checks(), np.inf
        with catching_signals() as signals:
            for step in range(marcher.step, problem.steps + 1):
                if step in checks:
                    uncertainty = team.on_leader(lambda: self.recorder.uncertainty() if self.recorder else np.inf)
                if step == problem.steps or uncertainty <= tolerance:
                    break
                part = self._attempt(step, loads, size, earlier)
                parts = [other for other in team.gather(part) if isinstance(other, Part)]
                with team.together():
                    if isinstance(part, SolveError):
                        raise part
                    if self.recorder is not None and len(parts) == team.size:
                        self.recorder.record(step, parts)
                    if signals:
                        raise ParbemError(f"Stopped by {signals[0]} after step {step + 1:,}. Continue with --resume.")
                    if step + 1 < problem.steps:
                        earlier, (loads, size) = loads, self._load(step + 1)
                iterations = max(iterations, marcher.iterations)
                advance((step + 1) / problem.steps)
        return Outcome(marcher.step, int(team.largest(iterations)), uncertainty, uncertainty <= tolerance)

    def _checks(self) -> tuple[set[int], float]:
        """After which steps the run may end, and for what uncertainty."""
        problem = self.formulation.problem
        if problem.case.time.end or not problem.schedule or not problem.case.response:
            return set(), 0.0
        return problem.schedule.checks(problem.horizons), problem.case.response.tolerance

    def _load(self, step: int) -> tuple[list[Array], float]:
        """With what the walls remember; and its size without that, which would hide a growing solution."""
        loads, size = self.columns.load(step)
        for memory in self.marcher.memories:
            memory.add_to(loads, step)
        return loads, size

    @property
    def _rows(self) -> list[slice]:
        return [share.rows.own for share in self.marcher.system.shares]

    def _recorded(self, step: int) -> list[Array]:
        return self.recorder.unknowns(step) if self.recorder else []

    def _attempt(self, step: int, loads: list[Array], load_size: float, earlier: list[Array]) -> Part | SolveError:
        """A whole group fails together, but the other groups must hear of it too."""
        problem = self.formulation.problem
        try:
            solution = self.marcher.advance(loads)
        except SolveError as error:
            return SolveError(f"At step {step + 1} of {problem.steps}: {error}")
        return Part(
            self.columns.own, self._rows, solution, load_size, self.formulation.energy(earlier, loads, solution)
        )
