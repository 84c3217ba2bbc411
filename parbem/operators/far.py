"""The rule for far pairs: only the distribution of the distance r over the pair matters.

Let f be the cubic B-spline with the mean and variance of r, and D = −d/dr. The distribution, weighted with
hat functions and a power of r, is taken as c₀f + c₁Df + c₂D²f + c₃D³f, with coefficients that give it the
right moments to third order in (cell size)/r. A first pass finds the coefficients with a trial cell in each
lane. A second evaluates one pair with a shell in each lane.
"""

import math

from parbem.arrays import Array
from parbem.operators.compiling import inlined, subroutine
from parbem.operators.elementary import Vector, dot, minus
from parbem.operators.lanes import (
    WIDTH,
    Lanes,
    floor,
    if_less,
    item,
    larger,
    load,
    magnitude,
    root,
    spread,
    store,
    with_sign,
)
from parbem.operators.layout import (
    AREA,
    CENTROID,
    CLUSTER,
    CURL,
    DOUBLE,
    HYPERSINGULAR,
    NORMAL,
    RADIUS,
    SINGLE,
    SPOKE,
    VECTOR,
    vector_of,
    vectors_of,
)

# What the first pass stores, with one entry for each trial cell.
SEPARATION, HEIGHT, FIRST, LAST, _MEAN, _KNOT, _PER_KNOT = (CLUSTER * i for i in range(7))
_PLAIN = 7 * CLUSTER  # c₀ to c₃ for the weight 1
_SHIFTED = _PLAIN + 4 * CLUSTER  # c₀ to c₂ for the power of r times Df
_WIDENED = _SHIFTED + 3 * CLUSTER  # c₀ to c₂ for the power of r times D²f
_MIX = _WIDENED + 3 * CLUSTER  # for each pair of corners: the shares of those three, and curl·curl
MOMENTS = _MIX + 9 * 4 * CLUSTER


@inlined
def _projections(spokes: tuple[Vector, Vector, Vector], direction: Vector) -> tuple[Vector, Vector]:
    """Each corner's offset along the direction, and the square of its offset across."""
    along = dot(spokes[0], direction), dot(spokes[1], direction), dot(spokes[2], direction)
    across2 = (
        dot(spokes[0], spokes[0]) - along[0] * along[0],
        dot(spokes[1], spokes[1]) - along[1] * along[1],
        dot(spokes[2], spokes[2]) - along[2] * along[2],
    )
    return along, across2


@inlined
def _cubes(v: Vector) -> Lanes:
    return v[0] * v[0] * v[0] + v[1] * v[1] * v[1] + v[2] * v[2] * v[2]


@inlined
def _hat_moments(along: Vector, across2: Vector, corner: int, curvature: Lanes) -> tuple[Lanes, Lanes]:
    """The coefficients of Df and D²f for the weight (hat function − 1/3)."""
    mean_across2 = (across2[0] + across2[1] + across2[2]) * (1 / 3)
    shift = along[corner] * (1 / 12) + (across2[corner] - mean_across2) * curvature * (1 / 60)
    return shift, (along[corner] * along[corner] - dot(along, along) * (1 / 3)) * (1 / 60)


@inlined
def _store_coefficients(
    power: int, areas: Lanes, mean: Lanes, variance: Lanes, skew: Lanes, per_knot: Lanes, out: Array, at: int
) -> None:
    """Multiply f, Df and D²f by r^(−power)/4π. The coefficients refer to a spline with unit knot spacing."""
    inverse = 1.0 / mean
    size = areas * (0.25 / math.pi) * (inverse if power == 1 else inverse * inverse * inverse)
    slope = -power * inverse
    bend = -(power + 1) * inverse * slope
    twist = -(power + 2) * inverse * bend
    size1 = size * per_knot
    size2 = size1 * per_knot
    store(out, at + _PLAIN, size * (1.0 + 0.5 * bend * variance + twist * skew * (1 / 6)))
    store(out, at + _PLAIN + CLUSTER, size1 * (slope * variance + 0.5 * bend * skew))
    store(out, at + _PLAIN + 2 * CLUSTER, size2 * 0.5 * slope * skew)
    store(out, at + _PLAIN + 3 * CLUSTER, size2 * per_knot * skew * (1 / 6))
    store(out, at + _SHIFTED, size * (slope + 0.5 * twist * variance))
    store(out, at + _SHIFTED + CLUSTER, size1 * (1.0 + 1.5 * bend * variance))
    store(out, at + _SHIFTED + 2 * CLUSTER, size2 * slope * variance)
    store(out, at + _WIDENED, size * bend)
    store(out, at + _WIDENED + CLUSTER, size1 * 2.0 * slope)
    store(out, at + _WIDENED + 2 * CLUSTER, size2)


