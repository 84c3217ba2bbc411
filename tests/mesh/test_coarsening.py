"""mesh.coarsen: what it keeps, and that the sound stays the same."""

import h5py
import numpy as np
import pytest
from cases import HARD, SOFT, as_mesh, ball, circle, swept, together
from ducts import placed
from exact import pulse, relative_error, scattered

import parbem
from parbem.mesh.coarsening.merging import merged
from parbem.mesh.curved.creases import bends, regions
from parbem.mesh.proximity.contacts import find_contact
from parbem.mesh.shapes import cube, sphere
from parbem.mesh.surface import Surface, part_of
from parbem.studies.forecast import forecast_case


def revolved(profile, around=48, spacing=0.04):
    """The surface of a line of (radius, height) about the z axis."""
    profile = np.array(profile, float)
    counts = np.ceil(np.linalg.norm(np.diff(profile, axis=0), axis=1) / spacing).astype(int)
    line = np.vstack([*(np.linspace(*profile[n : n + 2], count, False) for n, count in enumerate(counts)), profile[-1]])
    angles = 2 * np.pi * np.arange(around) / around
    radii, heights = line.repeat(around, axis=0).T
    vertices = np.c_[
        radii * np.resize(np.cos(angles), len(radii)), radii * np.resize(np.sin(angles), len(radii)), heights
    ]
    one = np.arange(len(radii) - around)
    two = one - one % around + (one + 1) % around
    return Surface(vertices, np.vstack([np.c_[one, two, two + around], np.c_[one, two + around, one + around]]))


def coarse_of(fine, longest):
    return merged(fine, regions(fine, bends(fine) > 30), longest)[0]


def enclosed_area(surface, edges):
    ends = surface.vertices[surface.half_edges[edges]]
    return abs(np.cross(ends[:, 0], ends[:, 1])[:, 2].sum()) / 2


def test_a_ring_keeps_its_volume_its_plane_faces_and_the_area_of_its_neck():
    ring = revolved([(0.1, 0), (0.8, 0), (0.8, 0.4), (0.1, 0.4), (0.1, 0)])
    ring = Surface(ring.vertices[:-48], ring.cells % (len(ring.vertices) - 48))
    coarse = coarse_of(ring, 0.4)
    assert len(coarse.cells) < len(ring.cells) / 8 and coarse.closed.all() and find_contact(coarse) is None
    assert coarse.cone_volumes.sum() == pytest.approx(ring.cone_volumes.sum(), rel=2e-3)
    assert set(coarse.corners[np.abs(coarse.normals[:, 2]) > 0.5][..., 2].ravel()) == {0, 0.4}

    def neck(surface):
        radii = np.linalg.norm(surface.vertices[surface.half_edges][..., :2], axis=2).max(axis=1)
        on_the_top = (surface.normals[surface.edge_cells, 2] > 0.5) & (bends(surface) > 80)
        return enclosed_area(surface, on_the_top & (radii < 0.2))

    assert neck(coarse) == pytest.approx(neck(ring), rel=0.01)


