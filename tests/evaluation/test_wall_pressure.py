"""The order in time of the pressure on a body and of its power, on a circle that is so fine that only the step errs."""

import exact
import numpy as np
import pytest
from cases import HARD, SOFT, absorbing, circle, lined, porous, swept
from exact import relative_error

import parbem

ACOUSTIC = {"formulation": "acoustic"}
WALLS = {"hard": (HARD, 0), "absorbing": (absorbing(0.02), 0.02), "lined": (lined(), exact.miki(15, 0.3))}


def on_the_circle(points, cells):
    middles = points[cells].mean(axis=1)[:, :2]
    return middles / np.linalg.norm(middles, axis=1, keepdims=True)


def total_pressure(points, times):
    return exact.circle(points, times, 0) + exact.pulse(times[:, None] - points[:, 0])


@pytest.mark.parametrize("name", WALLS)
def test_a_surface_map_of_a_response_converges_beyond_second_order(name):
    wall, alpha = WALLS[name]
    errors = []
    for step in (0.3, 0.15):
        case = swept(circle(5, wall, materials=porous(15, 0.3)), [1, 2], solver=ACOUSTIC, time={"step": step})
        found = parbem.solve(case).map(frequency=1 / np.pi)
        points = on_the_circle(found.points, found.cells)
        expected = exact.scattered(points, np.array([2.0]), alpha)[0] + np.exp(-2j * points[:, 0])
        errors.append(relative_error(10 ** (found.mean / 20), np.abs(expected)))
    assert errors[1] < min(errors[0] / 5.5, 0.001)


@pytest.mark.parametrize("formulation", ["acoustic", "hypersingular"])
def test_so_does_the_pressure_at_one_moment(formulation):
    errors = []
    for step in (0.25, 0.125):
        result = parbem.solve(circle(5, HARD, solver={"formulation": formulation}, time={"end": 6, "step": step}))
        points = on_the_circle(result.vertices, result.cells)
        number = round(4 / step)
        expected = total_pressure(points, result.times)[number]
        errors.append(relative_error(result.surface_pressure(step=number).mean, expected))
    assert errors[1] < min(errors[0] / 5.5, 0.004)


def test_a_surface_map_of_a_pulse_has_the_levels_of_probes_on_the_wall():
    result = parbem.solve(circle(5, HARD, solver=ACOUSTIC, time={"end": 30, "step": 0.2}))
    found = result.map(band=0.315)
    levels = result.field(found.points[found.cells].mean(axis=1)[:, :2]).spectrum()
    np.testing.assert_allclose(found.mean, levels.mean[np.abs(levels.frequencies - 0.315).argmin()], atol=0.015)


@pytest.mark.parametrize(("wall", "alpha"), [(HARD, 0), (SOFT, np.inf)])
def test_the_power_of_a_large_scatterer_has_no_error_of_second_order(wall, alpha):
    """That error would be 1.6%."""
    response = parbem.solve(swept(circle(5, wall), [6, 7], solver=ACOUSTIC, time={"step": 0.45 / 7})).response
    angles = np.arange(48) * np.pi / 24
    squares = np.abs(exact.far_field(np.c_[np.cos(angles), np.sin(angles)], np.array([6, 7]), alpha)) ** 2
    watts = 1e-12 * 10 ** (response.power.mean / 10)
    np.testing.assert_allclose(watts, 2 * np.pi * squares.mean(axis=1) / 1.204, rtol=0.004)
