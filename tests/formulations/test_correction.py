"""The corrected time scheme, with which runs of earlier releases go on."""

import cases
import exact
import numpy as np
import pytest
from cases import HARD, SOFT, absorbing, as_mesh, gauss_statistics, uniform
from exact import relative_error

import parbem
from parbem.mesh import shapes

KINDS = [("single-layer", SOFT, np.inf), ("hypersingular", HARD, 0)]
KINDS += [(formulation, absorbing(0.3), 0.3) for formulation in ("acoustic", "second-kind")]
GALERKIN = {"time_scheme": "galerkin"}
CORRECTED = {"time_scheme": "corrected"}
pytestmark = pytest.mark.usefixtures("as_if_begun_earlier")


def ball(*arguments, **tables):
    return cases.ball(*arguments, **tables).replace(solver=CORRECTED)


def circle(*arguments, **tables):
    return cases.circle(*arguments, **tables).replace(solver=CORRECTED)


def error(case, reference, alpha):
    probes = parbem.solve(case).probes
    return relative_error(probes.scattered.mean, reference(probes.points, probes.times, alpha))


@pytest.mark.parametrize(("formulation", "boundary", "alpha"), KINDS)
def test_the_circle_converges_beyond_second_order(formulation, boundary, alpha):
    coarse, fine = (
        error(circle(k, boundary, solver={"formulation": formulation}), exact.circle, alpha) for k in (2, 3)
    )
    assert fine < coarse / 5.5


@pytest.mark.parametrize("history", ["direct", "fft"])
@pytest.mark.parametrize(("formulation", "boundary", "alpha"), KINDS[::2])
@pytest.mark.slow
def test_it_improves_on_galerkin_on_the_sphere(formulation, boundary, alpha, history):
    case = ball(2, boundary, solver={"formulation": formulation, "history": history}, time={"end": 9, "step": 0.18})
    assert error(case, exact.sphere, alpha) < 0.7 * error(case.replace(solver=GALERKIN), exact.sphere, alpha)


def test_a_random_admittance_gains_too():
    case = circle(3, absorbing("a"), random={"a": uniform(0.2, 1.0)}, chaos={"degree": 4})
    found, plain = (parbem.solve(one).probes for one in (case, case.replace(solver=GALERKIN)))
    mean, std = gauss_statistics(lambda alpha: exact.circle(found.points, found.times, alpha), 0.2, 1.0, 5)
    assert relative_error(found.scattered.mean, mean) < 0.6 * relative_error(plain.scattered.mean, mean)
    assert relative_error(found.scattered.std, std) < 0.003


@pytest.mark.parametrize("boundary", [SOFT, absorbing("0.5 + 0.3 * sin(t)")], ids=["screen", "varying"])
@pytest.mark.slow
def test_it_has_less_error_in_time(boundary):
    mesh = {"polyline": [[0, -1], [0, 1]], "max_edge": 0.13} if boundary is SOFT else {"shape": "circle", "level": 3}
    case = circle(3, boundary, mesh=mesh)
    limit = parbem.solve(case.replace(time={"step": 0.025})).probes.scattered.mean[::4]
    corrected, plain = (parbem.solve(one).probes.scattered.mean for one in (case, case.replace(solver=GALERKIN)))
    assert relative_error(corrected, limit) < 0.7 * relative_error(plain, limit)


def test_a_ball_much_smaller_than_a_stride_is_on_time():
    tiny = shapes.sphere(1).scaled(0.002)
    probes = parbem.solve(
        ball(mesh=as_mesh(tiny) | {"smooth": True}, time={"end": 9, "step": 0.1}, solver={"formulation": "acoustic"})
    ).probes
    distances = np.linalg.norm(probes.points, axis=1)
    expected = -0.002 / distances * exact.pulse(probes.times[:, None] - distances, 4, 0.8)
    assert relative_error(probes.scattered.mean, expected) < 0.02


def test_the_error_does_not_depend_on_how_the_width_falls_between_the_steps():
    errors = [error(ball(2, HARD, time={"end": 9, "step": 2 / count}), exact.sphere, 0) for count in (10, 10.5)]
    assert max(errors) < 1.3 * min(errors)
