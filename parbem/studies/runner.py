"""Solves the runs of a study, each in a folder of its own. Mode groups take whole runs."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from signal import Signals
from typing import Any

from parbem.arrays import Array
from parbem.case.case import Case
from parbem.chaos.basis import Chaos
from parbem.errors import InputError, ParbemError, StoppedError
from parbem.expressions.coordinates import for_sample
from parbem.model.identity import run_name
from parbem.parallel.failure import all_or_none
from parbem.parallel.memory import available_memory
from parbem.parallel.team import Team
from parbem.simulation.costs.estimate import NotEnoughMemoryError
from parbem.simulation.job import Job, Resources, backend_for
from parbem.simulation.phases import Phases
from parbem.simulation.preparation import prepare_on
from parbem.simulation.resumption import find_earlier
from parbem.simulation.run import run
from parbem.storage.folder import CHECKPOINT, NODES, RESULT
from parbem.studies.plan import Plan

# For the display of progress, each phase begins at a share of its run, and takes a share of it.
_SHARES = {"assembly": (0.0, 0.3), "marching": (0.3, 0.7)}


@dataclass(frozen=True)
class RunCounts:
    """How much work a study has taken.

    Attributes
    ----------
    runs : int
        The number of different runs.
    resumed_runs : int
        The number of those that had finished before the study was resumed.
    mode_groups : int
        The most groups that have solved runs at once.
    """

    runs: int
    resumed_runs: int
    mode_groups: int


class Runner(ExitStack):
    """The solver of a study's runs, which solves each only once. Closing it ends the phase of collocation.

    `signals` is the list to which caught signals are added. The study stops between two runs once it has one.
    """

    def __init__(self, resources: Resources, signals: list[int]) -> None:
        super().__init__()
        self._resources = resources
        self._signals = signals
        self._solved: set[Path] = set()
        self._resumed_runs = 0
        self._most_groups = 1
        # This reports the progress of all runs together. Without it, each run reports its own phases.
        self._advance: Callable[[float], None] | None = None
        self._share_done = 0.0
        self._has_tested_degree = False
        self._shared_assembly: dict[Any, Any] = {}

    @property
    def team(self) -> Team:
        """All ranks of the study."""
        return self._resources.team

    @property
    def counts(self) -> RunCounts:
        """The work so far."""
        return RunCounts(len(self._solved), self._resumed_runs, self._most_groups)

    def begin_collocation(self) -> None:
        """Time and report all further runs as one phase, "nodes". A second call does nothing."""
        if self._advance is None:
            self._advance = self.enter_context(self._resources.phases("nodes"))

    def solve(self, plan: Plan, germs: Array, later: float = 0, estimate_error: bool = False) -> list[Path]:
        """Solve at the collocation points `germs`, given as (point, variable), and return the folders of their runs.

        The call is collective. `later` is the number of further runs that are expected, for the display of progress.
        """
        team, resources = self.team, self._resources
        cases = [plan.case_at(one) for one in germs]
        folders = [resources.folder / NODES / run_name(case) for case in cases]
        wanted = {folder: n for n, folder in enumerate(folders) if estimate_error or folder not in self._solved}
        finished = team.on_leader(lambda: {folder for folder in wanted if _is_finished(folder)})
        # Those that have finished are only checked, so they do not count when the work is shared out.
        order = sorted(wanted, key=lambda folder: folder in finished)
        if not (groups := min(resources.mode_groups, team.size, len(order))):
            return folders
        number = team.rank * groups // team.size
        own = order[number::groups]
        start = self._share_done
        span = (1 - start) * len(order) / (len(order) + later)
        failure = None
        # The memory is shared out now, since later each group would see what the others happen to hold.
        with team.split(number, available_memory(team) / team.size) as group:
            for done, folder in enumerate(own):
                of_the_run = Resources(
                    folder=folder,
                    team=group,
                    threads=resources.threads,
                    phases=self._phases(start + span * done / len(own), span / len(own)),
                    petsc_options=resources.petsc_options,
                    mode_groups=resources.mode_groups // groups,
                )
                try:
                    case = with_memory_share(cases[wanted[folder]], group.size / team.size)
                    self._run(of_the_run, plan, case, estimate_error)
                except Exception as error:
                    failure = _at_the_point(_with_groups(error, groups), plan, germs[wanted[folder]])
                    break
        with team.together():
            if failure is not None:
                raise failure
        self._resumed_runs += len(finished - self._solved)
        self._solved.update(order)
        self._share_done = start + span
        self._most_groups = max(self._most_groups, groups)
        return folders

    def say(self, message: str) -> None:
        """Log a message on the leader, even if one of its kind has been logged before."""
        if self.team.leads:
            logging.getLogger("parbem").info(message, extra={"always": True})

    def _run(self, resources: Resources, plan: Plan, case: Case, estimate_error: bool) -> None:
        """Solve or resume one run. The call is collective on the run's group."""
        team, folder = resources.team, resources.folder
        tests_degree = not plan.is_auto and not self._has_tested_degree
        self._has_tested_degree = True
        with all_or_none(team):
            if signal := team.largest(max(self._signals, default=0)):
                raise StoppedError(f"Stopped by {Signals(int(signal)).name} between two runs. Continue with --resume.")
            team.on_leader(lambda: _make(folder))
            earlier = team.on_leader(lambda: find_earlier(folder))
            corrected = plan.base.model.discretisation.corrected
            prepared = prepare_on(plan.case_inputs, case, team, earlier, tests_degree, corrected)
            if team.leads:
                prepared.review.log()
            job = Job(
                prepared.model,
                resources,
                backend_for(prepared.model, team, resources.petsc_options),
                checks_degree=not plan.is_auto,
                keeps_frames=not plan.collocated,
                shared_assembly=None if plan.moves_the_operators else self._shared_assembly,
            )
            run(job, prepared, resume=True, estimate_error=estimate_error)
            team.on_leader(lambda: (folder / CHECKPOINT).unlink(missing_ok=True))

    def _phases(self, start: float, span: float) -> Phases:
        """Return the clock of a run that takes the share `span` of the study's progress, from `start` on."""
        if (advance := self._advance) is None:
            return self._resources.phases
        if not self.team.leads:
            return Phases(None)
        reached = 0.0

        def progress(phase: str, share: float) -> None:
            nonlocal reached
            first, width = _SHARES.get(phase, (0.0, 0.0))
            reached = max(reached, first + width * share)
            advance(min(start + span * reached, 0.999))

        return Phases(progress)


