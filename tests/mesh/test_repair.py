from itertools import pairwise

import exact
import numpy as np
import pytest
from cases import HARD, PROBES, SOFT, absorbing, as_mesh, ball, hidden_source, plane, together
from exact import relative_error
from kicks import screen

import parbem
from parbem.mesh.facts import facts, mesh_warnings
from parbem.mesh.repairs.refinement import refined
from parbem.mesh.repairs.repair import repair
from parbem.mesh.shapes import cube, sphere
from parbem.mesh.surface import Group, Surface


def mangled(surface, random):
    """Return the mesh as loose triangles: shuffled, turned, flipped, doubled and shaken, with some collapsed ones."""
    corners = surface.corners[
        np.concatenate([np.arange(len(surface.cells)), random.integers(len(surface.cells), size=9)])
    ]
    corners = np.concatenate([corners, corners[:3, [0, 0, 1]]])
    points = random.permutation([random.permutation(cell) for cell in corners]).reshape(-1, 3)
    return Surface(points + 1e-11 * random.normal(size=points.shape), np.arange(len(points)).reshape(-1, 3))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("body", [sphere(1), cube(1)], ids=["sphere", "cube"])
@pytest.mark.slow
def test_a_mangled_and_rescaled_mesh_gives_the_same_field(body, seed):
    random = np.random.default_rng(seed)
    boundary, size = [SOFT, HARD, absorbing(0.5)][seed], 10 ** random.uniform(-2, 2)
    case = ball(1, boundary, mesh=as_mesh(body) | {"grade": False})
    other = case.replace(
        mesh=as_mesh(mangled(body, random).scaled(1000 * size)) | {"unit": "mm"},
        medium={"sound_speed": size},
        probes={"points": np.multiply(PROBES, size)},
    )
    result = parbem.solve(other)
    assert relative_error(result.probes.mean, parbem.solve(case).probes.mean) < 1e-6
    assert [note.split()[0] for note in result.summary["repairs"]] == ["merged", "dropped", "dropped", "turned"]


def test_shells_inside_each_other_are_cavities_and_cores():
    nested = together(cube(1), cube(0).scaled(0.5), cube(0).scaled(0.25), Surface(cube(0).vertices + 5, cube(0).cells))
    repaired = repair(mangled(nested, np.random.default_rng(0)))
    assert facts(repaired.surface)["volume"] == pytest.approx(8 - 1 + 0.125 + 8)
    assert sum("cavity" in note for note in repaired.notes) == 1


def test_a_screen_keeps_the_side_of_its_majority_until_it_is_flipped():
    sheet = screen(2)
    cells = sheet.cells.copy()
    cells[:5] = cells[:5, ::-1]
    np.testing.assert_allclose(repair(Surface(sheet.vertices, cells)).surface.normals, sheet.normals, atol=1e-14)
    case = ball(2, HARD | {"data": "exp(-(t - 4)**2)"}, mesh=as_mesh(sheet), incident=[])
    plain = parbem.solve(case).probes.mean
    for flip in (True, {"where": "y > 0.7"}):
        assert relative_error(parbem.solve(case.replace(mesh={"flip": flip})).probes.mean, -plain) < 1e-6


def test_a_flat_cell_goes_without_opening_the_body():
    body = cube(0)
    a, b, c = body.cells[0]
    vertices = np.vstack([body.vertices, (body.vertices[a] + body.vertices[b]) / 2])
    cells = np.vstack([[[a, 8, c], [8, b, c], [a, b, 8]], body.cells[1:]])
    repaired = repair(Surface(vertices, cells, (Group("first", None, np.array([0, 1])),)))
    found = facts(repaired.surface)
    assert (found["volume"], found["boundary_edges"], repaired.notes) == (
        pytest.approx(8),
        0,
        ["dropped 1 collapsed cells"],
    )
    assert repaired.surface.areas[repaired.surface.groups[0].cells].sum() == pytest.approx(2)


@pytest.mark.slow
def test_a_fin_of_one_cell_is_refined_without_cracks_and_without_its_body():
    body = cube(1)
    tail, head = body.cells[0, :2]
    fin = Surface(np.vstack([body.vertices, [-2, -1.5, -1]]), np.vstack([body.cells, [tail, head, len(body.vertices)]]))
    assert np.isfinite(parbem.solve(ball(mesh=as_mesh(fin))).probes.mean).all()
    result = parbem.solve(ball(1, HARD, mesh=as_mesh(fin) | {"grade": False}))
    joined = repair(Surface(result.vertices, result.cells)).surface
    on_body = np.abs(joined.centroids).max(axis=1) < 1 + 1e-9
    assert not len(Surface(joined.vertices, joined.cells[on_body]).free_edges)
    assert on_body.sum() < 250 and not joined.rim[joined.cells[~on_body]].all()


def test_a_moebius_strip_is_refused_where_sides_matter():
    angle = np.linspace(0, 2 * np.pi, 9)[:-1, None]
    radius = 1 + np.array([-0.3, 0.3]) * np.cos(angle / 2)
    points = np.stack([radius * np.cos(angle), radius * np.sin(angle), np.array([-0.3, 0.3]) * np.sin(angle / 2)], 2)
    rungs = [*np.arange(16).reshape(8, 2).tolist(), [1, 0]]
    cells = [cell for (a, b), (c, d) in pairwise(rungs) for cell in ([a, c, d], [a, d, b])]
    with pytest.raises(parbem.InputError, match="Möbius"):
        mesh = {"vertices": points.reshape(-1, 3), "triangles": cells}
        parbem.solve(ball(1, HARD, mesh=mesh, solver={"formulation": "second-kind"}))


def test_a_pinhole_is_pointed_out():
    body = sphere(3)
    assert "small hole" in mesh_warnings(Surface(body.vertices, body.cells[1:]))[0]
    assert mesh_warnings(body) == mesh_warnings(screen()) == []


def test_refinement_keeps_the_body_closed_and_the_groups_whole():
    box = cube(0)
    fine, _ = refined(Surface(box.vertices * [1, 0.1, 3], box.cells, box.groups), 0.45, 10**6)
    assert fine.edge_lengths.max() <= 0.45
    assert facts(fine)["volume"] == pytest.approx(2.4)
    assert fine.areas[fine.groups[-1].cells].sum() == pytest.approx(0.4)


@pytest.mark.parametrize("boundary", [SOFT | {"data": "u"}, HARD | {"data": "-un"}, absorbing(1) | {"data": "un - ut"}])
@pytest.mark.slow
def test_slivers_solve_correctly(boundary):
    body = cube(3)
    # Two rows of cells are squeezed to a five-hundredth of their width.
    squeezed = np.interp(body.vertices, [-1, -0.75, 0, 0.25, 1], [-1, -0.9995, 0, 0.0005, 1]) * 0.5
    case = ball(3, boundary, mesh=as_mesh(Surface(squeezed, body.cells)), incident=[], define=hidden_source([0, 0, 0]))
    result = parbem.solve(case)
    assert relative_error(result.probes.mean, exact.monopole(PROBES, result.times, [0, 0, 0])) < 0.015


def test_a_probe_on_the_surface_is_on_the_air_side():
    points = [[1, 0.1, 0.07], [1, 0, 0], [1, 1, 1]]
    case = ball(2, HARD, mesh={"shape": "cube", "level": 2}, incident=plane(), probes={"points": points})
    on, near = (parbem.solve(case.replace(probes={"points": np.multiply(points, f)})).probes.mean for f in (1, 1.00001))
    assert relative_error(on, near) < 1e-3
