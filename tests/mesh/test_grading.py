"""Rows of cells towards rims, edges, gaps and sources: what they keep, and what they gain."""

import numpy as np
import pytest
from cases import HARD, absorbing, as_mesh, ball, point, stop_at, swept, together, uniform
from ducts import duct_with_a_door, level_behind_the_door, placed, resonator
from exact import relative_error
from kicks import screen
from scipy.spatial.transform import Rotation
from scipy.special import hankel2

import parbem
from parbem.mesh.grading import grade
from parbem.mesh.grading.grade import Grading, graded
from parbem.mesh.proximity.sharp_edges import sharp_edges
from parbem.mesh.shapes import sphere
from parbem.mesh.surface import Surface

NO_SOURCES = Grading(np.zeros((0, 3)))


def random_scene(random):
    """A slab with a box and a tilted plate just above it, all turned together."""
    above = placed([0.8, 0.7, 0.5], [2, 2, 1], [0, 0, 0.5 + 10 ** random.uniform(-3, -1)])
    above = Surface(
        Rotation.from_rotvec([0, 0, random.uniform(0, 6)]).apply(above.vertices) + [1.5, 1.5, 0], above.cells
    )
    plate = screen(1).scaled(0.4)
    plate = Surface(plate.vertices + [0.7, random.uniform(0.5, 2), 0.9 + 10 ** random.uniform(-3, -1)], plate.cells)
    scene = together(placed([3, 3, 0.5], [5, 5, 1]), above, plate)
    return Surface(Rotation.random(random_state=random).apply(scene.vertices), scene.cells)


@pytest.mark.parametrize("seed", range(6))
def test_the_cells_are_cut_without_a_change_of_shape_or_a_hanging_vertex(seed):
    random = np.random.default_rng(seed)
    before = random_scene(random)
    after, parents, places = graded(before, Grading(before.centroids[:1] + 1e-3 * before.normals[:1]))
    assert "gaps" in places and "sources" in places and len(parents) < 1500 + 1.5 * len(before.cells)
    np.testing.assert_allclose(np.bincount(parents, after.areas), before.areas, rtol=1e-9)
    np.testing.assert_allclose(after.normals, before.normals[parents], atol=1e-6)
    np.testing.assert_array_equal(after.closed, before.closed[parents])
    assert after.edge_lengths.ravel()[after.free_edges].sum() == pytest.approx(3.2)
    assert after.typical_edge == before.typical_edge and sharp_edges(after).errors.max() < 0.2


def test_a_smooth_body_a_fine_box_and_a_pebble_keep_their_cells():
    pebble = together(placed([2, 2, 2], [8, 8, 8]), placed([0.02] * 3, [1] * 3, [1, 1, 2.01]))
    for surface in sphere(2), placed([2, 1, 1], [16, 8, 8]), pebble:
        assert graded(surface, NO_SOURCES)[0] is surface


def test_a_groove_that_leads_nowhere_is_no_gap_but_a_slit_is():
    def gaps(depth):
        lip = [[0.01, 0], [0.01, -depth], [-0.01, -depth], [-0.01, 0]]
        outline = np.array([[-1, -1], [1, -1], [1, 0], *lip, [-1, 0]], float)
        return sharp_edges(Surface(outline, (np.arange(8)[:, None] + [0, 1]) % 8)).gaps.min()

    pair = together(placed([1, 1], [2, 2]), placed([1, 1], [2, 2], [1.02, 0]))
    assert gaps(0.03) > 0.1 and sharp_edges(pair).gaps.min() == pytest.approx(0.02)


def test_a_symmetric_mesh_stays_so():
    body = placed([2, 2, 1], [2, 2, 1], [-1, -1, 0.01])
    quarter = Surface(body.vertices, body.cells[(body.centroids[:, :2] > 0).all(axis=1)])
    mesh = as_mesh(quarter) | {"symmetry": ["x", "y"], "max_edge": 0.8}
    summary = parbem.solve(ball(1, HARD, mesh=mesh, ground={"z": 0}, probes={}, time={"end": 2, "step": 0.5})).summary
    assert summary["symmetry_planes"] == ["x", "y"] and any("gaps of down to 0.01 m" in s for s in summary["repairs"])


@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("gap", [0.002, 0.03])
def test_the_sound_through_the_gap_under_a_door(dimension, gap):
    response = parbem.solve(duct_with_a_door(dimension, gap)).response
    np.testing.assert_allclose(response.probes.level.mean[:, 0], level_behind_the_door(gap), atol=0.3)
    assert response.resolved.all()


