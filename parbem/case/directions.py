"""Directions, one by one or as a sweep around a circle or over the sphere."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag

from parbem.arrays import Array
from parbem.case import limits
from parbem.case.validation import Number, Point, Section, as_list

# Angles run from the first axis to the second.
PLANES = {"xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}
_CIRCLE_DEGREES, _SPHERE_DEGREES = 5.0, 10.0


class Sweep(Section):
    over: Annotated[list[Literal["circle", "xy", "xz", "yz", "sphere"]], BeforeValidator(as_list), Field(min_length=1)]
    step: Annotated[Number, Field(ge=0.5, le=90)] | None = None


def _spelled_out(value: Any) -> Any:
    """Bare words stand for a sweep over them."""
    words = as_list(value)
    return {"over": words} if words and all(isinstance(word, str) for word in words) else value


def _not_zero(vector: Any) -> Any:
    if isinstance(vector, list) and not any(vector):
        raise ValueError("must not be zero")
    return vector


_Listed = Annotated[list[Annotated[Point, BeforeValidator(_not_zero)]], Field(min_length=1, max_length=limits.PROBES)]
Directions = Annotated[
    Annotated[_Listed, Tag("listed")] | Annotated[Sweep, Tag("swept")],
    Discriminator(lambda value: "swept" if isinstance(value, dict | Sweep) else "listed"),
    BeforeValidator(_spelled_out),
]


def vectors_of(directions: list[list[float]] | Sweep, over_ground: bool) -> list[list[float]]:
    """A sweep leaves out what points into the ground, and has no direction twice."""
    if not isinstance(directions, Sweep):
        return directions
    vectors = (tuple(v) for word in directions.over for v in (_swept(word, directions.step).round(12) + 0.0).tolist())
    return [list(vector) for vector in dict.fromkeys(vectors) if vector[-1] >= 0 or not over_ground]


def _swept(word: str, step: float | None) -> Array:
    angles = np.radians(np.arange(0, 360 - 1e-9, step or (_SPHERE_DEGREES if word == "sphere" else _CIRCLE_DEGREES)))
    circle = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    if word != "sphere":
        return circle if word == "circle" else circle @ np.eye(3)[list(PLANES[word])]
    heights = np.radians(np.linspace(-90, 90, 1 + 2 * round(90 / (step or _SPHERE_DEGREES))))
    return np.vstack([np.pad(np.cos(up) * circle, ((0, 0), (0, 1)), constant_values=np.sin(up)) for up in heights])
