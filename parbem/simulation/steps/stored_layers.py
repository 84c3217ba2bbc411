"""Turns a rank's unknowns into its share of the stored densities, and back. Those are always of the whole surface."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_matrix

from parbem.arrays import Array
from parbem.formulations.formulation import Formulation, Layer
from parbem.mesh.images import parity_signs
from parbem.model.model import Model
from parbem.storage.solution import DOUBLE_LAYER, LONE, SINGLE_LAYER


class StoredLayers:
    """The maps between the two. `rows` are this rank's rows of each of the formulation's layers.

    Attributes
    ----------
    sizes : dict of str to int
        The number of cells or vertices of each stored layer, by its name.
    entities : dict of str to ndarray
        Those of them that this rank has the values of.
    """

    def __init__(self, formulation: Formulation, rows: Sequence[slice]) -> None:
        model = formulation.model
        folding, parities = model.symmetry.folding, model.symmetry.parities
        self._parities = len(parities)
        self.sizes: dict[str, int] = {}
        self.entities: dict[str, Array] = {}
        self._unfolding: dict[str, csr_matrix] = {}
        self._folding: dict[str, csr_matrix] = {}
        signs = np.array([parity_signs(parity, range(folding.copies)) for parity in parities])
        for layer, own in zip(formulation.layers_of_a_parity, rows, strict=False):
            name, space = _name_of(layer), layer.space
            self.sizes[name] = len(model.surface.vertices if space.on_vertices else model.surface.cells)
            images = [folding.entities_in(n, space.entities[own], space.on_vertices) for n in range(folding.copies)]
            # A vertex in a plane is its own image.
            self.entities[name], positions, uses = np.unique(images, return_inverse=True, return_counts=True)
            count = len(images[0])
            unknowns = np.arange(len(parities) * count).reshape(len(parities), 1, count)
            parts = np.broadcast_arrays(signs[:, :, None], positions.reshape(len(images), count), unknowns)
            values, *where = (part.ravel() for part in parts)
            summing = csr_matrix((values, where), shape=(len(uses), unknowns.size))
            factor = _to_physical(layer, model)
            self._unfolding[name] = csr_matrix(summing.multiply(factor / uses[:, None]))
            self._folding[name] = csr_matrix(summing.T / (folding.copies * factor))

    def densities(self, solution: Sequence[Array]) -> dict[str, Array]:
        """Return each stored layer as (column, entity), from each unknown as (row, column)."""
        return {
            name: (unfolding @ np.concatenate(solution[number :: len(self.sizes)])).T
            for number, (name, unfolding) in enumerate(self._unfolding.items())
        }

    def unknowns(self, densities: Mapping[str, Array]) -> list[Array]:
        """Return the inverse of `densities`."""
        layers = [np.split(folding @ densities[name].T, self._parities) for name, folding in self._folding.items()]
        return [values for of_a_parity in zip(*layers, strict=True) for values in of_a_parity]


def _name_of(layer: Layer) -> str:
    name = DOUBLE_LAYER if layer.space.on_vertices else SINGLE_LAYER
    return LONE + name if layer.lone else name


def _to_physical(layer: Layer, model: Model) -> float:
    """Return the factor from an unknown to its stored density, which is in pascals or pascals per metre."""
    return layer.sign if layer.space.on_vertices else layer.sign / model.time.stride
