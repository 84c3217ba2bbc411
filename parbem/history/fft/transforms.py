"""Transforms fields to the spectrum and back, with the grid and the spectrum distributed over the ranks.

A rank owns slabs of the first axis in space, and of the second in the spectrum. Each axis has a real transform of
its own, since the kernel is even in each. Nothing is transformed that is known to be zero or will not be kept, and
all is done in pieces that fit the processor's cache.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from parbem.arrays import Array
from parbem.history.fft.grid import Grid
from parbem.history.fft.real_transforms import cosine, fourier, inverse_cosine, inverse_fourier, inverse_sine, sine
from parbem.history.fft.split import BLOCK
from parbem.parallel.halo import Halo
from parbem.parallel.rows import Rows, balanced_bounds
from parbem.parallel.team import Team
from parbem.parallel.threads import Threads
from parbem.simd.lanes import WIDTH

_ENTRIES_AT_ONCE = 60_000
# These are an axis's transform and its inverse, by the sign of its image.
_TRANSFORMS = {0: (fourier, inverse_fourier), 1: (cosine, inverse_cosine), -1: (sine, inverse_sine)}


@dataclass(frozen=True)
class Piece:
    """A piece of the spectrum: all of the first axis, and these coefficients of the second and third."""

    rows: slice
    columns: slice


# A filter fills the second array from the first, for the piece of that number.
# Both have shape (field, step, row, first axis, column).
Filter = Callable[[int, Array, Array], None]


class Transforms:
    """The distributed transforms of up to `fields` fields. Making and using them are collective.

    Fields have shape (field, step of a block, node), on this rank's `nodes`.
    """

    def __init__(self, grid: Grid, nodes: Array, fields: int, precision: type, team: Team, threads: Threads) -> None:
        self._grid, self._team, self._threads, self._precision = grid, team, threads, precision
        slabs, rows, depth = grid.used
        self._forward, self._inverse = zip(*(_TRANSFORMS[sign] for sign in grid.signs), strict=True)
        # A blank comes before the coefficients of a Fourier transform.
        self._filled = [slice(grid.copies(n) - 1, grid.copies(n) - 1 + length) for n, length in enumerate(grid.lengths)]
        self._copies = copies = grid.copies(1)
        second, third = grid.wavenumbers(1), grid.wavenumbers(2)
        self._slabs = Rows(team, balanced_bounds(np.ones(slabs), team.size))
        self._halo = Halo(Rows(team, self._slabs.bounds * rows * depth), nodes, sparse=True)
        self._width = WIDTH * -(-len(third) // WIDTH)
        reach = np.searchsorted(third, np.sqrt(np.maximum(grid.split.cutoff**2 - second[::copies] ** 2, 0)), "right")
        reach = np.maximum(reach, 1)
        self._rows = Rows(team, copies * balanced_bounds(reach * (1 + reach / reach[0]), team.size))
        self.pieces = _pieces(self._rows.own, WIDTH * -(-reach // WIDTH), grid.lengths[0], copies)
        # The pieces of the rows of each wavenumber end at this column.
        self._ends = np.zeros(len(reach), int)
        for piece in self.pieces:
            self._ends[piece.rows.start // copies : piece.rows.stop // copies] = piece.columns.stop

        self._at_once = min(max(1, _ENTRIES_AT_ONCE // (grid.lengths[1] * self._width)), max(self._slabs.count, 1))
        line, node = np.divmod(self._halo.held - self._slabs.own.start * rows * depth, depth)
        self._offsets = line % (self._at_once * rows) * grid.lengths[2] + node
        self._cuts = np.searchsorted(line, np.arange(0, self._slabs.count + self._at_once, self._at_once) * rows)

        def between(slabs: int, rows: int) -> Array:
            return np.zeros((fields, BLOCK, slabs, rows, self._width), precision)

        self._by_rows = [between(self._slabs.count, count) for count in np.diff(self._rows.bounds)]
        self._by_slabs = [between(count, self._rows.count) for count in np.diff(self._slabs.bounds)]
        self._by_slabs[team.rank] = self._by_rows[team.rank]

    def filtered(self, fields: Array, count: int, process: Filter) -> Array:
        """Return `count` fields, whose spectrum `process` makes from that of the given ones."""
        held = self._halo.add_back(fields, axis=2)
        given = len(fields)
        self._each_thread(lambda mine: self._from_slabs(held, mine))
        self._swap(self._by_rows, self._by_slabs, given)
        self._each_thread(lambda mine: self._along_first_axis(given, count, process, mine))
        self._swap(self._by_slabs, self._by_rows, count)
        held = np.empty((count, *held.shape[1:]), held.dtype)
        self._each_thread(lambda mine: self._to_slabs(held, mine))
        return self._halo.gather(held, axis=2)

    def _swap(self, outgoing: list[Array], incoming: list[Array], fields: int) -> None:
        sent = {rank: part[:fields] for rank, part in enumerate(outgoing)}
        received = {rank: part[:fields] for rank, part in enumerate(incoming)}
        self._team.swap(sent, received)

    def _each_thread(self, task: Callable[[slice], None]) -> None:
        self._threads.map(task, [slice(first, None, self._threads.count) for first in range(self._threads.count)])

    def _slab_buffers(self) -> list[Array]:
        """Return work arrays for some slabs: in space, after the third axis's transform, and after the second's."""
        _, rows, depth = self._grid.lengths
        shapes = (self._grid.used[1], depth), (rows, depth + WIDTH), (rows + 1, self._width)
        return [np.zeros((self._at_once, *shape), self._precision) for shape in shapes]

    def _slab_runs(self, mine: slice) -> list[tuple[slice, slice]]:
        """Return one thread's runs of slabs, each with the range of its nodes."""
        runs = enumerate(pairwise(self._cuts))
        return [(slice(n * self._at_once, (n + 1) * self._at_once), slice(*nodes)) for n, nodes in runs][mine]

    def _from_slabs(self, held: Array, mine: slice) -> None:
        """Transform one thread's slabs along the third and the second axis."""
        space, half, whole = self._slab_buffers()
        rows = self._grid.used[1]
        for slabs, nodes in self._slab_runs(mine):
            for field in np.ndindex(held.shape[:2]):
                space.ravel()[self._offsets[nodes]] = held[field][nodes]
                self._forward[2](space, 2, out=half[:, :rows, self._filled[2]])
                self._forward[1](half[:, :, : self._width], 1, out=whole[:, self._filled[1]])
                for part, (start, end) in zip(self._by_rows, pairwise(self._rows.bounds), strict=True):
                    part[field][slabs] = whole[: len(part[field][slabs]), start:end]
            space.ravel()[self._offsets[nodes]] = 0

    def _to_slabs(self, held: Array, mine: slice) -> None:
        """Transform one thread's slabs back along the second and the third axis."""
        space, half, whole = self._slab_buffers()
        rows = self._grid.used[1]
        for slabs, nodes in self._slab_runs(mine):
            for field in np.ndindex(held.shape[:2]):
                for part, (start, end) in zip(self._by_rows, pairwise(self._rows.bounds), strict=True):
                    whole[: len(part[field][slabs]), start:end] = part[field][slabs]
                self._inverse[1](whole[:, self._filled[1]], 1, out=half[:, :, : self._width])
                self._inverse[2](half[:, :rows, self._filled[2]], 2, out=space)
                held[field][nodes] = space.ravel()[self._offsets[nodes]]

    def _along_first_axis(self, given: int, count: int, process: Filter, mine: slice) -> None:
        """Transform one thread's pieces along the first axis, filter them, and transform them back."""
        length, first_row, filled, copies = self._grid.lengths[0], self._rows.own.start, self._filled[0], self._copies
        parts = list(zip(self._by_slabs, pairwise(self._slabs.bounds), strict=True))
        most = max(((p.rows.stop - p.rows.start) * (p.columns.stop - p.columns.start) for p in self.pieces), default=0)
        buffers: list[Array] = [np.empty(n * BLOCK * most * (length + 1), self._precision) for n in (given, count)]
        for number, piece in list(enumerate(self.pieces))[mine]:
            rows, columns = slice(piece.rows.start - first_row, piece.rows.stop - first_row), piece.columns
            shape = BLOCK, rows.stop - rows.start, length + 1, columns.stop - columns.start
            spectrum = buffers[0][: given * np.prod(shape)].reshape(given, *shape)
            out = buffers[1][: count * np.prod(shape)].reshape(count, *shape)
            spectrum[:, :, :, 0] = spectrum[:, :, :, filled.start + self._slabs.size :] = out[...] = 0
            # The fields go one by one, so that a density gets the very same rounding when it is switched on and off.
            for field, lines in enumerate(spectrum[:, :, :, filled]):
                for part, (start, end) in parts:
                    lines[:, :, start:end] = part[field, :, :, rows, columns].swapaxes(1, 2)
                self._forward[0](lines, 2, out=lines)
            process(number, spectrum, out)
            lines = out[:, :, :, filled]
            self._inverse[0](lines, 3, out=lines)
            for part, (start, end) in parts:
                part[:count, :, :, rows, columns] = lines[:, :, :, start:end].swapaxes(2, 3)
        for row in range(first_row, self._rows.own.stop, copies)[mine]:
            for part, _ in parts:
                part[:count, :, :, row - first_row : row + copies - first_row, self._ends[row // copies] :] = 0


def _pieces(rows: slice, widths: Array, length: int, copies: int) -> list[Piece]:
    """Return pieces that cover some rows of the ball within the cutoff.

    `widths` holds the ball's width in the third axis for each wavenumber of the second, which has so many `copies`
    among the rows. `length` is that of the first axis.
    """
    pieces, start = [], rows.start
    while start < rows.stop:
        width = int(widths[start // copies])
        end = min(start + copies * max(1, _ENTRIES_AT_ONCE // (copies * BLOCK * length * width)), rows.stop)
        parts = -(-copies * BLOCK * length * width // _ENTRIES_AT_ONCE)
        cuts = WIDTH * np.unique(np.linspace(0, width // WIDTH, parts + 1).round().astype(int))
        pieces += [Piece(slice(start, end), slice(*columns)) for columns in pairwise(cuts.tolist())]
        start = end
    return pieces
