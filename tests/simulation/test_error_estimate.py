"""The error that is estimated from a coarser run, against the true one."""

import json
from dataclasses import replace

import exact
import numpy as np
import pytest
from cases import HARD, SOFT, TOML, absorbing, as_mesh, ball, circle, hidden_source, run_command, uniform
from ducts import duct_with_a_door, level_behind_the_door, resonator
from exact import relative_error
from kicks import screen

import parbem


def assert_fair(result, expected):
    assert 0.5 < result.summary["estimated_error"] / relative_error(result.probes.scattered.mean, expected) < 4


@pytest.mark.parametrize("scheme", ["spline", "galerkin"])
@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize(("boundary", "alpha"), [(SOFT, np.inf), (HARD, 0)])
@pytest.mark.slow
def test_on_a_sphere_and_a_circle(boundary, alpha, smooth, scheme):
    for case, reference in (ball(2, boundary), exact.sphere), (circle(3, boundary), exact.circle):
        result = parbem.solve(
            case.replace(mesh={"smooth": smooth}, solver={"time_scheme": scheme}), estimate_error=True
        )
        assert_fair(result, reference(result.probes.points, result.times, alpha))


@pytest.mark.slow
def test_on_a_radiating_cube():
    source = [0.1, 0.2, -0.1]
    case = ball(
        3, HARD | {"data": "-un"}, mesh={"shape": "cube", "level": 3}, define=hidden_source(source), incident=[]
    )
    result = parbem.solve(case.replace(time={"step": 0.15}), estimate_error=True)
    assert_fair(result, exact.monopole(result.probes.points, result.times, source))


@pytest.mark.parametrize("boundary", [SOFT, HARD, absorbing("a")])
@pytest.mark.slow
def test_on_a_barrier_on_the_ground(boundary):
    tables = {"ground": {"y": 0}, "random": {"a": uniform(0.2, 1)}, "chaos": {"degree": 1}}
    case = circle(3, boundary, mesh={"polyline": [[0, 0], [0, 1]], "max_edge": 0.126}, **tables)
    fine, finer = (
        parbem.solve(case.replace(mesh={"max_edge": 0.126 / k}, time={"step": 0.1 / k})).probes.scattered.mean[::k]
        for k in (2, 4)
    )
    assert_fair(parbem.solve(case, estimate_error=True), 2 * finer - fine)


@pytest.mark.parametrize(("scheme", "weighting"), [("galerkin", "A"), ("spline", "Z")])
def test_the_bands_bound_the_error_of_their_levels(scheme, weighting):
    """Below 1 Hz the A-weighting is so steep that the spline scheme's undamped ringing leaks into the lowest bands."""
    tables = {"solver": {"time_scheme": scheme}, "spectrum": {"weighting": weighting}}
    result = parbem.solve(ball(2, HARD, time={"end": 40, "step": 0.2}, **tables), estimate_error=True)
    probes, estimated = result.probes, np.array(result.summary["estimated_band_errors"])
    total = probes.incident.mean + exact.sphere(probes.points, probes.times, 0)
    found, expected = (field.spectrum().average for field in (probes, replace(probes, coefficients=total[..., None])))
    assert found.resolved.any()
    assert (np.abs(found.mean - expected.mean)[:, 0] < 2 * estimated + 0.005)[found.resolved].all()
    assert estimated[found.resolved].max() < 0.5


@pytest.mark.slow
def test_the_command_adds_it_to_a_finished_run_on_two_ranks(tmp_path):
    (tmp_path / "case.toml").write_text(TOML.replace("level = 1", "level = 2").replace("step = 0.4", "step = 0.2"))
    assert run_command("run", "case.toml", cwd=tmp_path).returncode == 0
    before = parbem.open(tmp_path / "case.out").probes.mean
    done = run_command("run", "case.toml", "--resume", "--estimate-error", cwd=tmp_path, ranks=2)
    summary = json.loads((tmp_path / "case.out/summary.json").read_text())
    alone = parbem.solve(parbem.Case.load(tmp_path / "case.toml"), estimate_error=True).summary
    assert summary["estimated_error"] == pytest.approx(alone["estimated_error"], rel=1e-6)
    assert summary["resumed_at_step"] == summary["steps"]
    assert relative_error(parbem.open(tmp_path / "case.out").probes.mean, before) < 1e-9
    assert "By a coarser run" in done.stderr
    assert "Random spread and estimated error" in (tmp_path / "case.out/report.html").read_text()


@pytest.mark.parametrize(
    ("tables", "words"), [({"probes": {}}, "at the probes"), ({"mesh": as_mesh(screen(0))}, "mesh.max_edge")]
)
def test_what_it_cannot_serve_is_refused_before_the_run(tables, words):
    with pytest.raises(parbem.InputError, match=words):
        parbem.solve(ball(1, **tables), estimate_error=True)


@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("grade", [False, True])
def test_the_level_behind_a_slit(dimension, grade):
    result = parbem.solve(duct_with_a_door(dimension, 0.002, grade=grade), estimate_error=True)
    errors = np.abs(result.response.probes.level.mean[:, 0] - level_behind_the_door(0.002))
    estimated = np.array(result.summary["estimated_level_errors"])
    assert (0.7 * errors < estimated).all() and estimated.max() < 2.5 * errors.max() + 0.4
    assert result.summary["estimated_level_error"] == estimated.max() and " dB at " in result.headlines()[1]


@pytest.mark.slow
def test_the_levels_around_the_resonance_of_a_neck():
    result = parbem.solve(resonator(), estimate_error=True)
    finer = parbem.solve(resonator(max_edge=0.036)).response.probes.level.mean
    errors, estimated = (
        np.abs(result.response.probes.level.mean - finer)[:, 0],
        result.summary["estimated_level_errors"],
    )
    assert np.mean(errors < estimated) > 0.9 and errors.max() < max(estimated)
    assert np.median(estimated / errors) < 4


def test_the_overall_level_of_a_pulse():
    result = parbem.solve(
        ball(2, HARD, time={"end": 14, "step": 0.2}, spectrum={"weighting": "Z"}), estimate_error=True
    )
    probes = result.probes
    exact_field = replace(
        probes, coefficients=(probes.incident.mean + exact.sphere(probes.points, probes.times, 0))[..., None]
    )
    error = np.abs(probes.spectrum("overall").mean - exact_field.spectrum("overall").mean).max()
    assert error < result.summary["estimated_level_error"] < 0.2
