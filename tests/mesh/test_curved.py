"""The true surface behind the facets."""

from dataclasses import replace

import exact
import meshio
import numpy as np
import pytest
from cases import HARD, SOFT, as_mesh, ball, run_command
from exact import relative_error
from scipy.spatial import ConvexHull

import parbem
from parbem.mesh import shapes
from parbem.mesh.coarsening.halving import coarsened
from parbem.mesh.curved.creases import bends, regions
from parbem.mesh.proximity.contacts import find_contact
from parbem.mesh.queries import airless
from parbem.mesh.repairs.repair import repair
from parbem.mesh.surface import Surface
from parbem.model.meshing.geometry import load_geometry

BALL = 4 / 3 * np.pi


def geometry(mesh, **tables):
    return load_geometry(ball(mesh=mesh, **tables), None)


def volume(surface):
    return surface.cone_volumes.sum()


def hull(points):
    return repair(Surface(points, ConvexHull(points).simplices)).surface


def spiral(count):
    z, angles = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - 5**0.5) * np.arange(count)
    return hull(np.stack([np.sqrt(1 - z**2) * np.cos(angles), np.sqrt(1 - z**2) * np.sin(angles), z], axis=1))


def prism(outline, heights):
    """Return a prism over a convex outline, with flat ends."""
    rings, count = np.array([[*point, z] for z in heights for point in outline]), len(outline)
    around = np.stack([np.arange(count), (np.arange(count) + 1) % count], axis=1)
    quads = np.concatenate([np.hstack([around, around[:, ::-1] + count]) + count * k for k in range(len(heights) - 1)])
    ends = [np.c_[around + start, np.full(count, len(rings) + k)] for k, start in enumerate((0, len(rings) - count))]
    points = np.vstack([rings, [[0, 0, heights[0]], [0, 0, heights[-1]]]])
    return repair(Surface(points, np.vstack([quads[:, :3], quads[:, [0, 2, 3]], *ends]))).surface


@pytest.mark.parametrize("seed", range(3))
def test_a_fitted_ellipsoid_has_its_volume(seed):
    axes = np.random.default_rng(seed).uniform(0.7, 1.4, 3)
    facets = replace(spiral(500), vertices=spiral(500).vertices * axes)
    lifted = geometry(as_mesh(facets) | {"smooth": True}).surface
    assert abs(volume(lifted) / (BALL * axes.prod()) - 1) < 0.03 * abs(volume(facets) / (BALL * axes.prod()) - 1)


def test_a_fitted_sphere_scatters_like_a_sphere():
    case = ball(3, mesh=as_mesh(spiral(400)), time={"end": 9, "step": 0.11})
    flat, smooth = (parbem.solve(one) for one in (case, case.replace(mesh={"smooth": True})))
    expected = exact.sphere(flat.probes.points, flat.times, np.inf)
    assert relative_error(smooth.probes.scattered.mean, expected) < 0.25 * relative_error(
        flat.probes.scattered.mean, expected
    )
    assert ["looks smooth" in " ".join(result.summary["notes"]) for result in (flat, smooth)] == [True, False]


@pytest.mark.parametrize(
    "mesh", [{"shape": "sphere", "level": 0}, {"shape": "circle", "level": 0}, as_mesh(spiral(200)) | {"smooth": True}]
)
def test_max_edge_refines_onto_the_true_surface(mesh):
    found = geometry(mesh | {"max_edge": 0.15})
    assert np.linalg.norm(found.sampled.vertices, axis=1) == pytest.approx(1, abs=1e-3)
    assert found.surface.edge_lengths.max() <= 0.15
    assert found.surface.closed.all()


def test_a_cube_stays_as_it_is():
    assert geometry({"shape": "cube", "level": 2, "smooth": True}).surface.vertices == pytest.approx(
        shapes.cube(2).vertices, abs=1e-14
    )


@pytest.mark.parametrize("ground", [None, {"z": 0}])
def test_the_rims_of_a_cylinder_stay_and_are_refined_along_their_circles(ground):
    can = prism(shapes.circle(2).vertices, np.linspace(0, 2, 9))
    found = geometry(as_mesh(can) | {"smooth": True, "grade": False}, ground=ground)
    moved, heights = (
        np.linalg.norm(found.surface.vertices - found.sampled.vertices, axis=1),
        found.sampled.vertices[:, 2],
    )
    assert not moved[heights % 2 == 0].any()
    assert moved[heights % 2 > 0].min() > 1e-3
    fine = geometry(as_mesh(can) | {"smooth": True, "max_edge": 0.15}, ground=ground).sampled
    sides = np.unique(fine.cells[np.abs(fine.normals[:, 2]) < 0.5])
    assert np.hypot(*fine.vertices[sides, :2].T) == pytest.approx(1, abs=2e-4)
    assert fine.closed.all()


def test_a_fillet_does_not_bend_the_plane_faces_beside_it():
    turns = np.linspace(0, np.pi / 2, 7) + np.pi / 2 * np.arange(4)[:, None]
    centres = 0.9 * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])[:, None]
    outline = (centres + 0.1 * np.stack([np.cos(turns), np.sin(turns)], axis=2)).reshape(-1, 2)
    for mesh in as_mesh(prism(outline, [-1, 1])), {"polyline": np.vstack([outline, outline[:1]])}:
        assert np.abs(geometry(mesh | {"smooth": True, "max_edge": 0.3}).sampled.vertices).max() == pytest.approx(1)


