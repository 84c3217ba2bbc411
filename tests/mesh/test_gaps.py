"""The gaps between walls that face each other."""

import kicks
import numpy as np
import pytest
from cases import moved, together
from scipy.spatial.transform import Rotation

from parbem.mesh import shapes
from parbem.mesh.proximity.gaps import air_depths, narrowest_gaps
from parbem.mesh.surface import Surface


@pytest.mark.parametrize("seed", range(4))
def test_the_gaps_in_and_between_two_turned_boxes(seed):
    random = np.random.default_rng(seed)
    thickness, apart = random.uniform(0.01, 0.3, 2)
    box = Surface(shapes.cube(2).vertices * [1, 1, thickness / 2], shapes.cube(2).cells)
    pair = together(box, moved(box, [0.1, 0, thickness + apart]))
    turned = Surface(Rotation.random(random_state=seed).apply(pair.vertices), pair.cells)
    assert narrowest_gaps(turned) == pytest.approx((apart, thickness))


def test_the_gaps_of_a_cavity_a_screen_and_the_ground():
    inner = shapes.circle(3)
    hollow = together(inner.scaled(3), Surface(inner.vertices, inner.cells[:, ::-1]))
    assert narrowest_gaps(hollow) == pytest.approx((2, 2), rel=0.05)
    screen = kicks.screen(1)
    assert narrowest_gaps(screen) == (np.inf, np.inf)
    assert narrowest_gaps(Surface(shapes.cube(1).vertices, shapes.cube(1).cells, ground=-1.2))[0] == pytest.approx(0.4)


def test_the_depths_of_a_room_add_up_to_its_volume_and_a_body_has_none():
    body = Surface(shapes.cube(2).vertices * [2, 1.5, 1], shapes.cube(2).cells)
    room, cells = Surface(body.vertices, body.cells[:, ::-1]), np.arange(len(body.cells))
    assert air_depths(room, cells).sum(axis=0) @ room.areas == pytest.approx(24)
    np.testing.assert_array_equal(air_depths(body, cells), np.tile([[np.inf], [0]], len(cells)))
