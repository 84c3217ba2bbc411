"""A pressure-release ground is a plane of antisymmetry."""

import numpy as np
import pytest
from cases import HARD, PULSE, SOFT, absorbing, as_mesh, ball, moved, point, swept, together, uniform
from exact import monopole, relative_error

import parbem
from parbem.errors import InputError
from parbem.mesh.images import Reflection
from parbem.mesh.shapes import circle, cube, sphere
from parbem.mesh.surface import Surface, part_of

SEA = {"z": 0, "condition": "pressure-release"}


def pair(surface, boundary, **tables):
    """The scene over the ground, and in free space with its image and an image source of the other sign."""
    source, probes = np.array([-2.0, 0.3, 1.7]), np.array([[2.5, 0.2, 1.0], [0, 1, 3.5]])
    if surface.shape.dimension == 2:
        source, probes = source[::2], probes[:, ::2]
    keys = {"probes": {"points": probes}, "time": {"end": 24, "step": 0.3}} | tables
    keys["solver"] = {"time_scheme": "galerkin"} | keys.get("solver", {})
    over = ball(1, boundary, mesh=as_mesh(surface) | {"grade": False}, ground=SEA, incident=point(source), **keys)
    image = Surface(Reflection.in_the_ground(0.0).of_points(surface.vertices), surface.cells[:, ::-1])
    both = point(source) + point(Reflection.in_the_ground(0.0).of_points(source), f"-{PULSE}")
    return over, ball(1, boundary, mesh=as_mesh(together(surface, image)) | {"grade": False}, incident=both, **keys)


HULL = part_of(cube(1), np.flatnonzero(cube(1).centroids[:, 2] > 0))[0]
BODIES = {"a ball": moved(sphere(1), [0, 0, 1.4]), "a hull": HULL, "a circle": moved(circle(2), [0, 1.3])}


@pytest.mark.parametrize("boundary", [SOFT, HARD, absorbing(0.4)], ids=["soft", "hard", "absorbing"])
@pytest.mark.parametrize("body", BODIES)
@pytest.mark.slow
def test_it_equals_the_body_with_its_image(body, boundary):
    over, free = (parbem.solve(case).probes for case in pair(BODIES[body], boundary))
    assert relative_error(over.scattered.mean, free.scattered.mean) < 1e-3
    assert relative_error(over.incident.mean, free.incident.mean) < 1e-9


def test_the_response_and_a_random_wall_and_the_stored_result(tmp_path):
    keys = {"random": {"a": uniform(0.2, 0.6)}, "chaos": {"degree": 2}}
    far = {"directions": [[1, 0, 1], [0, 1, 0.2]], "total": True}
    over, free = (swept(case, [0.5, 1.2], far_field=far) for case in pair(HULL, absorbing("a"), **keys))
    image = {"signal": "-excitation", "source": "both"}
    free = free.replace(
        incident=[free.incident[0].model_dump() | {"source": "both"}, free.incident[1].model_dump() | image]
    )
    parbem.solve(over, tmp_path)
    over, free = parbem.open(tmp_path).response, parbem.solve(free).response
    assert relative_error(over.probes.mean, free.probes.mean) < 3e-3
    assert relative_error(over.probes.std, free.probes.std) < 1e-2
    assert relative_error(over.far_field.mean, free.far_field.mean) < 3e-3
    assert np.allclose(over.power.mean, free.power.mean - 10 * np.log10(2), atol=0.05)
    assert np.abs(over.at([[3, 1, 0]]).mean).max() < 1e-6 * np.abs(over.probes.mean).max()


@pytest.mark.parametrize("ground", [SEA, {"z": 0, "condition": "soft"}, {"z": 0, "alpha": np.inf}])
def test_lloyds_mirror(ground):
    source, probes = np.array([0, 0, 1.0]), [[3, 0, 2.0]]
    keys = {"time": {"end": 12, "step": 0.2}, "medium": {"sound_speed": 1}, "probes": {"points": probes}}
    result = parbem.solve(parbem.Case(ground=ground, incident=point(source), **keys))
    expected = monopole(probes, result.times, source) - monopole(probes, result.times, -source)
    assert relative_error(result.probes.mean, expected) < 1e-12


@pytest.mark.parametrize("wall", [HARD, absorbing(0.3)])
@pytest.mark.slow
def test_the_sum_by_fft_is_the_direct_one(wall):
    over = pair(HULL, wall)[0].replace(time={"step": 0.12})
    direct, fast = (parbem.solve(over.replace(solver={"history": name})).probes for name in ("direct", "fft"))
    assert relative_error(fast.scattered.mean, direct.scattered.mean) < 5e-3


def test_what_cannot_work_is_refused():
    over = pair(HULL, HARD)[0]
    with pytest.raises(InputError, match="depth"):
        parbem.solve(over.replace(incident=point([0, 0, -5])))
    with pytest.raises(InputError, match=r"whole mesh lies below.*depth"):
        parbem.solve(over.replace(ground={"z": 50, "condition": "pressure-release"}))
    piston = {"mesh": {"polyline": [[0, 0], [1, 0]]}, "probes": {"points": [[0, 2]]}, "incident": [], "ground": SEA}
    with pytest.raises(InputError, match="images cancel"):
        parbem.solve(ball(1, {"where": "x > 0", "acceleration": PULSE}, **piston))
