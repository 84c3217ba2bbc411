"""Times the phases of a run, and reports their progress."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, float], None]


class Phases:
    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress or (lambda name, share: None)
        self._start = time.perf_counter()
        self.seconds: dict[str, float] = {}

    @contextmanager
    def __call__(self, name: str) -> Iterator[Callable[[float], None]]:
        """Yields a function that takes the share of the phase that is done."""
        start = time.perf_counter()
        self._progress(name, 0.0)
        yield lambda share: self._progress(name, share)
        self._progress(name, 1.0)
        self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - start

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start


def counted(count: int, advance: Callable[[float], None]) -> Iterator[int]:
    """range(count), with its progress reported."""
    for done in range(count):
        advance(done / count)
        yield done
