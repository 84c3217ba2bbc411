"""The failures that parbem explains in one message."""


class ParbemError(Exception):
    """A run could not give a trustworthy result."""


class InputError(ParbemError, ValueError):
    """The case, a file that it names, or the way the job was started needs mending."""


class SolveError(ParbemError):
    """A linear solve did not converge, or the solution grew."""


def exit_status(error: BaseException) -> int:
    return 2 if isinstance(error, InputError) else 1


def describe(error: BaseException) -> str:
    """One message for any failure."""
    if isinstance(error, ParbemError):
        return str(error)
    if isinstance(error, KeyboardInterrupt):
        return "interrupted."
    if isinstance(error, MemoryError):
        return f"out of memory. Lower solver.memory, or use more nodes or a coarser mesh. {error}".strip()
    return f"{type(error).__name__}: {error}"
