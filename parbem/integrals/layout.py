"""The arrays that the kernels read and write. Lengths are in strides: the distance that sound goes in a step.

Cells come in clusters. A cell is addressed by one flat index into `Side.geometry`, and its properties lie at
the offsets below, so that the same property of neighbouring cells fills consecutive lanes.
"""

from typing import NamedTuple

from parbem.arrays import Array
from parbem.simd.compiling import inlined
from parbem.simd.elementary import Vector
from parbem.simd.lanes import item, load

CLUSTER = 32
VECTOR = 3 * CLUSTER

AREA = 0
RADIUS = CLUSTER
CENTROID = 2 * CLUSTER
NORMAL = CENTROID + VECTOR
# Each of the next five properties has three vectors: one for each corner, or for the edge opposite it.
SPOKE = NORMAL + VECTOR  # A spoke leads from the centroid to the corner.
GRADIENT = SPOKE + 3 * VECTOR  # This is the surface gradient of the corner's hat function.
CURL = GRADIENT + 3 * VECTOR  # This is its surface curl.
OUTWARD = CURL + 3 * VECTOR  # This unit vector points out of the cell, across the edge.
ALONG = OUTWARD + 3 * VECTOR  # This unit vector points from the next corner to the one after.
LENGTH = ALONG + 3 * VECTOR  # This is one vector, which holds the three edge lengths.
BLOCK = LENGTH + VECTOR  # A cluster takes this many entries.

# These are the kinds of operator. Each is the difference of this order of a function of the radius: its primitive.
SINGLE, DOUBLE, HYPERSINGULAR = 1, 2, 3

# These are the columns of a table of tiles. A tile holds all lags between two clusters.
ROW, COLUMN, FIRST_LAG, LAST_LAG, DEPTH, STARTS_AT, VALUES_AT, MIRRORED = range(8)
TILE_FIELDS = 8


class Side(NamedTuple):
    """The test or the trial side of an operator. Each cluster numbers its unknowns in slots of its own.

    Attributes
    ----------
    geometry
        The cells' properties, with shape (cluster, BLOCK).
    cell_counts
        The number of cells in each cluster.
    slots
        The slot of each corner, with shape (cluster, cell, corner). The slot after the last takes what belongs
        to no unknown.
    slot_counts
        The number of slots in each cluster.
    unknowns
        The unknown of each slot, with shape (cluster, slot).
    signs
        The factor on each cluster's tiles: −1 for an image in a pressure-release ground, and 1 otherwise.
    """

    geometry: Array
    cell_counts: Array
    slots: Array
    slot_counts: Array
    unknowns: Array
    signs: Array


class Sums(NamedTuple):
    """The work arrays in which the lags of one tile are gathered.

    `values` has shape (pair of slots, lag), and is all zero between tiles. `first` and `last` hold the range of lags
    that each pair has received.
    """

    values: Array
    first: Array
    last: Array


@inlined
def vector_of(geometry: Array, at: int) -> Vector:
    """Return a vector property of one cell."""
    return item(geometry, at), item(geometry, at + CLUSTER), item(geometry, at + 2 * CLUSTER)


@inlined
def vectors_of(geometry: Array, at: int) -> Vector:
    """Return a vector property of consecutive cells, with a cell in each lane."""
    return load(geometry, at), load(geometry, at + CLUSTER), load(geometry, at + 2 * CLUSTER)
