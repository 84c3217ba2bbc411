"""Cells that touch or cross."""

import numpy as np
import pytest
from cases import HARD, circle, moved, together
from kicks import screen
from scipy.spatial.transform import Rotation

import parbem
from parbem.mesh.proximity.contacts import find_contact, overlapping
from parbem.mesh.repairs.repair import repair
from parbem.mesh.shapes import cube, polylines, sphere
from parbem.mesh.surface import Surface


def lines(*points):
    return repair(polylines([np.array(line, float) for line in points])).surface


def turned(surface, seed):
    """Return the mesh as a file with seven digits would have it."""
    rotation = Rotation.random(random_state=seed)
    return Surface(rotation.apply(surface.vertices).astype(np.float32).astype(float), surface.cells)


@pytest.mark.parametrize("count", [1, 2, 37, 700])
@pytest.mark.parametrize("dimension", [2, 3])
def test_overlapping_boxes_are_those_that_comparing_all_finds(count, dimension):
    random = np.random.default_rng(count)
    lows = random.uniform(size=(count, dimension))
    highs = lows + random.exponential(0.2, lows.shape)
    meet = ((lows[:, None] <= highs) & (lows <= highs[:, None])).all(axis=2)
    found = np.sort(np.hstack(list(overlapping(lows, highs))), axis=0).T.tolist()
    assert sorted(found) == np.argwhere(np.triu(meet, 1)).tolist()


@pytest.mark.parametrize("seed", range(8))
def test_two_balls_are_in_contact_only_if_they_overlap(seed):
    direction = Rotation.random(random_state=seed).apply([1.0, 0, 0])
    one, other = sphere(2), turned(sphere(2), seed)
    assert find_contact(together(one, moved(other, 2.001 * direction))) is None
    contact = find_contact(together(one, moved(other, 1.9 * direction)))
    # The facets lie within 2% of the unit spheres.
    np.testing.assert_allclose(np.linalg.norm([contact, contact - 1.9 * direction], axis=1), 0.99, atol=0.011)


@pytest.mark.parametrize("seed", range(4))
def test_faces_on_each_other_and_cracks_are_contacts_but_folds_and_slivers_are_not(seed):
    assert find_contact(turned(together(cube(1), moved(cube(1), [2, 0.3, 0.4])), seed)) is not None
    points = np.array([[0, 0, 0], [2, 0, 0], [1, 1, 0], [1, -1e-7, 0], [1, -1, 0]])
    crack = Surface(points, np.array([[0, 1, 2], [0, 4, 3], [3, 4, 1]]))
    assert find_contact(turned(crack, seed)) is not None
    sealed = Surface(points, np.vstack([crack.cells, [0, 3, 1]]))
    for surface in (sealed, cube(2), screen(), together(cube(1), moved(cube(1), [2.001, 0.3, 0.4]))):
        assert find_contact(turned(surface, seed)) is None


def test_lines_that_touch_or_cross():
    stem = [[0, 0], [0, 2]]
    np.testing.assert_allclose(find_contact(lines(stem, [[-1, 2], [0.7, 2]])), [0, 2], atol=1e-14)
    np.testing.assert_allclose(find_contact(lines(stem, [[-1, 0], [1, 1]])), [0, 0.5], atol=1e-14)
    assert find_contact(lines(stem, [[-1, 2.001], [0.7, 2.001]], [[0, 0], [1e-3, 1]])) is None


def test_a_run_warns_of_a_top_that_only_rests_on_its_barrier_if_it_may_not_heal_it():
    case = circle(1, HARD, mesh={"polyline": [[[0, -1], [0, 1]], [[-0.5, 1], [0.4, 1]]], "heal": False})
    assert any("touch or cross at (0, 1)" in warning for warning in parbem.solve(case).summary["warnings"])
