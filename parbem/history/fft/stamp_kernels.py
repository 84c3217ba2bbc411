"""Makes and applies stamps: an unknown's weights on the grid, as runs of eight nodes along the last axis."""

import math
from typing import NamedTuple

from parbem.arrays import Array
from parbem.integrals.layout import AREA, CENTROID, CLUSTER, NORMAL, RADIUS, SPOKE, VECTOR
from parbem.simd.compiling import Kernel, inlined, subroutine
from parbem.simd.elementary import add
from parbem.simd.lanes import WIDTH, item, load, spread, store, total

# A cell is cut until its parts have at most this radius in strides, for which six points suffice.
_LARGEST_RADIUS = 1.6


class Splines(NamedTuple):
    """The B-splines that spread a point on the grid, with their work arrays.

    `axes`, `origin`, `spacing` and `signs` are the grid's. With `dipoles` the splines are differentiated along the
    normal. The work arrays `values` and `slopes` have shape (axis, WIDTH), and `folded` has (value or slope, WIDTH).
    """

    axes: Array
    origin: Array
    spacing: Array
    signs: Array
    order: int
    dipoles: bool
    values: Array
    slopes: Array
    folded: Array


@subroutine
def _spline(position: float, splines: Splines, axis: int) -> int:
    """Fill in the weights and their derivatives along an axis by de Boor's recursion, and return the first node."""
    first, order = math.floor(position + 1 - splines.order / 2), splines.order
    part, values = position + 1 - order / 2 - first, splines.values
    for node in range(WIDTH):
        values[axis, node] = 1.0 if node == 0 else 0.0
    for degree in range(1, order):
        below = 0.0
        for node in range(degree + 1):
            own = values[axis, node]
            values[axis, node] = ((part + degree - node) * below + (node + 1 - part) * own) / degree
            splines.slopes[axis, node], below = (below - own) / splines.spacing[axis], own
    if first >= 0 or splines.signs[axis] == 0:
        return first
    # What falls behind a plane belongs to the image, which is as far in front of it.
    store(splines.folded, 0, spread(0.0))
    store(splines.folded, WIDTH, spread(0.0))
    for node in range(order):
        target, sign = (first + node, 1) if first + node >= 0 else (-1 - first - node, splines.signs[axis])
        splines.folded[0, target] += sign * values[axis, node]
        splines.folded[1, target] += sign * splines.slopes[axis, node]
    for node in range(WIDTH):
        values[axis, node], splines.slopes[axis, node] = splines.folded[0, node], splines.folded[1, node]
    return 0


@inlined
def _stamp_point(
    geometry: Array, cell: int, u: float, v: float, weight: float, splines: Splines, box: Array, out: Array
) -> None:
    """Add the splines about the point (u, v) of a cell, times a weight, to the box in `out`."""
    x = y = z = 0
    for axis in range(3):
        at = cell + splines.axes[axis] * CLUSTER
        position = item(geometry, at + CENTROID) + (1 - u - v) * item(geometry, at + SPOKE)
        position += u * item(geometry, at + SPOKE + VECTOR) + v * item(geometry, at + SPOKE + 2 * VECTOR)
        x, y, z = y, z, _spline((position - splines.origin[axis]) / splines.spacing[axis], splines, axis)
    along = weight * load(splines.values, 2 * WIDTH)
    nx, ny = (
        item(geometry, cell + NORMAL + splines.axes[0] * CLUSTER),
        item(geometry, cell + NORMAL + splines.axes[1] * CLUSTER),
    )
    rising = weight * item(geometry, cell + NORMAL + splines.axes[2] * CLUSTER) * load(splines.slopes, 2 * WIDTH)
    for i in range(splines.order):
        for j in range(splines.order):
            a, b = splines.values[0, i], splines.values[1, j]
            value = a * b * along
            if splines.dipoles:
                value = (nx * splines.slopes[0, i] * b + ny * a * splines.slopes[1, j]) * along + a * b * rising
            add(out, ((x + i - box[0]) * box[4] + y + j - box[1]) * (box[5] + WIDTH) + z - box[2], value)


