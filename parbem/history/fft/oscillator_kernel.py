"""Advances the oscillators by two steps: y⁺ = 2 cos k · y − y⁻ + Σ taps · (the density's recent spectra).

A bundle is eight coefficients of the last axis, for the sine and the cosine of each other axis. Its four rows share
their wavenumbers, so their taps are worked out once, in lanes. Stored taps would cost more memory traffic.
An axis with a plane has only one of the two, which then stands for both rows.
"""

from typing import NamedTuple

from parbem.arrays import Array
from parbem.simd.compiling import Kernel, inlined
from parbem.simd.lanes import WIDTH, Lanes, item, load, prefetch, spread, store

# A bundle keeps these constants. SINES are four values of S(t) = sin(kt)/k: at the table's first two times, for
# switching on and then for switching off.
TWICE_COS_HALF, SINC, INFLUENCE, SINES = range(4)
CONSTANTS = SINES + 4
# The table of S begins this many half steps before 0.
EARLIEST = 12
# The rings are prefetched this many bundles ahead.
_AHEAD = 2
# These are the columns of a table of links.
SOURCE, TARGET, ORDER, HALF_STEPS = range(4)

Rows = tuple[Lanes, Lanes, Lanes, Lanes]


class Links(NamedTuple):
    """The links between the fields on the grid, one for each summand.

    A row of `table` names the field that a link reads, the field that it adds to, the order of its B-spline in time,
    and the centre of its lag 0 in half steps. `forcing` holds each link's `Split.forcing`, with shape (link, lag, j).
    """

    table: Array
    forcing: Array


@inlined
def _load_rows(array: Array, at: int, across: int, along: int) -> Rows:
    return load(array, at), load(array, at + along), load(array, at + across), load(array, at + across + along)


@inlined
def _store_rows(array: Array, at: int, across: int, along: int, rows: Rows) -> None:
    store(array, at, rows[0])
    store(array, at + along, rows[1])
    store(array, at + across, rows[2])
    store(array, at + across + along, rows[3])


@inlined
def _plus(rows: Rows, factor: Lanes, other: Rows) -> Rows:
    return (
        rows[0] + factor * other[0],
        rows[1] + factor * other[1],
        rows[2] + factor * other[2],
        rows[3] + factor * other[3],
    )


@inlined
def _tabulate(constants: Array, at: int, sines: Array) -> None:
    """Fill sines[switch, half step] with S by its recurrence. Four chains of whole steps hide the latency."""
    half, second = load(constants, at + TWICE_COS_HALF * WIDTH), sines.shape[1] * WIDTH
    twice_cos = half * half - 2.0
    a, b, c, d = _load_rows(constants, at + SINES * WIDTH, 2 * WIDTH, WIDTH)
    e, g = half * b - a, half * d - c
    now, then = (a, b, c, d), (e, half * e - b, g, half * g - d)
    for time in range(0, sines.shape[1], 2):
        _store_rows(sines, time * WIDTH, second, WIDTH, now)
        now, then = then, _plus((0.0 - now[0], 0.0 - now[1], 0.0 - now[2], 0.0 - now[3]), twice_cos, then)


@inlined
def _tap(links: Links, link: int, lag: int, sines: Array, at: int) -> Lanes:
    tap, width = spread(0.0), links.forcing.shape[2]
    for j in range(width):
        factor = item(links.forcing, (link * links.forcing.shape[1] + lag) * width + j)
        tap += factor * load(sines, at + 2 * (lag - j) * WIDTH)
    return tap


@Kernel
def advance_bundles(
    offsets: Array,
    constants: Array,
    copies: tuple[int, int],
    links: Links,
    rings: Array,
    newest: int,
    states: Array,
    spectrum: Array,
    out: Array,
    sines: Array,
) -> None:
    """Advance the oscillators of some bundles by two steps, and write both steps to `out`.

    `spectrum` has each source twice: the two latest steps, and the two a delay before. `offsets` are the bundles' flat
    indices in each of its fields. `rings` holds the recent spectra, with shape (bundle, field of the spectrum, slot,
    entry), and `states` has shape (bundle, target, y or y⁻, entry). `copies` are those of the first two axes.
    """
    fields, slots, entries = rings.shape[1:]
    line = spectrum.shape[4] * spectrum.shape[3]
    along, across = (copies[0] - 1) * spectrum.shape[4], (copies[1] - 1) * line
    own_along, own_across = (copies[0] - 1) * WIDTH, (copies[1] - 1) * copies[0] * WIDTH
    plane, zero = line * spectrum.shape[2], spread(0.0)
    for bundle in range(len(offsets)):
        offset, own = item(offsets, bundle), bundle * CONSTANTS * WIDTH
        for field in range(fields):
            for step in range(2):
                slot = (bundle * fields + field) * slots + (newest if step else newest - 1 if newest else slots - 1)
                rows = _load_rows(spectrum, (2 * field + step) * plane + offset, across, along)
                _store_rows(rings, slot * entries, own_across, own_along, rows)
        _tabulate(constants, own, sines)
        half, sinc = load(constants, own + TWICE_COS_HALF * WIDTH), load(constants, own + SINC * WIDTH)
        for target in range(states.shape[1]):
            first = second = zero, zero, zero, zero
            for link in range(len(links.table)):
                if links.table[link, TARGET] != target:
                    continue
                size = load(constants, own + INFLUENCE * WIDTH)
                for _ in range(links.table[link, ORDER]):
                    size *= sinc
                for switch in range(2):
                    ring, slot = (bundle * fields + 2 * links.table[link, SOURCE] + switch) * slots, newest
                    at = (switch * sines.shape[1] + EARLIEST + links.table[link, HALF_STEPS]) * WIDTH
                    tap = zero
                    for age in range(slots):
                        rows = _load_rows(rings, (ring + slot) * entries, own_across, own_along)
                        # The processor cannot foresee this order, so the later bundles are prefetched.
                        for row in range(entries // WIDTH):
                            prefetch(rings, (ring + _AHEAD * fields * slots + age) * entries + row * WIDTH)
                        first = _plus(first, tap, rows)
                        tap = size * _tap(links, link, age + 2, sines, at)
                        second, slot = _plus(second, tap, rows), slot - 1 if slot else slots - 1
                    size = 0.0 - size
            state = (bundle * states.shape[1] + target) * 2 * entries
            now, before = (
                _load_rows(states, state, own_across, own_along),
                _load_rows(states, state + entries, own_across, own_along),
            )
            first = _plus(_plus(first, spread(-1.0), before), half * half - 2.0, now)
            second = _plus(_plus(second, spread(-1.0), now), half * half - 2.0, first)
            _store_rows(states, state, own_across, own_along, second)
            _store_rows(states, state + entries, own_across, own_along, first)
            _store_rows(out, 2 * target * plane + offset, across, along, first)
            _store_rows(out, (2 * target + 1) * plane + offset, across, along, second)