def with_memory_share(case: Case, share: float) -> Case:
    """Return the case for a group with this share of the ranks. `solver.memory` is the limit for all of them."""
    if case.solver.memory is None or share == 1:
        return case
    return case.replace(solver={"memory": share * case.solver.memory})


def _with_groups(error: Exception, groups: int) -> Exception:
    """Add the remedy to a refusal that comes from sharing the memory."""
    if groups > 1 and isinstance(error, NotEnoughMemoryError):
        return NotEnoughMemoryError(
            f"{error} These figures are one group's share, since {groups} groups solve runs at once. "
            "Fewer --mode-groups would each get more."
        )
    return error


def _is_finished(folder: Path) -> bool:
    """Return whether a folder holds a result, and no newer checkpoint."""
    return (folder / RESULT).exists() and not (folder / CHECKPOINT).exists()


def _make(folder: Path) -> None:
    """Make the folder of a run, and refuse an output folder that this group cannot see."""
    if not folder.parent.is_dir():
        raise InputError(f"Some ranks cannot see {folder.parent}. Mode groups need an output folder that all share.")
    folder.mkdir(exist_ok=True)


def _at_the_point(error: Exception, plan: Plan, germs: Array) -> Exception:
    """Return the error with the collocation point at which it arose. A signal has nothing to do with the point."""
    if not isinstance(error, ParbemError) or isinstance(error, StoppedError) or not plan.collocated:
        return error
    point = for_sample(Chaos(plan.variables, 0).values(germs[None]), frozenset(plan.variables), 0)
    return type(error)(f"At the collocation point{point}: {error} The finished runs are kept for --resume.")