def test_a_narrow_round_slit_keeps_its_area():
    fine = together(revolved([(0.2, 0), (0.5, 0)], 96), revolved([(0.505, 0), (0.9, 0)], 96))
    coarse = coarse_of(fine, 0.4)

    def slit(surface):
        radii = np.linalg.norm(surface.vertices[surface.half_edges[surface.free_edges]], axis=2).mean(axis=1)
        return enclosed_area(surface, surface.free_edges[np.abs(radii - 0.5) < 0.1])

    assert len(coarse.cells) < len(fine.cells) / 3 and find_contact(coarse) is None
    assert slit(coarse) == pytest.approx(slit(fine), rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_a_random_ellipsoid_keeps_its_volume(seed):
    fine = Surface(sphere(4).vertices * np.random.default_rng(seed).uniform(0.5, 1, 3), sphere(4).cells)
    coarse = coarse_of(fine, 0.4)
    assert coarse.closed.all() and len(coarse.cells) < len(fine.cells) / 4
    assert coarse.cone_volumes.sum() == pytest.approx(fine.cone_volumes.sum(), rel=1e-3)


@pytest.mark.parametrize(("make", "level"), [(ball, 4), (circle, 6)])
def test_the_response_is_the_exact_one_also_on_the_surface(make, level):
    case = make(level, HARD)
    points = [*case.probes.points, [-0.6, 0.8, 0][: len(case.probes.points[0])]]
    result = parbem.solve(swept(case, [0.5, 1.5], probes={"points": points}).replace(mesh={"coarsen": True}))
    assert any(note.startswith("merged") for note in result.summary["repairs"]) and len(result.cells) < 900
    probes = result.response.probes
    assert relative_error(probes.scattered.mean, scattered(probes.points, np.array([0.5, 1.5]), 0)) < 0.015


def test_groups_entries_the_ground_and_the_planes_of_symmetry_are_kept():
    fine = placed([1, 1, 1], [16] * 3)
    mesh = {"shape": "box", "size": [1, 1, 1], "max_edge": 0.09, "symmetry": ["x"], "coarsen": True}
    walls = [SOFT | {"where": "y > 0.5 and z < 0.25"}, SOFT | {"group": "top"}, HARD]
    half = as_mesh(part_of(fine, np.flatnonzero(fine.normals[:, 0] > -0.5))[0]) | {"symmetry": ["x"]}
    case = swept(ball(1, [walls[0], HARD], mesh=half, ground={"z": 0}, probes={}), [1, 2])
    before, after = (forecast_case(case.replace(mesh={"coarsen": asked}), 1, 1) for asked in (False, True))
    assert after["symmetry_planes"] == ["x"] and after["triangles"] == before["coarsened"]["triangles"]
    assert any("With mesh.coarsen = true" in note for note in before["notes"])
    assert [one["area"] for one in after["entries"]] == pytest.approx([one["area"] for one in before["entries"]])
    grouped = forecast_case(ball(1, walls, mesh=mesh, ground={"z": 0}, probes={}), 1, 1)
    assert {group["name"]: group["area"] for group in grouped["groups"]}["top"] == pytest.approx(2)


@pytest.mark.parametrize("as_vectors", [False, True])
def test_a_measured_vibration_is_averaged_over_the_merged_cells(as_vectors, tmp_path):
    fine, times = cube(4), np.linspace(0, 10, 101)
    # A ripple that the merged cells cannot hold lies on the motion, and radiates nothing.
    strength = 1 + fine.vertices[:, 0] + 0.5 * np.cos(8 * np.pi * fine.vertices.sum(axis=1))
    with h5py.File(tmp_path / "motion.h5", "w") as file:
        file["time"] = times
        file["a"] = np.multiply.outer(
            pulse(times, 5, 1.5), strength[:, None] * fine.vertices if as_vectors else strength
        )
    keys = {"file": tmp_path / "motion.h5", "quantity": "acceleration", "dataset": "a"}
    usual = {"mesh": as_mesh(fine) | {"coarsen": True}, "incident": [], "time": {"end": 10, "step": 0.25}}
    measured = parbem.solve(ball(1, {"acceleration": "m"}, vibrations={"m": keys}, **usual))
    given = parbem.solve(ball(1, {"acceleration": "(1 + x) * exp(-((t - 5) / 1.5)**2)"}, **usual))
    assert len(measured.cells) < 1000 and relative_error(measured.probes.mean, given.probes.mean) < 0.01


def test_it_needs_a_frequency_or_a_step():
    with pytest.raises(parbem.InputError, match=r"mesh\.coarsen: only"):
        parbem.solve(ball(1, mesh={"shape": "sphere", "coarsen": True}, time={"end": 5}))


def test_the_step_of_a_response_follows_its_frequency_on_a_fine_mesh():
    steps = [forecast_case(swept(circle(6), [top]), 1, 1)["step"] for top in (4, 8)]
    assert steps == pytest.approx([2 * np.pi / (24 * top) for top in (4, 8)], rel=0.03)
