"""Estimates a run's memory and time, and fits the run into the memory that there is."""

import math
from dataclasses import dataclass

from parbem.activity import doing
from parbem.errors import InputError
from parbem.formulations.formulation import Formulation
from parbem.history.past import Method
from parbem.model.model import Model
from parbem.parallel import indices
from parbem.text import format_bytes

# The sizes below are in bytes. benchmarks/forecast.py compares their sum with the real peak.
# Each rank holds Python with its libraries.
_PER_RANK = 275e6
# Each rank holds the whole mesh.
_PER_MESH_CELL = 600
# The ranks of a group share out the geometry and the load of the cells.
_PER_CELL = 2500
# An entry of the current step's sparse matrix is counted with its working copies.
_PER_CURRENT_ENTRY = 70
# Coupled modes add this to an entry, for each matrix of their preconditioner.
_PER_NODE_ENTRY = 28
# The preconditioner is taken to have at most this many matrices.
_NODES = 5
# A cell with a material holds its wall state in each mode.
_PER_MATERIAL_CELL = 1500
# A cell holds a stencil for the ground's reflection of each incident wave.
_PER_ECHO_CELL = 10_000
# The coupled solver holds this many vectors.
_KRYLOV_VECTORS = 32

# The times below are measured seconds in each step. Every step has this overhead.
_STEP = 1e-3
# The load and the record of a cell take this long in each mode.
_CELL = 600e-9
# The linear solve takes this long for each entry of its matrix, in each mode.
_CURRENT_ENTRY = 25e-9

# A run plans to use at most this share of a limit.
_SAFE_SHARE = 0.8


@dataclass(frozen=True)
class Layout:
    """The number of ranks in all, of the mode groups that they form, and of the threads on each rank."""

    ranks: int
    groups: int
    threads: int


class NotEnoughMemoryError(InputError):
    """A run was refused because it would not fit into its memory."""


@dataclass(frozen=True)
class Estimate:
    """The memory of a run, summed over all ranks, and its time on one core.

    Attributes
    ----------
    needed : float
        The bytes without which it cannot run.
    optional : float
        The bytes of the far lags, which are recomputed where they are not stored.
    stored_seconds : float
        The time if all optional data are stored.
    recomputing_seconds : float
        The additional time if none are.
    index_overflow : str or None
        Why the linear solver could not index a step's system, with the remedy.
    """

    needed: float
    optional: float
    stored_seconds: float
    recomputing_seconds: float
    index_overflow: str | None = None

    def fits(self, model: Model, available: float) -> bool:
        """Return whether the run can be made with `available` bytes."""
        return self.index_overflow is None and self._has_room(model, available)

    def seconds(self, budget: float) -> float:
        """Return the time on one core, if `budget` bytes of the optional data are stored."""
        return self.stored_seconds + self.recomputing_seconds * max(1 - budget / max(self.optional, 1), 0)

    def budget(self, model: Model, available: float) -> float:
        """Return how many bytes of the optional data to store, or infinity for all. Refuse a run that cannot fit."""
        allowed = model.case.solver.memory
        if not self._has_room(model, available):
            refusal = self._refusal(model, available, allowed)
            raise NotEnoughMemoryError(f"{refusal} {self.index_overflow}" if self.index_overflow else refusal)
        if self.index_overflow:
            raise InputError(self.index_overflow)
        room = min(allowed or math.inf, _SAFE_SHARE * available) - self.needed
        return math.inf if room >= 1.2 * self.optional else max(room, 0.0)

    def warnings(self, available: float) -> list[str]:
        """Return a warning if the run needs nearly all the memory, since the estimate can be a fifth too low."""
        if self.needed <= _SAFE_SHARE * available:
            return []
        return [
            f"The run needs about {format_bytes(self.needed)} of the {format_bytes(available)} that are available, so "
            "the system may end it. --resume goes on from its checkpoint."
        ]

    def peak(self, budget: float) -> int:
        """Return the peak memory in bytes, if `budget` bytes of the optional data are stored."""
        return int(self.needed + min(self.optional, budget))

    def _has_room(self, model: Model, available: float) -> bool:
        return self.needed <= min(available, model.case.solver.memory or available)

    def _refusal(self, model: Model, available: float, allowed: float | None) -> str:
        start = f"The run needs at least {format_bytes(self.needed)} of memory, even with its far lags recomputed"
        if allowed is not None and self.needed <= available:
            return f"solver.memory: {start}, but may use only {format_bytes(allowed)}. Raise that."
        factor = self.needed / (_SAFE_SHARE * available)
        remedies = [f"about {len(model.surface.cells) / factor:,.0f} cells"]
        if len(model.chaos) > 1:
            remedies.append(f"a lower chaos.degree (now {len(model.chaos):,} modes)")
        if model.time.stride > model.surface.typical_edge:
            remedies.append("a shorter time.step, which makes the sparse matrices smaller")
        if len(model.probes) * model.time.steps > 1e7:
            remedies.append("fewer probes or steps")
        return (
            f"{start}, but only {format_bytes(available)} are available. It would fit with {math.ceil(factor)} times "
            f"the memory, on a larger machine or more nodes. Here, try {', or '.join(remedies)}."
        )