@subroutine
def far_moments(kind: int, test: Array, i: int, trial: Array, block: int, cells: int, out: Array) -> None:
    """The first pass, for test cell i against the trial cluster at `block`."""
    own = (vector_of(test, i + SPOKE), vector_of(test, i + SPOKE + VECTOR), vector_of(test, i + SPOKE + 2 * VECTOR))
    for at in range(0, cells, WIDTH):
        j = block + at
        spokes = j + SPOKE
        other = (vectors_of(trial, spokes), vectors_of(trial, spokes + VECTOR), vectors_of(trial, spokes + 2 * VECTOR))
        apart = minus(vector_of(test, i + CENTROID), vectors_of(trial, j + CENTROID))
        size = larger(load(trial, j + RADIUS), item(test, i + RADIUS))
        # Pairs this close go to the near rule; the bound only keeps their lanes finite.
        distance = larger(root(dot(apart, apart)), size)
        curvature = 1.0 / distance
        p, p2 = _projections(own, (apart[0] * curvature, apart[1] * curvature, apart[2] * curvature))
        back = 0.0 - curvature
        q, q2 = _projections(other, (apart[0] * back, apart[1] * back, apart[2] * back))
        along2 = (dot(p, p) + dot(q, q)) * (1 / 12)
        across2 = (p2[0] + p2[1] + p2[2] + q2[0] + q2[1] + q2[2]) * (1 / 12)
        sag = 0.5 * across2 * curvature
        variance = along2 + (dot(p, p2) + dot(q, q2)) * curvature * (1 / 30) + 0.7 * sag * sag
        variance = larger(variance, 0.25 * (along2 + sag * sag))
        mean = root(distance * distance + along2 + across2 - variance)
        knot = root(3.0 * variance)
        per_knot = 1.0 / knot
        store(out, at + SEPARATION, distance / size)
        store(out, at + FIRST, floor(mean - 2.0 * knot))
        store(out, at + LAST, floor(mean + 2.0 * knot) + (kind - 1))
        store(out, at + _MEAN, mean)
        store(out, at + _KNOT, knot)
        store(out, at + _PER_KNOT, per_knot)
        areas, skew = load(trial, j + AREA) * item(test, i + AREA), (_cubes(p) + _cubes(q)) * (1 / 30)
        _store_coefficients(3 if kind == DOUBLE else 1, areas, mean, variance, skew, per_knot, out, at)
        if kind == SINGLE:
            continue
        normal = vectors_of(trial, j + NORMAL)
        lift = dot(apart, normal)
        heights = lift + dot(own[0], normal), lift + dot(own[1], normal), lift + dot(own[2], normal)
        store(out, at + HEIGHT, root(dot(heights, heights)) * curvature)
        alignment = dot(normal, vector_of(test, i + NORMAL))
        for b in range(3):
            shift_b, widen_b = _hat_moments(q, q2, b, curvature)
            plain = shifted = widened = spread(0.0)
            for a in range(3):
                shift_a, widen_a = _hat_moments(p, p2, a, curvature)
                crossed = (dot(own[a], other[b]) + p[a] * q[b]) * curvature * (1 / 144)
                shift = (shift_a + shift_b) * (1 / 3) - crossed
                widen = (widen_a + widen_b) * (1 / 3) + shift_a * shift_b
                if kind == HYPERSINGULAR:
                    curls = dot(vector_of(test, i + CURL + a * VECTOR), vectors_of(trial, j + CURL + b * VECTOR))
                    _store_mix(out, at, 3 * a + b, alignment * (1 / 9), alignment * shift, alignment * widen, curls)
                else:
                    plain += heights[a] * (1 / 9)
                    shifted += heights[a] * shift
                    widened += heights[a] * widen
            if kind == DOUBLE:
                _store_mix(out, at, b, plain, shifted, widened, spread(0.0))


@inlined
def _store_mix(out: Array, at: int, corners: int, plain: Lanes, shifted: Lanes, widened: Lanes, curls: Lanes) -> None:
    at += _MIX + 4 * CLUSTER * corners
    store(out, at, plain)
    store(out, at + CLUSTER, shifted)
    store(out, at + 2 * CLUSTER, widened)
    store(out, at + 3 * CLUSTER, curls)


@inlined
def far_primitives(moments: Array, j: int, radius: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The plain, shifted and widened masses within each radius, and the plain one integrated twice more."""
    t = (radius - item(moments, j + _MEAN)) * item(moments, j + _PER_KNOT)
    a, b = larger(2.0 - magnitude(t), 0.0), larger(1.0 - magnitude(t), 0.0)
    a2, b2 = a * a, 4.0 * b * b
    a4, b4 = a2 * a2, b2 * b * b
    tail4, tail5, tail6 = ((a4 - b4) * (1 / 24), (a4 * a - b4 * b) * (1 / 120), (a4 * a2 - b4 * b * b) * (1 / 720))
    mass = if_less(t, 0.0, tail4, 1.0 - tail4)
    series = mass, (b2 * b - a2 * a) * (1 / 6), (b2 - a2) * with_sign(0.5, t)
    plain, third = vector_of(moments, j + _PLAIN), item(moments, j + _PLAIN + 3 * CLUSTER)
    twice = if_less(t, 0.0, tail6, 0.5 * t * t + 1 / 6 - tail6), 0.0 - larger(t, 0.0) - tail5, mass
    knot = item(moments, j + _KNOT)
    return (
        dot(plain, series) + third * (4.0 * b - a),
        dot(vector_of(moments, j + _SHIFTED), series),
        dot(vector_of(moments, j + _WIDENED), series),
        knot * knot * (dot(plain, twice) + third * series[1]),
    )


@inlined
def far_mix(moments: Array, j: int, corners: int, parts: tuple[Lanes, Lanes, Lanes, Lanes]) -> Lanes:
    """The lags for one pair of corners, from the differences of the four primitives."""
    at = j + _MIX + 4 * CLUSTER * corners
    return dot(vector_of(moments, at), (parts[0], parts[1], parts[2])) + item(moments, at + 3 * CLUSTER) * parts[3]
