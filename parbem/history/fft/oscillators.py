"""The smooth part of the kernel, on this rank's pieces of the spectrum."""

from collections.abc import Sequence

import numpy as np

from parbem.arrays import Array
from parbem.history.fft.grid import Grid
from parbem.history.fft.oscillator_kernel import EARLIEST, HALF_STEPS, ORDER, Links, advance_bundles
from parbem.history.fft.split import BLOCK
from parbem.history.fft.transforms import Piece
from parbem.simd.lanes import WIDTH


class Oscillators:
    """A harmonic oscillator for each wave vector in some pieces, each mode and each target.

    They need no communication.
    """

    def __init__(self, grid: Grid, pieces: Sequence[Piece], links: Links, modes: int, precision: type) -> None:
        self._grid, self._pieces, self._links = grid, pieces, links
        self._offsets = []
        self._copies = lines, rows = grid.copies(0), grid.copies(1)
        constants = []
        for piece in pieces:
            k, influence = (values.reshape(*values.shape[:2], -1, WIDTH) for values in self._wavenumbers(piece))
            row, line, run = np.nonzero(influence.any(axis=3))
            self._offsets.append(((rows * row * (grid.lengths[0] + 1) + lines * line) * k.shape[2] + run) * WIDTH)
            k = k[row, line, run]
            times = np.add.outer([0, grid.delay], [-EARLIEST / 2, (1 - EARLIEST) / 2]).ravel()
            parts = (
                2 * np.cos(k / 2),
                np.sinc(k / (2 * np.pi)),
                influence[row, line, run],
                *(_sine(k, t) for t in times),
            )
            constants.append(np.stack(parts, axis=1))
        self._constants = constants
        self._cuts = np.cumsum([0, *map(len, self._offsets)])
        sources, targets = links.table.max(axis=0)[:ORDER] + 1
        self._slots = links.forcing.shape[1] - 2
        self._shapes = (
            (modes, self._cuts[-1], 2 * sources, self._slots, rows * lines * WIDTH),
            (modes, self._cuts[-1], targets, 2, rows * lines * WIDTH),
        )
        self._precision = precision
        self.reset()

    def reset(self) -> None:
        """Put all oscillators at rest, and forget the recent spectra."""
        self._rings: Array = np.zeros(self._shapes[0], self._precision)
        self._states = np.zeros(self._shapes[1])

    def advance(self, mode: int, block: int, number: int, spectrum: Array, out: Array) -> None:
        """Advance one mode of the piece `number` through the block `block`, from `spectrum` into `out`."""
        own = slice(*self._cuts[number : number + 2])
        newest = block * BLOCK % self._slots
        sines = np.empty((2, EARLIEST + 2 * self._slots + 6, WIDTH))
        state = self._rings[mode, own], newest, self._states[mode, own]
        bundles = self._offsets[number], self._constants[number], self._copies
        advance_bundles(*bundles, self._links, *state, spectrum, out, sines)

    def moments(self, link: int, number: int, spectrum: Array, out: Array) -> None:
        """Write a link's Σ kernel(m) and Σ m·kernel(m), times the first step of `spectrum`, as `out`'s two steps."""
        k, influence = self._wavenumbers(self._pieces[number])
        order, half_steps = self._links.table[link, [ORDER, HALF_STEPS]]
        forcing = self._links.forcing[link]
        sums = np.zeros((2, *k.shape))
        lags, backs = np.nonzero(forcing)
        for lag in np.unique(lags - backs).tolist():
            chosen = lags - backs == lag
            time = lag + half_steps / 2
            factors = forcing[lags[chosen], backs[chosen]]
            plain, weighted = factors.sum(), factors @ lags[chosen]
            on, off = _sine(k, time), _sine(k, time + self._grid.delay)
            sums[0] += plain * (on - off)
            sums[1] += weighted * (on - off) - plain * self._grid.delay * off
        # The recurrence divides by 1 − 2 cos k · z + z², whose value and slope at z = 1 are the same.
        sums *= influence * np.sinc(k / (2 * np.pi)) ** order / np.where(k > 0, 4 * np.sin(k / 2) ** 2, np.inf)
        sums[1] -= sums[0]
        factors = sums.repeat(self._copies[1], axis=1).repeat(self._copies[0], axis=2)
        out[0, :, :, : factors.shape[2]] = factors * spectrum[0, 0, :, : factors.shape[2]]

    def _wavenumbers(self, piece: Piece) -> tuple[Array, Array]:
        """Return a piece's wavenumbers k and its influence function, which is 0 beyond the cutoff.

        Both have shape (wavenumber of the rows, wavenumber of the first axis, column).
        """
        grid = self._grid
        squares = np.zeros(())
        influence = np.ones(())
        for axis, chosen in (
            (1, slice(piece.rows.start, piece.rows.stop, grid.copies(1))),
            (0, slice(None, None, grid.copies(0))),
            (2, piece.columns),
        ):
            padding = 0, WIDTH if axis == 2 else 0
            k = np.pad(grid.wavenumbers(axis), padding)[chosen]
            factors = np.pad(grid.influence(axis), padding)[chosen]
            squares = np.add.outer(squares, k**2)
            influence = np.multiply.outer(influence, factors)
        return np.sqrt(squares), influence * (squares < grid.split.cutoff**2)


def _sine(k: Array, time: float) -> Array:
    """Return sin(kt)/k, which is t at k = 0."""
    return np.divide(np.sin(k * time), k, out=np.full(k.shape, float(time)), where=k > 0)
