"""Incident waves."""

from dataclasses import dataclass, replace

import numpy as np

from parbem.arrays import Array
from parbem.case.expressions import Expression
from parbem.case.sampling import Sampler
from parbem.chaos.separated import Value
from parbem.mesh.surface import mirrored


@dataclass(frozen=True, eq=False)
class Ray:
    """How one wave arrives at some points: u = strength · signal(t − path/c)."""

    signal: Expression
    path: Array
    strength: Array | float
    heading: Array  # the gradient of the path
    spreading: Array | float  # −(derivative of the strength along the path)/strength

    def value(self, sampler: Sampler, time: float | Array, speed: float) -> Value:
        return self.strength * sampler(self.signal, time - self.path / speed)


@dataclass(frozen=True, eq=False)
class PlaneWave:
    signal: Expression
    direction: Array

    def ray(self, points: Array) -> Ray:
        return Ray(self.signal, points @ self.direction, 1.0, self.direction, 0.0)


@dataclass(frozen=True, eq=False)
class PointSource:
    signal: Expression
    position: Array

    def ray(self, points: Array) -> Ray:
        distance = np.linalg.norm(points - self.position, axis=1)
        heading = (points - self.position) / distance[:, None]
        return Ray(self.signal, distance, 1 / (4 * np.pi * distance), heading, 1 / distance)


@dataclass(frozen=True, eq=False)
class Image:
    """A wave's reflection in the rigid ground."""

    original: PlaneWave | PointSource
    ground: float

    @property
    def signal(self) -> Expression:
        return self.original.signal

    def ray(self, points: Array) -> Ray:
        ray = self.original.ray(mirrored(points, self.ground))
        return replace(ray, heading=mirrored(ray.heading, 0.0))


Wave = PlaneWave | PointSource | Image
