"""A box whose sides are expressions. The mesh is made for the medians, and is then stretched."""

from parbem.case.tables import Mesh
from parbem.expressions.coordinates import Coordinates
from parbem.expressions.scope import Scope


def has_random_size(mesh: Mesh) -> bool:
    """Return whether any side of a box is an expression."""
    return any(not isinstance(side, float) for side in mesh.size or ())


def sides_of(mesh: Mesh, scope: Scope) -> Coordinates:
    """Return the sides of a box as functions of the random variables. Any other mesh has none."""
    return Coordinates(scope, mesh.size or (), "mesh.size")
