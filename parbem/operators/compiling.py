"""Compiles the kernels once and caches them, safely when many processes start together."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock

# Kernels allocate nothing, so they can do without reference counts, which would dominate the pair loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_log = logging.getLogger("parbem")


def inlined(function: Callable[..., Any]) -> Any:
    """A small function for kernels, merged into each caller."""
    return numba.njit(forceinline=True, **_OPTIONS, **_INTERNAL)(function)


def subroutine(function: Callable[..., Any]) -> Any:
    """A large function for kernels."""
    return numba.njit(**_OPTIONS, **_INTERNAL)(function)


class Kernel:
    """A compiled function that Python calls. It releases the interpreter lock."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._variants: dict[tuple[Any, ...], Any] = {}
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        key = tuple(getattr(argument, "dtype", None) for argument in arguments)
        if key not in self._variants:
            self._variants[key] = self._load(tuple(numba.typeof(argument) for argument in arguments))
        return self._dispatcher(*arguments)

    def _load(self, signature: tuple[Any, ...]) -> Any:
        folder = cache_folder()
        if not any(folder.glob(f"*/*.{self._function.__name__}-*.nbi")):
            _announce()
        with _exclusive(folder):
            if self._dispatcher is None:
                usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
                try:
                    self._dispatcher = numba.njit(cache=True, **_OPTIONS)(self._function)
                finally:
                    numba.config.CACHE_DIR = usual
            return self._dispatcher.compile(signature)


@cache
def _announce() -> None:
    _log.info("Compiling the kernels for this machine. That takes under a minute, and happens once.")


@contextmanager
def _exclusive(folder: Path) -> Iterator[None]:
    with ExitStack() as stack:
        # Some cluster file systems have no locks. Numba still replaces each cache file atomically.
        with suppress(OSError, NotImplementedError):
            stack.enter_context(FileLock(folder / "lock"))
        yield


@cache
def cache_folder() -> Path:
    """A folder named after all kernel sources: numba alone would miss a change to an inlined function."""
    here = Path(__file__).parent
    digest = hashlib.sha256(f"{numba.__version__} {here}".encode())
    for source in sorted(here.rglob("*.py")):
        text = source.read_bytes()
        if b"operators.compiling" in text or b"numba" in text:
            digest.update(text)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home, "parbem", digest.hexdigest()[:16])
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if os.access(folder, os.W_OK):
        return folder
    _log.warning(f"Cannot write to {folder}, so every run compiles anew. Set NUMBA_CACHE_DIR to mend that.")
    return Path(_private_folder().name)


@cache
def _private_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="parbem-")
