"""Messages and progress, on standard error of the first rank."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from parbem.activity import activity
from parbem.parallel.launch import launched
from parbem.text import printable

_LABELS = {
    "input": "Reading the case",
    "load": "Examining the load",
    "assembly": "Assembling",
    "marching": "Marching in time",
    "companion": "Solving a coarser run, for the error",
    "nodes": "Solving at the nodes",
    "blending": "Combining the nodes",
    "probes": "Evaluating probes",
    "response": "Evaluating the response",
    "maps": "Mapping the levels",
    "output": "Writing results",
}
_SECONDS_BETWEEN_LINES, _SECONDS_OF_SILENCE, _SECONDS_BETWEEN_LOOKS = 10.0, 3.0, 0.5


class Voice(logging.Handler):
    """A progress bar on a terminal, and plain lines elsewhere."""

    def __init__(self) -> None:
        super().__init__()
        self.leads = launched()[0] == 0
        # mpirun hides the terminal from its ranks, so launch/run says whether there is one.
        self._terminal = os.environ.get("PARBEM_PROGRESS", "bar" if sys.stderr.isatty() else "lines") == "bar"
        # The readers of meshes redirect sys.stderr while they work.
        self._stream = sys.stderr
        self._bars: Any = None
        self._phase, self._task = "", None
        self._began = self._spoke = 0.0
        self._first_share: float | None = None
        self._told: str | None = None  # the activity last named
        self._started = self._moved = time.perf_counter()  # the latter when something last showed progress

    def break_silence(self) -> None:
        """Called at regular times by a thread. Names what is being done, if nothing else shows progress."""
        now, doing = time.perf_counter(), activity() or _LABELS.get(self._phase, "Working")
        if now - self._moved >= (_SECONDS_BETWEEN_LINES if doing == self._told else _SECONDS_OF_SILENCE):
            self.say(f"{doing} … ({format_duration(now - self._started)} so far)")
            self._told, self._moved = doing, now

    def say(self, message: str) -> None:
        message = printable(message)
        if self.leads and self._bars is not None:
            self._bars.console.print(message, markup=False, highlight=False, emoji=False, soft_wrap=True)
        elif self.leads:
            print(message, file=self._stream, flush=True)

    def emit(self, record: logging.LogRecord) -> None:
        self.say(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())

    def progress(self, phase: str, share: float) -> None:
        (self._draw if self._terminal else self._write)(phase, share)
        self._phase, self._moved = phase, time.perf_counter()

    def end_progress(self) -> None:
        if self._bars is not None:
            self._bars.stop()
            self._bars = None

    def _draw(self, phase: str, share: float) -> None:
        if self._bars is None:
            from rich import progress
            from rich.console import Console

            columns = (
                progress.BarColumn(),
                progress.TaskProgressColumn(),
                progress.TimeRemainingColumn(elapsed_when_finished=True),
            )
            console = Console(file=self._stream, force_terminal=True)
            self._bars = progress.Progress("{task.description}", *columns, console=console, refresh_per_second=5)
            self._bars.start()
        if phase != self._phase:
            self._task = self._bars.add_task(_LABELS[phase], total=1.0)
        self._bars.update(self._task, completed=share)

    def _write(self, phase: str, share: float) -> None:
        now = time.monotonic()
        if phase != self._phase:
            self._spoke, self._first_share = now, None
            self.say(_LABELS[phase])
        elif self._first_share is None:
            # The pace is taken from here, since a resumed run does not start at 0.
            self._began, self._first_share = now, share
        elif now > self._spoke + _SECONDS_BETWEEN_LINES and self._first_share < share < 1:
            self._spoke = now
            left = (now - self._began) * (1 - share) / (share - self._first_share)
            self.say(f"{_LABELS[phase]}: {share:.0%}, about {format_duration(left)} remaining")


def format_duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


@contextmanager
def speak() -> Iterator[Voice]:
    voice, log = Voice(), logging.getLogger("parbem")
    log.addHandler(voice)
    log.setLevel(logging.INFO)
    done = threading.Event()

    def listen() -> None:
        while not done.wait(_SECONDS_BETWEEN_LOOKS):
            voice.break_silence()

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    try:
        yield voice
    finally:
        done.set()
        listener.join()
        voice.end_progress()
        log.removeHandler(voice)
