"""Threads within a rank, for the cores that no other rank uses."""

import os
import socket
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from threadpoolctl import threadpool_limits

from parbem.parallel.team import Team

T = TypeVar("T")
U = TypeVar("U")


class Threads:
    def __init__(self, count: int = 1, pool: ThreadPoolExecutor | None = None) -> None:
        self.count, self._pool = count, pool

    def map(self, task: Callable[[T], U], items: Iterable[T]) -> list[U]:
        return list(map(task, items) if self._pool is None else self._pool.map(task, items))


@contextmanager
def start_threads(count: int) -> Iterator[Threads]:
    # BLAS only sees small matrices here, and its idle threads would spin on the kernels' cores.
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(count) as pool:
        yield Threads(count, pool if count > 1 else None)


def spare_cores(team: Team) -> int:
    """This rank's share of the cores that it may run on, or OMP_NUM_THREADS if that is less. Collective."""
    everything = set(range(os.cpu_count() or 1))
    host, cores = (socket.gethostname(), os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else everything)
    sharing = sum(host == other and bool(cores & theirs) for other, theirs in team.gather_all((host, cores)))
    if cores == everything:
        # Ranks outside this team use the machine too.
        sharing = max(sharing, _setting("OMPI_COMM_WORLD_LOCAL_SIZE") or _setting("MPI_LOCALNRANKS"))
    share = max(1, len(cores) // sharing)
    return min(share, _setting("OMP_NUM_THREADS") or share)


def _setting(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdigit() else 0
