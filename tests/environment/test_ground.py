import exact
import numpy as np
import pytest
from cases import HARD, PULSE, SOFT, absorbing, as_mesh, ball, circle, hidden_source, moved, together
from exact import relative_error
from kicks import screen

import parbem
from parbem.mesh.images import Reflection
from parbem.mesh.shapes import cube, sphere
from parbem.mesh.surface import Surface

FORMULATIONS = {"single-layer": SOFT, "hypersingular": HARD, "acoustic": absorbing(0.5), "second-kind": absorbing(0.5)}
PROBES = {"points": [[2, 0.3, 0], [-1.5, 0, 1.2]]}


def waves(sign=1):
    return [
        {"type": "plane", "direction": [1, 0.2, -0.5 * sign], "signal": PULSE},
        {"type": "point", "position": [-2, 1, 0.7 * sign], "signal": f"9 * {PULSE}"},
    ]


def upper_half(surface):
    return Surface(surface.vertices, surface.cells[surface.centroids[:, 2] > 0])


BOX = upper_half(cube(2))
LID = Surface(cube(2).vertices * [1, 1, 0.5] + [0, 0, 0.5], cube(2).cells)
SCENES = {"floating": moved(sphere(1), [0, 0, 1.3]).scaled(0.7), "open below": BOX, "with a floor": LID}
SCENES["barrier"] = upper_half(screen(2))


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.slow
def test_the_ground_acts_like_a_mirror_image(formulation, scene):
    body = SCENES[scene]
    case = ball(2, FORMULATIONS[formulation], mesh=as_mesh(body), probes=PROBES, solver={"formulation": formulation})
    case = case.replace(mesh={"grade": False})
    over_ground = parbem.solve(case.replace(ground={"z": 0}, incident=waves()))
    aloft = upper_half(body)
    both = together(aloft, Surface(Reflection.in_the_ground(0.0).of_points(aloft.vertices), aloft.cells[:, ::-1]))
    explicit = parbem.solve(case.replace(mesh=as_mesh(both), incident=waves() + waves(-1)))
    assert 2 * over_ground.summary["triangles"] == explicit.summary["triangles"]
    assert relative_error(over_ground.probes.scattered.mean, explicit.probes.scattered.mean) < 1e-5
    assert relative_error(over_ground.probes.mean, explicit.probes.mean) < 1e-5


def test_a_body_that_is_open_to_the_ground_is_turned_outward():
    case = ball(2, HARD | {"data": PULSE}, incident=[], ground={"z": 0}, probes=PROBES)
    right, wrong = (
        case.replace(mesh={"shape": None, "level": None, "vertices": BOX.vertices, "triangles": cells})
        for cells in (BOX.cells, BOX.cells[:, ::-1])
    )
    np.testing.assert_allclose(parbem.solve(wrong).probes.mean, parbem.solve(right).probes.mean, atol=1e-7)


@pytest.mark.parametrize(("height", "message"), [(1.5, "whole mesh lies below"), (-1.5, "lies below the ground")])
def test_neither_the_whole_mesh_nor_a_source_may_lie_below_the_ground(height, message):
    with pytest.raises(parbem.InputError, match=message):
        parbem.solve(ball(ground={"z": height}, incident=[{"type": "point", "position": [2, 0, -2], "signal": PULSE}]))


def test_an_old_run_still_refuses_a_mesh_below_the_ground():
    with pytest.raises(parbem.InputError, match="mesh reaches below"):
        parbem.solve(ball(ground={"z": -0.5}).replace(format_version=3))


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_half_buried_ball_is_a_whole_one_with_the_wave_and_its_image(dimension):
    """A wave along the ground is its own image, so the field doubles."""
    if dimension == 2:
        field = parbem.solve(circle(3, HARD, ground={"y": 0})).probes
        wanted = exact.circle(field.points, field.times, 0)
    else:
        field = parbem.solve(ball(2, HARD, ground={"z": 0}, probes=PROBES)).probes
        wanted = exact.sphere(field.points, field.times, 0)
    assert relative_error(field.scattered.mean, 2 * wanted) < 0.03


@pytest.mark.parametrize("height", [-0.6, 0.003, 0.3])
@pytest.mark.parametrize("shape", ["sphere", "smooth", "cube"])
@pytest.mark.slow
def test_a_partly_buried_ball_converges(shape, height):
    """Its wall gets the data of a source inside it on the ground, which is its own image."""
    source = [0.1, 0.05, height]
    errors = []
    for level in (1, 2):
        mesh = as_mesh(sphere(level)) | {"smooth": True} if shape == "smooth" else {"shape": shape, "level": level}
        tables = {"ground": {"z": height}, "probes": {"points": [[2, 0.3, 0.5], [-1, 0, 1.5]]}, "incident": []}
        case = ball(level, HARD | {"data": "-un"}, mesh=mesh, define=hidden_source(source), **tables)
        field = parbem.solve(case).probes
        errors.append(relative_error(field.mean, exact.monopole(field.points, field.times, source)))
    assert errors[1] < min(errors[0] / 4, 0.008)


@pytest.mark.parametrize("height", [-0.6, 0.003, 0.3])
def test_a_partly_buried_circle_keeps_its_arc(height):
    result = parbem.solve(circle(3, HARD, ground={"y": height}, probes={"points": [[2, 1]]}))
    assert Surface(result.vertices, result.cells).areas.sum() == pytest.approx(2 * np.arccos(height), rel=5e-4)


def test_a_one_sided_sheet_reflects_like_an_absorbing_plane():
    sheet = screen(4)
    wide = Surface(sheet.vertices * [0, 3.5, 3.5], sheet.cells)
    case = ball(1, absorbing(3), mesh=as_mesh(wide), probes={"points": [[-0.3, 0, 0]]}, time={"end": 5.2, "step": 0.1})
    result = parbem.solve(case.replace(solver={"formulation": "second-kind"}))
    assert (
        relative_error(result.probes.scattered.mean[:, 0], -0.5 * np.exp(-(((result.times - 4.3) / 0.8) ** 2))) < 0.03
    )