@pytest.mark.parametrize("dimension", [2, 3])
def test_without_rows_such_a_gap_is_named_and_all_values_are_marked(dimension, tmp_path):
    result = parbem.solve(duct_with_a_door(dimension, 0.002, grade=False), tmp_path)
    assert (result.response.probes.level.mean[:, 0] - level_behind_the_door(0.002)).max() > 2
    assert any("The gap of 0.002 m" in text and "mesh.grade" in text for text in result.summary["warnings"])
    assert set(parbem.open(tmp_path).response.at(result.probes.points).limits) == {"gap"}
    assert not result.probes.spectrum().resolved.any()


def test_too_many_gaps_get_what_the_budget_allows_and_are_marked(monkeypatch):
    monkeypatch.setattr(grade, "_MOST_ADDED", -80)
    summary = parbem.solve(duct_with_a_door(3, 0.002)).summary
    assert summary["narrow_gap"] and any("too many such edges" in text for text in summary["warnings"])


def test_a_shaken_strip_is_the_dipole_of_its_added_mass():
    tables = {"mesh": {"polyline": [[-1, 0], [1, 0]]}, "incident": [], "probes": {"points": [[0, 30]]}}
    response = parbem.solve(swept(ball(1, HARD | {"acceleration": "excitation"}, **tables), [0.05, 0.2])).response
    assert abs(response.probes.mean[0, 0]) == pytest.approx(1.204 * np.pi / 80 * abs(hankel2(1, 1.5)), rel=0.02)


@pytest.mark.slow
def test_a_resonator_whose_neck_is_one_cell_wide():
    def tuning(case):
        probes = parbem.solve(case).response.probes
        return probes.frequencies[probes.level.mean.argmax()]

    plain, by_default, finer = map(tuning, (resonator(grade=False), resonator(), resonator(max_edge=0.036)))
    assert by_default == pytest.approx(finer, rel=0.012) and plain > 1.1 * finer


def test_a_source_on_a_wall_has_its_near_field():
    """Beside the source its own image in the wall doubles the pressure, whatever the rest of the body."""
    tables = {"incident": point([0.4, 0.57, 1.003]), "probes": {"points": [[0.43, 0.55, 1.01]]}}
    mesh = {"shape": "box", "size": [1, 1, 1], "max_edge": 0.24}
    response = parbem.solve(swept(ball(1, HARD, mesh=mesh, **tables), [0.3, 1])).response.probes
    assert response.mean[0, 0].real == pytest.approx(2 / (4 * np.pi * np.linalg.norm([0.03, 0.02, 0.01])), rel=0.06)


def test_the_rows_move_with_the_cells_that_they_were_cut_from():
    """On their own, rows that are thinner than the displacement would fold over at the edges."""
    mesh = as_mesh(placed([2, 2, 2], [2, 2, 2], [-1, -1, 0.01])) | {"displacement": "-0.2 + 0.05 * x * y"}
    case = ball(1, HARD, mesh=mesh, ground={"z": 0}, probes={}, time={"end": 1, "step": 0.5})
    fine, coarse = (parbem.solve(case.replace(mesh={"grade": grade})) for grade in (True, False))
    assert len(fine.cells) > len(coarse.cells)
    areas = [Surface(one.vertices, one.cells).areas.sum() for one in (fine, coarse)]
    assert areas[0] == pytest.approx(areas[1], rel=1e-9)


def test_a_resumed_run_keeps_its_mesh(tmp_path):
    case = ball(1, HARD, mesh=as_mesh(screen(1)))
    with pytest.raises(KeyboardInterrupt):
        parbem.solve(case.replace(mesh={"grade": False}), tmp_path, progress=stop_at(0.6))
    resumed = parbem.solve(case, tmp_path, resume=True)
    assert resumed.summary["resumed_at_step"] > 0 and len(resumed.cells) == 8 < len(parbem.solve(case).cells)


@pytest.mark.slow
def test_the_fft_and_a_random_wall_take_graded_cells():
    tables = {"random": {"a": uniform(0.1, 0.3)}, "chaos": {"degree": 1}, "ground": {"z": -1.004}}
    case = ball(2, absorbing("a"), mesh=as_mesh(screen(2)), **tables)
    direct, fast = (parbem.solve(case.replace(solver={"history": name})).probes for name in ("direct", "fft"))
    assert relative_error(fast.scattered.modes, direct.scattered.modes) < 5e-3
