"""Makes sure that a failure on some ranks never leaves the others waiting."""

import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from parbem.errors import ParbemError, describe, exit_status
from parbem.parallel.team import Team

_PATIENCE_SECONDS = 3.0


@contextmanager
def all_or_none(team: Team) -> Iterator[None]:
    """If every rank fails, each raises its exception. If only some do, one reports and the job is aborted.

    The others may be inside any collective call, from which only MPI_Abort frees them. Collective.
    """
    if team.size == 1:
        yield
        return
    with team.split(0) as alarm:
        try:
            yield
            # A rank that is done must not leave while another may still fail alone.
            team.largest(0)
        except BaseException as error:
            failed = _roll_call(alarm)
            if len(failed) < team.size:
                _abort(alarm, error, speaks=min(failed) == team.rank)
            raise


def _roll_call(alarm: Team) -> set[int]:
    """The ranks that fail within a short time of this one."""
    others = [rank for rank in range(alarm.size) if rank != alarm.rank]
    calls = [alarm.comm.isend(alarm.rank, rank) for rank in others]
    failed, deadline = {alarm.rank}, time.monotonic() + _PATIENCE_SECONDS
    while len(failed) < alarm.size and time.monotonic() < deadline:
        if alarm.comm.iprobe():
            failed.add(alarm.comm.recv())
        else:
            time.sleep(0.002)
    if len(failed) == alarm.size:
        for call in calls:
            call.wait()
    return failed


def _abort(alarm: Team, error: BaseException, speaks: bool) -> None:
    if speaks:
        if not isinstance(error, ParbemError | OSError | MemoryError | KeyboardInterrupt):
            traceback.print_exception(error)
        print(f"parbem: error on rank {alarm.rank}: {describe(error)}", file=sys.stderr, flush=True)
    else:
        time.sleep(2 * _PATIENCE_SECONDS)
    alarm.comm.Abort(exit_status(error))
    os._exit(exit_status(error))
