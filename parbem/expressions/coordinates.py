"""Numbers that may depend on the random variables, but not on time or position."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parbem.arrays import Array
from parbem.chaos.basis import owner
from parbem.chaos.separated import table, variable
from parbem.errors import InputError
from parbem.expressions.scope import POSITION, Scope


class Coordinates:
    """A few numbers of a case, such as a position, each of which may be an expression of the random variables.

    `key` names them in messages, and `inputs` are the variables that they use.
    """

    def __init__(self, scope: Scope, sources: Sequence[Any], key: str) -> None:
        self.key = key
        self._constants = scope.constants
        self._parts = [
            one if isinstance(one, float) else scope.expression(one, key, ("t", *POSITION)) for one in sources
        ]
        self.inputs = frozenset[str]().union(*(part.inputs for part in self._parts if not isinstance(part, float)))

    def is_random(self, number: int) -> bool:
        """Return whether one of the numbers depends on a random variable."""
        part = self._parts[number]
        return not isinstance(part, float) and bool(part.inputs)

    def at(self, nodes: Mapping[str, Array], constants: Mapping[str, float] | None = None) -> Array:
        """Evaluate the numbers at some values of the random variables, with the shape (node, coordinate).

        `constants` override those of the scope. A result that is not finite raises InputError.
        """
        known = {**self._constants, **(constants or {}), **{name: variable(nodes[name]) for name in self.inputs}}
        columns = [np.ravel(part if isinstance(part, float) else table(part(known))) for part in self._parts]
        values = np.stack(np.broadcast_arrays(*columns), axis=1)
        if not (usable := np.isfinite(values).all(axis=1)).all():
            unknown = [name for name, value in (constants or {}).items() if np.isnan(value)]
            why = f" It cannot depend on {' or '.join(unknown)}." if unknown else ""
            raise InputError(f"{self.key} is not finite{for_sample(nodes, self.inputs, int(usable.argmin()))}.{why}")
        return values


def for_sample(nodes: Mapping[str, Array], names: frozenset[str], node: int) -> str:
    """Return a phrase such as " for gain = 1.2", which names the values of some variables in a message."""
    described = {
        owner(name): f"a sample of {owner(name)}" if name != owner(name) else f"{name} = {values[node]:.4g}"
        for name, values in nodes.items()
        if name in names
    }
    return f" for {', '.join(described.values())}" if described else ""