@subroutine
def _stamp_cell(geometry: Array, cell: int, corner: int, rule: Array, splines: Splines, box: Array, out: Array) -> None:
    """Add the integral of the splines over one cell to the box in `out`.

    `corner` names the hat function that weighs them, or is negative for a constant. Each row of `rule` has two hat
    functions and a weight.
    """
    area, radius = item(geometry, cell + AREA), item(geometry, cell + RADIUS)
    cuts, points = int(radius / _LARGEST_RADIUS) + 1, len(rule) if radius > 0.0 else 1
    for row in range(cuts):
        for part in range(2 * (cuts - row) - 1):
            for point in range(points):
                u, v = rule[point, 0], rule[point, 1]
                if part % 2:
                    u, v = 1 - u, 1 - v
                u, v = (part // 2 + u) / cuts, (row + v) / cuts
                weight = area * rule[point, 2] / cuts**2 if radius > 0.0 else area
                hat = 1.0 if corner < 0 else 1 - u - v if corner == 0 else u if corner == 1 else v
                _stamp_point(geometry, cell, u, v, weight * hat, splines, box, out)


@Kernel
def make_stamps(
    geometry: Array,
    bounds: Array,
    cells: Array,
    corners: Array,
    boxes: Array,
    rule: Array,
    splines: Splines,
    used: Array,
    scratch: Array,
    ends: Array,
    nodes: Array,
    weights: Array,
) -> None:
    """Write the stamps of some unknowns: each run's first node to `nodes`, and its weights to `weights`.

    Unknown i is supported on the cells from bounds[i] to bounds[i + 1], and reaches boxes[i], which is a first node and
    a shape. Its runs end at ends[i]. `scratch` is all zero before and after.
    """
    count = 0
    for unknown in range(len(boxes)):
        box = boxes[unknown]
        for entry in range(bounds[unknown], bounds[unknown + 1]):
            _stamp_cell(geometry, cells[entry], corners[entry], rule, splines, box, scratch)
        for row in range(box[3] * box[4]):
            at, z = row * (box[5] + WIDTH), 0
            while z < box[5]:
                if scratch[at + z] == 0.0:
                    z += 1
                    continue
                nodes[count] = ((box[0] + row // box[4]) * used[1] + box[1] + row % box[4]) * used[2] + box[2] + z
                store(weights, count * WIDTH, load(scratch, at + z))
                store(scratch, at + z, spread(0.0))
                count, z = count + 1, z + WIDTH
        ends[unknown] = count


@Kernel
def spread_two(bounds: Array, starts: Array, weights: Array, densities: Array, out: Array) -> None:
    """Spread densities of shape (unknown, 2) on the grid, and add them to `out`, which has shape (2, node)."""
    second = out.shape[1]
    for unknown in range(len(densities)):
        one, other = densities[unknown, 0], densities[unknown, 1]
        for run in range(bounds[unknown], bounds[unknown + 1]):
            at, weight = item(starts, run), load(weights, run * WIDTH)
            add(out, at, one * weight)
            add(out, second + at, other * weight)


@Kernel
def sample_two(bounds: Array, starts: Array, weights: Array, fields: Array, out: Array) -> None:
    """Sample fields of shape (2, node) into `out`, of shape (unknown, 2). This is the transpose of `spread_two`."""
    second = fields.shape[1]
    for unknown in range(len(out)):
        one = other = spread(0.0)
        for run in range(bounds[unknown], bounds[unknown + 1]):
            at, weight = item(starts, run), load(weights, run * WIDTH)
            one += weight * load(fields, at)
            other += weight * load(fields, second + at)
        out[unknown, 0], out[unknown, 1] = total(one), total(other)
