"""The wave of a line source: the signal convolved with 1/(2π√(t² − r²/c²))."""

from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev

from parbem.arrays import Array
from parbem.chaos.separated import Value, combined, factors
from parbem.expressions.sampling import Sampler
from parbem.expressions.scope import Expression

_SAMPLES_PER_STEP = 4


@dataclass(eq=False)
class LineRay:
    """u = F(t − r/c, r). F is smooth in log r, so it is tabulated at a few distances only, once for the whole run."""

    signal: Expression
    path: Array
    heading: Array
    speed: float
    step: float
    steps: int
    start: float
    _tables: dict[Sampler, tuple[Array | None, Array]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        logs = np.log(self.path)
        middle, half = (logs.max() + logs.min()) / 2, np.ptp(logs) / 2 + 0.1
        nodes = chebyshev.chebpts1(8 + int(4 * half))
        self._distances, places = np.exp(middle + half * nodes), (logs - middle) / half
        to_series = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
        self._values = chebyshev.chebval(places, to_series).T
        self._slopes = chebyshev.chebval(places, chebyshev.chebder(to_series)).T / (half * self.path[:, None])

    def value(self, sampler: Sampler, time: float | Array) -> Value:
        return self._look_up(sampler, time, self._values)

    def weakening(self, sampler: Sampler, time: float) -> Value:
        return self._look_up(sampler, time, -self._slopes)

    def _look_up(self, sampler: Sampler, time: float | Array, weights: Array) -> Value:
        if sampler not in self._tables:
            self._tables[sampler] = self._tabulate(sampler)
        random, table = self._tables[sampler]
        place = np.maximum((time - self.start - self.path / self.speed) * _SAMPLES_PER_STEP / self.step, -2.0)
        u, at = place % 1, np.floor(place).astype(int)[:, None] + np.arange(2, 6)
        lagrange = [-u * (u - 1) * (u - 2), 3 * (u * u - 1) * (u - 2), -3 * u * (u + 1) * (u - 2), u * (u * u - 1)]
        cubic = np.stack(lagrange, axis=1) / 6
        return combined(random, np.einsum("pn,pnf->fp", weights, np.einsum("pk,pknf->pnf", cubic, table[at])))

    def _tabulate(self, sampler: Sampler) -> tuple[Array | None, Array]:
        """The random factors, and F as (sample + 3, distance, factor). The signal is linear between its samples."""
        from scipy.signal import fftconvolve

        spacing, count = (
            self.step / _SAMPLES_PER_STEP,
            _SAMPLES_PER_STEP * (self.steps + 1 - int(self.start // self.step)),
        )
        random, signals = factors(
            sampler.over_time(self.signal, self.start + spacing * np.arange(1, count)), 1, count - 1
        )
        signals = np.pad(signals, ((0, 0), (4, 0)))
        # This undoes the smoothing of the linear interpolation.
        signals = signals[:, :-1] - np.diff(signals, 2, prepend=0) / 12
        r = self._distances[:, None] / (self.speed * spacing)
        late = np.arange(count + 3.0)
        root = np.sqrt(late * (late + 2 * r))
        weights = np.diff((late + r) * np.log1p((late + root) / r) - root, 2, prepend=0) / (2 * np.pi)
        return random, np.ascontiguousarray(fftconvolve(signals[:, None], weights[None], axes=2)[:, :, : count + 2].T)
