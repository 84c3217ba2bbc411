"""Walls whose admittance depends on frequency, against exact solutions."""

import exact
import numpy as np
import pytest
from cases import HARD, absorbing, ball, circle, gauss_statistics, lined, plane, porous, stop_at, uniform
from exact import relative_error
from kicks import MATERIALS, growth_of, kicked, late_growth

import parbem
from parbem.mesh.shapes import cube, sphere

LAYER = exact.miki(15, 0.3)
PANEL = {"m": {"model": "resonator", "mass": 1.204, "resistance": "a", "stiffness": 2.408}}


def error(case, reference, alpha):
    probes = parbem.solve(case).probes
    return relative_error(probes.scattered.mean, reference(probes.points, probes.times, alpha))


@pytest.mark.parametrize("history", ["direct", "fft"])
def test_a_lined_sphere(history):
    assert error(ball(2, lined(), materials=porous(15, 0.3), solver={"history": history}), exact.sphere, LAYER) < 0.01


@pytest.mark.parametrize("scheme", ["spline", "galerkin"])
def test_a_lined_circle_converges_at_second_order(scheme):
    cases = (circle(n, lined(), materials=porous(15, 0.3), solver={"time_scheme": scheme}) for n in (2, 3))
    coarse, fine = (error(case, exact.circle, LAYER) for case in cases)
    assert fine < coarse / 3.3 and fine < 0.004


def test_a_random_resonator_has_the_exact_statistics():
    """The second variable, in the source, checks the modes that the material does not see."""
    random, wave = {"b": uniform(0.5, 1.5), "a": uniform(0.2, 2)}, plane("b * exp(-((t - 4) / 0.8)**2)")[0]
    tables = {
        "random": random,
        "chaos": {"degree": 4, "truncation": "total"},
        "incident": [wave | {"direction": [1, 0]}],
    }
    field = parbem.solve(circle(3, lined(), materials=PANEL, **tables)).probes.scattered
    mean, std = gauss_statistics(
        lambda a: exact.circle(field.points, field.times, lambda s: 1 / (s + a / 1.204 + 2 / s)), 0.2, 2, 6
    )
    assert relative_error(field.mean, mean) < 0.003
    assert relative_error(field.std, np.sqrt((std**2 + mean**2) * 13 / 12 - mean**2)) < 0.005


@pytest.mark.parametrize("is_random", [False, True])
def test_a_driven_wall_with_a_material_radiates_exactly(is_random):
    materials, wall = porous("a" if is_random else 15, 0.3), lined() | {"data": "b * exp(-((t - 4) / 0.8)**2)"}
    random = {"a": uniform(10, 20), "b": uniform(0, 2)}
    field = parbem.solve(ball(2, wall, materials=materials, incident=[], random=random, chaos={"degree": 2})).probes
    r = np.linalg.norm(field.points, axis=1)

    def transfer(s):
        return -np.exp(-np.outer(s, r - 1)) / r / (1 + s + s * exact.miki(12 if is_random else 15, 0.3)(s))[:, None]

    assert (
        relative_error(field.realisation(a=12, b=1.5), 1.5 * exact.respond(transfer, exact.pulse, field.times)) < 0.006
    )


@pytest.mark.parametrize("back", [{}, {"back_alpha": 0.2}, {"back_material": "n", "back_data": "t * exp(-t)"}])
@pytest.mark.parametrize("scheme", ["galerkin", "spline"])
def test_a_screen_of_pure_resistance_is_one_of_constant_admittance(back, scheme):
    """The spline scheme weights the local terms of a constant on both sides, but not those of a material."""
    materials = {name: {"model": "resonator", "resistance": 1.204 / alpha} for name, alpha in (("m", 0.5), ("n", 0.2))}
    plain = {
        "back_alpha" if key == "back_material" else key: 0.2 if value == "n" else value for key, value in back.items()
    }
    mesh, data = {"polyline": [[0, -1], [0.3, 1]]}, {"data": "y * t**2 * exp(-t)"}
    one, other = (
        parbem.solve(circle(2, wall | data, materials=materials, mesh=mesh, solver={"time_scheme": scheme}))
        for wall in (lined() | back, absorbing(0.5) | plain)
    )
    assert relative_error(one.probes.mean, other.probes.mean) < (0.01 if scheme == "spline" and not back else 1e-7)


def test_a_screen_lined_on_one_side_is_the_limit_of_a_thin_body():
    def field(polyline, boundary):
        case = circle(3, boundary, materials=porous(15, 0.3))
        return parbem.solve(case.replace(mesh={"shape": None, "level": None, "polyline": polyline, "max_edge": 0.06}))

    screen = field([[0, 1], [0, -1]], lined() | {"back_alpha": 0})
    body = field([[0, 1], [0, -1], [0.02, -1], [0.02, 1], [0, 1]], [lined() | {"where": "nx < -0.5"}, HARD])
    assert relative_error(screen.probes.scattered.mean, body.probes.scattered.mean) < 0.04


@pytest.mark.parametrize("name", MATERIALS)
@pytest.mark.slow
def test_nothing_grows(name):
    assert late_growth(cube(1), "acoustic", name, 0.5, 600) < 1


@pytest.mark.parametrize(("make", "history"), [(ball, "direct"), (ball, "fft"), (circle, "direct")])
@pytest.mark.slow
def test_a_resumed_and_extended_run_remembers_what_its_walls_did(make, history, tmp_path):
    tables = {
        "materials": PANEL,
        "random": {"a": uniform(0, 0.3)},
        "chaos": {"degree": 1},
        "solver": {"history": history},
    }
    case = make(1, lined() | {"data": "x * t * exp(-t)"}, **tables).replace(time={"end": 30})
    with pytest.raises(KeyboardInterrupt):
        parbem.solve(case.replace(time={"end": 25}), tmp_path, progress=stop_at(0.8))
    resumed = parbem.solve(case, tmp_path, resume=True)
    assert resumed.summary["resumed_at_step"] > 40
    assert relative_error(resumed.probes.modes[55:], parbem.solve(case).probes.modes[55:]) < 1e-4


@pytest.mark.slow
def test_the_surface_wave_of_a_lossless_resonator_does_not_grow():
    assert growth_of(kicked(sphere(2), "acoustic", "resonator", 1.2, 700)) < 1
