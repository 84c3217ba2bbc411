"""A value is marked where a resonance's shift or the time scheme's damping really spoils it, and only there."""

import numpy as np
import pytest
from cases import HARD, absorbing, point

import parbem

SPEED = 343


def rectangle(x, y, width, height):
    return [[x, y], [x + width, y], [x + width, y + height], [x, y + height], [x, y]]


def furnished(edge, alpha):
    lines = [rectangle(0, 0, 4, 3), rectangle(1, 0.05, 1.2, 0.8), rectangle(3.2, 1, 0.7, 1)]
    case = parbem.Case(
        mesh={"polyline": lines, "air": "inside", "max_edge": edge, "grade": False},
        boundary=[absorbing(alpha)],
        incident=point([0.5, 0.4], "excitation"),
        probes={"points": [[3.3, 2.4], [2.9, 0.3], [0.4, 2.2]]},
        response={"frequencies": np.linspace(30, 110, 161)},
        time={"step": 1 / 1540},
    )
    return parbem.solve(case).response


@pytest.mark.slow
def test_the_peaks_of_a_furnished_room_are_marked_by_their_real_error():
    coarse, better, fine = (furnished(edge, 0.005) for edge in (0.45, 0.12, 0.06))
    errors = np.linalg.norm(coarse.probes.mean - fine.probes.mean, axis=1) / np.linalg.norm(fine.probes.mean, axis=1)
    is_marked = coarse.limits == "resonance"
    assert is_marked.any() and errors[is_marked].min() > 0.05 and errors[~is_marked].max() < 0.4
    assert better.resolved.all()


def duct(length, scheme, is_open=False, **tables):
    """A piston at one end, and at the other no reflection or an opening."""
    line = [[length, 0], [0, 0], [0, 0.1], [length, 0.1]]
    mesh = {"polyline": line} if is_open else {"polyline": [*line, line[0]], "air": "inside"}
    pulse = "excitation" if "response" in tables else "(t - 0.004) * exp(-((t - 0.004) / 0.0006)**2)"
    boundary = [
        HARD | {"where": "x < 1e-6", "velocity": f"{pulse} / (rho * c)"},
        absorbing(1) | {"where": f"x > {length - 1e-6}"},
        HARD,
    ]
    case = parbem.Case(
        mesh=mesh | {"max_edge": 0.07},
        medium={"sound_speed": SPEED},
        boundary=boundary[:: 1 + is_open],
        probes={"points": [[0.97 * length, 0.05]]},
        solver={"time_scheme": scheme},
        **{"time": {"step": 1e-4}} | tables,
    )
    return parbem.solve(case)


@pytest.mark.parametrize("scheme", ["spline", "galerkin"])
def test_the_response_of_a_long_duct_is_marked_where_it_is_damped(scheme):
    response = duct(4, scheme, response={"frequencies": [50, 100, 200, 400, 700]}).response
    losses = -20 * np.log10(np.abs(response.probes.mean[:, 0]))
    assert (np.abs(losses[response.resolved]) < 0.6).all() and (losses[~response.resolved] > 0.3).all()
    assert ("damping" in response.limits) == (scheme == "galerkin")


def test_an_open_duct_is_marked_too():
    assert "damping" in duct(2, "galerkin", True, response={"frequencies": [50, 300, 600]}).response.limits


def test_the_bands_of_a_pulse_are_marked_where_they_are_damped():
    tables = {"time": {"step": 1e-4, "end": 0.06}, "spectrum": {"weighting": "Z"}}
    damped, passive = (duct(4, scheme, **tables).probes.spectrum() for scheme in ("galerkin", "spline"))
    losses = (passive.mean - damped.mean)[:, 0]
    assert "damping" not in passive.limits[passive.frequencies < 700] and "damping" in damped.limits
    assert (losses[damped.resolved] < 0.6).all() and (losses[damped.limits == "damping"] > 0.3).all()
