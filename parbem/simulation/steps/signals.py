"""Lets a scheduler's signal end a run between two steps."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# An inner one hears what the outer one has heard.
_listeners: list[list[int]] = []


@contextmanager
def catching_signals() -> Iterator[list[int]]:
    """Yields a list, to which SIGTERM and SIGUSR1 add their numbers. Only the main thread can catch them."""
    caught = _listeners[-1] if _listeners else []
    names = ("SIGTERM", "SIGUSR1") if threading.current_thread() is threading.main_thread() else ()
    wanted = [getattr(signal, name) for name in names if hasattr(signal, name)]
    usual = {number: signal.signal(number, lambda n, _: caught.append(n)) for number in wanted}
    _listeners.append(caught)
    try:
        yield caught
    finally:
        _listeners.pop()
        for number, handler in usual.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
