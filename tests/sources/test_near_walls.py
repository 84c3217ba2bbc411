"""Point sources on a wall, in a corner and on a flush patch."""

import numpy as np
import pytest
from cases import HARD, SOFT, absorbing, as_mesh, ball, circle, point, swept, uniform
from exact import relative_error, source_over_plane
from scipy.special import eval_legendre, spherical_jn, spherical_yn

import parbem
from parbem.mesh.shapes import cube
from parbem.mesh.surface import Surface
from parbem.sources.near_walls import graded_rule


def test_the_graded_rule_integrates_the_solid_angle():
    surface, random = cube(0), np.random.default_rng(0)
    for gap in (1e-6, 1e-3, 0.1):
        source = np.array([1 - gap, *random.choice([1 - gap, 0.0, random.uniform(-1, 1)], 2)])
        rule = graded_rule(surface, np.arange(12), source[None])
        offsets = rule.hats @ surface.corners[rule.cells] - source
        flux = np.einsum("pqi,pi->pq", offsets, surface.normals[rule.cells]) / np.linalg.norm(offsets, axis=2) ** 3
        weights = np.outer(surface.areas[rule.cells] * rule.shares, surface.shape.rule()[1])
        assert np.sum(weights * flux) == pytest.approx(4 * np.pi, rel=1e-3)


def room(source, probe, **tables):
    keys = {"mesh": {"shape": "cube", "level": 2, "air": "inside", "grade": False}, "incident": point(source)}
    return ball(2, absorbing(0.3), probes={"points": [probe]}, time={"end": 12, "step": 0.25}, **keys | tables)


@pytest.mark.parametrize("on_the_wall", [[1, 0.13, -0.3], [1, -1, 0.2], [-1, -1, -1], [0.998, 0.998, 0.998]])
@pytest.mark.slow
def test_reciprocity_with_a_source_on_a_wall_an_edge_or_in_a_corner(on_the_wall):
    inside = [-0.2, 0.3, 0.1]
    there, back = (parbem.solve(room(*ends)) for ends in ((on_the_wall, inside), (inside, on_the_wall)))
    assert relative_error(there.probes.mean, back.probes.mean) < 0.02
    assert not any("position" in warning for warning in there.summary["warnings"])


def test_a_source_on_a_hard_sphere():
    source, probes, ks = np.array([0.6, 0.0, 0.8]), np.array([[0, 0, 3.0], [-2, 1, -1]]), np.array([0.5, 1.5])
    case = swept(ball(2, HARD, incident=point(source), probes={"points": probes}), ks, far_field={"total": True})
    response = parbem.solve(case).response
    n, r, k = np.arange(30)[:, None, None], np.linalg.norm(probes, axis=1), ks[:, None]

    def hankel(x, derivative=False):
        return spherical_jn(n, x, derivative) - 1j * spherical_yn(n, x, derivative)

    terms = (2 * n + 1) * eval_legendre(n, probes @ source / r) * hankel(k * r) / (-4 * np.pi * k * hankel(k, True))
    assert np.abs(20 * np.log10(np.abs(response.probes.mean / terms.sum(axis=0)))).max() < 0.2
    assert np.isfinite(response.power.mean).all()


def test_reciprocity_in_cross_section():
    on_the_wall, outside = [1.0, 0.0], [-1.5, 1.5]
    there, back = (
        parbem.solve(circle(3, absorbing(0.2), incident=point(source), probes={"points": [probe]})).probes.mean
        for source, probe in ((on_the_wall, outside), (outside, on_the_wall))
    )
    assert relative_error(there, back) < 0.02


def test_a_source_on_a_flush_patch_is_one_on_an_absorbing_plane():
    patch = {"polyline": [[-9, 0], [9, 0]], "max_edge": 0.2}
    source, probes = np.array([0.05, 0.0]), np.array([[1.0, 1.5]])
    keys = {"mesh": patch, "ground": {"y": 0}, "incident": point(source), "probes": {"points": probes}}
    result = parbem.solve(circle(3, absorbing(0.4), **keys))
    assert relative_error(result.probes.mean, source_over_plane(probes, result.times, source, 0.4)) < 0.01


def test_a_source_may_wander_along_a_wall():
    keys = {"random": {"a": uniform(-0.2, 0.2)}, "chaos": {"degree": 2}}
    wandering = parbem.solve(room([1, "a", 0.1], [-0.2, 0.3, 0.1], **keys)).probes
    fixed = parbem.solve(room([1, 0.1, 0.1], [-0.2, 0.3, 0.1])).probes
    assert relative_error(wandering.realisation(a=0.1), fixed.mean) < 0.01


def test_what_a_wall_does_to_a_source_is_reported():
    def warnings(boundary, surface, probe):
        keys = {"mesh": as_mesh(surface), "incident": point([0.1, 0.2, 1]), "probes": {"points": [probe]}}
        return " ".join(parbem.solve(ball(1, boundary, time={"end": 1, "step": 0.4}, **keys)).summary["warnings"])

    box = cube(2)
    lid = Surface(box.vertices, box.cells[box.centroids[:, 2] == 1])
    assert "soft wall" in warnings(SOFT, box, [0, 0, 4])
    assert "sounds on its front, which faces (0, 0, 1)" in warnings(HARD, lid, [0, 0, 4])
    assert "near field at probe 0" in warnings(HARD, box, [0.3, 0.2, 1])
