"""What is evaluated at each frequency. Fields are (source, point or direction, direction of the modes)."""

import numpy as np

from parbem.arrays import Array
from parbem.problem.response.requests import unit_vectors
from parbem.results.response.power import power_far_away, radiated_power
from parbem.results.response.scene import Scene, Tone
from parbem.results.response.tones import Task, by_source


def at_points(scene: Scene, points: Array) -> Task:
    listeners = scene.listeners(points)
    return lambda tone: {
        "scattered": by_source(tone, tone.scattered(listeners)),
        "incident": by_source(tone, tone.incident(points)),
    }


def towards(directions: Array, total: bool) -> Task:
    """With the power that goes with this far field."""
    return lambda tone: {
        "far_field": by_source(tone, tone.far(directions, total)),
        "far_power": power_far_away(tone, True) if total else radiated_power(tone),
    }


def origins_of(scene: Scene) -> dict[int, Array]:
    """For each source that is one plane wave and nothing else, where it comes from."""
    sources, walls = scene.free_field.sources, set(scene.free_field.sources.of_boundary)
    origins = {}
    for wave, source in zip(scene.case.incident, sources.of_incident, strict=True):
        if wave.type == "plane" and sources.of_incident.count(source) == 1 and source not in walls:
            origins[source] = origin = 0.0 - np.array(wave.direction) / np.linalg.norm(wave.direction)
            # A rising wave is the reflection of a falling one.
            origin[-1] = origin[-1] if scene.surface.ground is None else abs(origin[-1])
    return origins


def as_asked(scene: Scene, probes: Array) -> tuple[Task, dict[str, Array]]:
    """All that the case asks for; and the directions of its far field and of its plane waves, NaN for other sources."""
    far, dimension = scene.case.far_field, scene.surface.shape.dimension
    origins = np.full((len(scene.free_field.sources), dimension), np.nan)
    for source, origin in origins_of(scene).items():
        origins[source] = origin
    directions = np.zeros((0, dimension)) if far is None else unit_vectors(far.directions, scene.surface, "far_field")
    near, distant = at_points(scene, probes), towards(directions, bool(far and far.total))

    def task(tone: Tone) -> dict[str, Array]:
        if scene.surface.is_room:
            return dict(near(tone))
        found = {**near(tone), **distant(tone)}
        found["power"] = radiated_power(tone) if far and far.total else found["far_power"]
        if not np.isnan(origins).all():
            echoes = by_source(tone, tone.far(np.nan_to_num(origins[tone.sources])))
            found["echo"] = np.einsum("ssd->sd", echoes)[:, None]
        return found

    return task, {"directions": directions, "origins": origins}