@doing("Estimating memory and time")
def estimate(formulation: Formulation, method: Method, columns: int, layout: Layout) -> Estimate:
    """Return the costs of solving these columns, one for each source and reduced mode. Nothing is communicated."""
    model = formulation.model
    ranks, groups = layout.ranks, layout.groups
    modes = -(-columns // groups)
    past = method.cost(modes, ranks / groups, layout.threads)
    preconditioners = min(_NODES, modes) if model.coupled else 0
    current = past.current_entries * (_PER_CURRENT_ENTRY + preconditioners * _PER_NODE_ENTRY)
    vector = 8 * modes * sum(space.size for space in formulation.spaces)
    solver = _KRYLOV_VECTORS * vector + 8 * modes**2 * 10 * ranks if model.coupled else 0
    probes = 8 * (model.time.steps + 1) * len(model.probes) * (columns * (3 + 2 * ranks) + 8)
    share = model.symmetry.share
    fixed = ranks * _PER_RANK + (ranks * _PER_MESH_CELL + groups * _PER_CELL * share) * len(model.surface.cells)
    with_material = sum(len(patch.cells) for patch in model.patches if patch.has_material)
    echoes = len(model.case.incident) * model.surface.own_count if model.free_field.open_ground else 0
    fixed += groups * share * (_PER_MATERIAL_CELL * with_material * modes + _PER_ECHO_CELL * echoes)
    step = _STEP + _CELL * share * len(model.surface.cells) * modes + _CURRENT_ENTRY * modes * past.current_entries
    return Estimate(
        fixed + groups * (past.needed_bytes + current) + solver + probes,
        groups * past.optional_bytes,
        groups * (past.seconds + model.time.steps * step),
        groups * past.recomputing_seconds,
        _index_overflow(formulation, modes, past.current_entries, ranks // groups),
    )


def _index_overflow(formulation: Formulation, modes: int, entries: float, ranks: int) -> str | None:
    """Explain why a group of so many ranks cannot index the system of a step, or return None if it can.

    No other size is limited: the backend gets round PETSc's indices for the history and for independent modes.
    """
    largest = indices.largest_index()
    unknowns = sum(int(space.size) for space in formulation.spaces)
    if formulation.model.coupled and unknowns * modes > largest:
        return (
            f"A time step couples {modes:,} modes of {unknowns:,} unknowns, and the solver's 32-bit indices allow "
            f"only {largest // unknowns:,} modes. Use a lower chaos.degree, fewer cells, or a PETSc built with "
            "--with-64-bit-indices."
        )
    if entries / ranks > largest:
        return (
            f"The matrix of a time step has about {entries:.2g} entries, and the solver's 32-bit indices allow only "
            f"{largest:.2g} on a rank. Use at least {math.ceil(entries / (_SAFE_SHARE * largest))} ranks in each "
            "group, a shorter time.step, or a PETSc built with --with-64-bit-indices."
        )
    return None