def test_a_border_of_groups_stays(tmp_path):
    facets = shapes.sphere(2)
    upper = facets.centroids[:, 2] > 0
    meshio.write_points_cells(
        tmp_path / "a.vtu", facets.vertices, [("triangle", facets.cells)], cell_data={"region": [upper + 1]}
    )
    radii = np.linalg.norm(geometry({"file": tmp_path / "a.vtu", "smooth": True}).surface.vertices, axis=1)
    border = np.intersect1d(facets.cells[upper], facets.cells[~upper])
    assert radii[border] == pytest.approx(1, abs=1e-12)
    assert np.delete(radii, border).min() > 1.005


@pytest.mark.parametrize("name", ["a.vtu", "a.msh", "a.inp", "a.med", "a.bdf"])
def test_middle_nodes_give_the_surface_where_the_facets_are_too_coarse_for_a_fit(name, tmp_path):
    coarse, points = shapes.sphere(0), 1000 * shapes.sphere(1).vertices
    nodes = np.hstack([coarse.cells, 12 + coarse.edge_numbers.reshape(-1, 3)[:, [2, 0, 1]]])
    if name.endswith("bdf"):
        cards = [f"GRID,{n},,{x:.4f},{y:.4f},{z:.4f}" for n, (x, y, z) in enumerate(points, 1)]
        cards += [f"CTRIA6,{n},1,{','.join(map(str, row))}" for n, row in enumerate(nodes + 1, 1)]
        (tmp_path / name).write_text("\n".join(cards))
    else:
        meshio.write_points_cells(
            tmp_path / name, points, [("triangle6", nodes)], file_format="gmsh" if "msh" in name else None
        )
    mesh = {"file": tmp_path / name, "unit": "mm", "max_edge": 0.3}
    assert volume(geometry(mesh).surface) == pytest.approx(BALL, rel=0.04)
    assert volume(geometry(mesh | {"smooth": False}).surface) == pytest.approx(volume(coarse), rel=1e-5)


def test_a_thin_curved_shell_of_solids_keeps_its_two_sides_apart(tmp_path):
    corners = np.array([[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [0, 0, 2], [2, 0, 2], [2, 2, 2], [0, 2, 2]])
    edges = [[0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [2, 6], [3, 7]]
    local = np.vstack([corners, corners[edges].mean(axis=1)])
    r, angle, z = np.concatenate([(local + [0, 2 * k, 0]) * [0.005, np.pi / 8, 0.5] + [1, 0, 0] for k in range(8)]).T
    points = np.stack([r * np.cos(angle), r * np.sin(angle), z], axis=1)
    meshio.write_points_cells(tmp_path / "a.vtu", points, [("hexahedron20", np.arange(160).reshape(8, 20))])
    found = geometry({"file": tmp_path / "a.vtu", "max_edge": 0.2})
    radii = np.hypot(*found.sampled.vertices[:, :2].T)
    assert 0.999 < radii.min() < radii.max() < 1.0101
    assert volume(found.sampled) == pytest.approx(np.pi * (1.01**2 - 1), rel=0.03)


@pytest.mark.parametrize(("boundary", "alpha"), [(HARD, 0), (SOFT, np.inf)])
def test_probes_on_the_true_surface_and_on_the_facets_are_in_the_air(boundary, alpha):
    facets = shapes.sphere(2)
    directions = np.vstack(
        [facets.vertices[::40], facets.centroids[::90], np.random.default_rng(0).normal(size=(6, 3))]
    )
    points = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    result = parbem.solve(ball(2, boundary, probes={"points": points}, time={"end": 9, "step": 0.18}))
    expected = exact.sphere(points, result.times, alpha)
    assert relative_error(result.probes.scattered.mean, expected) < 0.05
    assert relative_error(parbem.open(result.folder).field(points).scattered.mean, expected) < 0.05
    lifted = geometry({"shape": "sphere", "level": 2}).surface
    assert not airless(lifted, np.vstack([points, facets.centroids]))
    assert len(airless(lifted, 0.96 * points)) == len(points)


def test_check_gives_the_files_own_volume_and_says_that_it_looks_smooth(tmp_path):
    for name, surface in ("ball.vtu", shapes.sphere(2)), ("box.vtu", shapes.cube(2)):
        meshio.write_points_cells(tmp_path / name, surface.vertices, [("triangle", surface.cells)])
        told = run_command("check", name, cwd=tmp_path).stdout
        assert f"{volume(surface):.6g}" in told
        assert ("looks smooth" in told) == (name == "ball.vtu")


@pytest.mark.parametrize(
    "make",
    [
        lambda: spiral(900),
        lambda: shapes.cube(3),
        lambda: shapes.circle(3),
        lambda: prism(shapes.circle(3).vertices, np.linspace(0, 2, 17)),
    ],
)
def test_coarsening_keeps_a_body_whole(make):
    fine = make()
    coarse, origins = coarsened(fine, regions(fine, bends(fine) > 30))
    assert 1.6 < (len(fine.cells) / len(coarse.cells)) ** (1 / (fine.shape.dimension - 1)) < 2.6
    assert (coarse.edge_valence == 2).all()
    assert volume(coarse) == pytest.approx(volume(fine), rel=0.04)
    assert np.sum(coarse.normals * fine.normals[origins], axis=1).min() > 0.7
    assert find_contact(coarse) is None


def test_an_expression_that_holds_only_on_the_unit_sphere_serves():
    wall = {"condition": "acoustic", "alpha": "1 + z", "data": "sqrt(1 - z**2) * exp(-((t - 4) / 0.8)**2)"}
    smooth, flat = (parbem.solve(ball(2, wall).replace(mesh={"smooth": one})).probes.mean for one in (True, False))
    assert relative_error(smooth, flat) < 0.03
