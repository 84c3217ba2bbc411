"""The mirror images by which planes bound the air. Nothing else in parbem mirrors a point in the ground."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from parbem.arrays import Array

# The last coordinate points up, in two dimensions and in three.
HEIGHT = -1


def parity_signs(parity: int, numbers: Iterable[int]) -> Array:
    """Return the factor on some reflections, for a field that is odd in the planes whose bits `parity` has."""
    return np.array([(-1.0) ** (parity & number).bit_count() for number in numbers])


@dataclass(frozen=True)
class Reflection:
    """A reflection in one or more planes that are normal to different axes. With no plane it is the identity.

    Attributes
    ----------
    planes : tuple of (int, float)
        The axis that is normal to each plane, and the coordinate at which it cuts that axis.
    sign : int
        The factor on the image's field: 1 for rigid planes, and −1 for an odd number that release the pressure.
    """

    planes: tuple[tuple[int, float], ...] = ()
    sign: int = 1

    @classmethod
    def in_the_ground(cls, height: float, sign: int = 1) -> "Reflection":
        """Return the reflection in a horizontal plane."""
        return cls(((HEIGHT, height),), sign)

    @classmethod
    def in_a_coordinate_plane(cls, axis: int) -> "Reflection":
        """Return the reflection in the plane where this coordinate is 0."""
        return cls(((axis, 0.0),))

    def of_points(self, points: Array) -> Array:
        """Return the images of points, whose coordinates are on the last axis."""
        images = np.array(points, float)
        for axis, position in self.planes:
            images[..., axis] = 2 * position - images[..., axis]
        return images

    def of_vectors(self, vectors: Array) -> Array:
        """Return the images of directions, normals or gradients."""
        images = np.array(vectors)
        for axis, _ in self.planes:
            images[..., axis] *= -1
        return images

    def of_cells(self, corners: Array) -> Array:
        """Return the images of cells, given as (cell, corner, coordinate), so that they still face the air."""
        return self.of_points(corners[:, ::-1] if len(self.planes) % 2 else corners)

    def then(self, other: "Reflection") -> "Reflection":
        """Return the reflection in the planes of both."""
        return Reflection(self.planes + other.planes, self.sign * other.sign)


@dataclass(frozen=True)
class Images:
    """All reflections of a scene, beginning with the identity. A field is the signed sum over them."""

    reflections: tuple[Reflection, ...] = (Reflection(),)

    @classmethod
    def in_planes(cls, planes: Sequence[Reflection]) -> "Images":
        """Return all that some reflections in single, mutually perpendicular planes generate."""
        reflections = [Reflection()]
        for plane in planes:
            reflections += [reflection.then(plane) for reflection in reflections]
        return cls(tuple(reflections))

    def __len__(self) -> int:
        return len(self.reflections)

    def __iter__(self) -> Iterator[Reflection]:
        return iter(self.reflections)

    @property
    def signs(self) -> Array:
        """The sign of each reflection."""
        return np.array([reflection.sign for reflection in self], float)

    @property
    def planes(self) -> list[Reflection]:
        """The reflections in single planes. Bit b of a reflection's number says whether it takes plane b."""
        return [self.reflections[2**bit] for bit in range(len(self).bit_length() - 1)]

    def of_points(self, points: Array) -> Array:
        """Return the points, followed by their images in each reflection in turn."""
        return np.concatenate([reflection.of_points(points) for reflection in self])

    def of_cells(self, corners: Array) -> Array:
        """Return the corners of cells, followed by those of their images."""
        return np.concatenate([reflection.of_cells(corners) for reflection in self])

    def summed(self, values: Array) -> Array:
        """Return the field at points, from its values at what `of_points` makes of them."""
        return np.tensordot(self.signs, values.reshape(len(self), len(values) // len(self), *values.shape[1:]), 1)
