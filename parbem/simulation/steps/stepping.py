"""Runs the time loop in every mode group, and keeps the groups in step."""

from collections.abc import Callable
from dataclasses import dataclass
from signal import Signals

import numpy as np

from parbem.arrays import Array
from parbem.errors import ParbemError, SolveError, StoppedError
from parbem.formulations.columns import Columns
from parbem.formulations.formulation import Formulation
from parbem.marching.loop import Marcher
from parbem.parallel.team import Team
from parbem.simulation.steps.recorder import Recorder
from parbem.simulation.steps.signals import catching_signals


@dataclass(frozen=True)
class Outcome:
    """How the time loop ended.

    Attributes
    ----------
    steps : int
        The number of steps that are done.
    iterations : int
        The most iterations that a linear solve took.
    has_settled : bool
        Whether a response is within its tolerance of that of an endless run.
    """

    steps: int
    iterations: int
    has_settled: bool


@dataclass(frozen=True)
class Stepper:
    """The time loop of a run. Its public methods are collective on all groups."""

    formulation: Formulation
    marcher: Marcher
    columns: Columns
    recorder: Recorder
    team: Team

    def recall(self, steps_done: int) -> None:
        """Restore the state after the checkpoint's steps, by replaying those that still matter."""
        first = int(max(0, steps_done - float(self.team.largest(self.marcher.memory))))
        self.marcher.restart(first)
        # A rank without wall states must still take part in the others' replay.
        remembers_all = self.team.largest(len(self.marcher.memories)) > 0
        for step in range(0 if remembers_all else first, steps_done):
            own = self.recorder.unknowns(step)
            if step < first:
                self.marcher.replay_in_memories(own, step)
            else:
                self.marcher.remember(own)

    def march(self, advance: Callable[[float], None]) -> Outcome:
        """Solve up to the last step, or until a response has settled. `advance` takes the share that is done."""
        team, marcher = self.team, self.marcher
        model = self.formulation.model
        with team.together():
            loads, load_size = self._load(min(marcher.step, model.time.steps - 1))
            earlier = self.columns.load(marcher.step - 1)[0] if marcher.step else [np.zeros_like(r) for r in loads]
        checks, tolerance = self._checks()
        uncertainty = np.inf
        iterations = 0
        with catching_signals() as signals:
            for step in range(marcher.step, model.time.steps + 1):
                if step in checks:
                    uncertainty = self.recorder.uncertainty()
                if step == model.time.steps or uncertainty <= tolerance:
                    break
                sizes, failure = self._take(step, loads, load_size, earlier)
                is_kept = failure is None
                try:
                    if is_kept and step + 1 < model.time.steps:
                        earlier = loads
                        loads, load_size = self._load(step + 1)
                except Exception as error:
                    failure = error
                # This is the only exchange between the groups in a step.
                *sizes, is_lost, has_failed, signal = team.largest(
                    [*sizes, not is_kept, failure is not None, max(signals, default=0)]
                )
                if not is_lost:
                    self.recorder.mark_done(step + 1)
                    self.recorder.watch.see(step, *sizes)
                if has_failed:
                    team.raise_first(failure)
                if signal:
                    raise StoppedError(
                        f"Stopped by {Signals(int(signal)).name} after step {step + 1:,}. Continue with --resume."
                    )
                iterations = max(iterations, marcher.iterations)
                advance((step + 1) / model.time.steps)
        return Outcome(marcher.step, int(team.largest(iterations)), uncertainty <= tolerance)

    def _checks(self) -> tuple[set[int], float]:
        """Return the steps after which an open-ended run may end, and the uncertainty that allows it."""
        model = self.formulation.model
        if model.case.time.end or not model.schedule or not model.case.response:
            return set(), 0.0
        return model.schedule.checks(model.horizons), model.case.response.tolerance

    def _load(self, step: int) -> tuple[list[Array], float]:
        """Return a step's load, including the walls' memory, and its size.

        The size leaves out that memory, which would hide a growing solution.
        """
        loads, size = self.columns.load(step)
        for memory in self.marcher.memories:
            memory.add_to(loads, step)
        return loads, size

    def _take(
        self, step: int, loads: list[Array], load_size: float, earlier: list[Array]
    ) -> tuple[list[float], Exception | None]:
        """Solve and record one step. Return the sizes of the solution and the load, and any failure.

        A failure is returned and not raised, since the other groups must learn of it too.
        """
        try:
            solution = self.marcher.advance(loads)
        except SolveError as error:
            self.recorder.record(None, ())
            return [0.0, 0.0], SolveError(f"At step {step + 1} of {self.formulation.model.time.steps}: {error}")
        size = float(np.max([np.abs(values).max(initial=0.0) for values in solution]))
        try:
            self.recorder.record(solution, (size, load_size, self.formulation.energy(earlier, loads, solution)))
        except ParbemError as error:
            return [0.0, 0.0], error
        # MPI's maximum may pass over what is not a number.
        return [np.inf if np.isnan(size) else size, load_size], None
