"""Makes sure that a failure on some ranks never leaves the others waiting."""

import math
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
            if not _all_have_failed(alarm):
                _abort(alarm, error)
            raise


def _all_have_failed(alarm: Team) -> bool:
    """Within a short time of this rank."""
    meeting, deadline = alarm.comm.Ibarrier(), time.monotonic() + _PATIENCE_SECONDS
    while not (have_met := meeting.Test()) and time.monotonic() < deadline:
        time.sleep(0.002)
    return have_met


def _abort(alarm: Team, error: BaseException) -> None:
    # The lowest rank that has failed ends the others before they say the same.
    time.sleep(math.log2(1 + alarm.rank))
    if not isinstance(error, ParbemError | OSError | MemoryError | KeyboardInterrupt):
        traceback.print_exception(error)
    print(f"parbem: error on rank {alarm.rank}: {describe(error)}", file=sys.stderr, flush=True)
    alarm.comm.Abort(exit_status(error))
    os._exit(exit_status(error))
