"""Dirty meshes: T-junctions, gaps, faces on each other, and parts that touch or cross."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from cases import HARD, absorbing, as_mesh, ball, circle, hidden_source, moved, point, together
from exact import monopole, relative_error
from scipy.spatial import ConvexHull, HalfspaceIntersection
from scipy.spatial.transform import Rotation

import parbem
from parbem.mesh.curved.middles import Middles
from parbem.mesh.facts import facts, mesh_warnings
from parbem.mesh.healing import heal
from parbem.mesh.healing.nearness import barycentric
from parbem.mesh.proximity.contacts import find_contact
from parbem.mesh.reading import read_mesh
from parbem.mesh.repairs.repair import repair
from parbem.mesh.shapes import cube, sphere
from parbem.mesh.surface import Surface
from parbem.model.meshing.geometry import load_geometry
from parbem.model.names import Names

SIZE = np.array([3, 2.4, 2])
UTM = np.array([5e5, 5e6, 300])


def box(low, high, level=0):
    unit = cube(level)
    return Surface(
        np.where(unit.vertices == 1, high, low + (unit.vertices + 1) / 2 * np.subtract(high, low)), unit.cells
    )


def panel(corner, first, second, columns=1, rows=1):
    """Return a parallelogram with its own vertices."""
    s, t = np.meshgrid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1), indexing="ij")
    index = np.arange(s.size).reshape(s.shape)
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], -1).reshape(-1, 4)
    vertices = corner + np.outer(s, first) + np.outer(t, second)
    return Surface(vertices, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))


def panelled(low, size, random, shake=0.0):
    """Return a box whose faces are meshed and shifted one by one, so that every edge has T-junctions and gaps."""
    axes, faces = np.diag(np.array(size, float)), []
    for axis, side in product(range(3), (0, 1)):
        corner = low + side * axes[axis] + shake * random.uniform(-1, 1, 3)
        faces.append(panel(corner, axes[axis - 2], axes[axis - 1], *random.integers(1, 5, 2)))
    return together(*faces)


def turned(surface, seed, shift=0.0, precision=float):
    vertices = Rotation.random(random_state=seed).apply(surface.vertices) + shift
    return Surface(vertices.astype(precision).astype(float), surface.cells)


def geometry(mesh, points=(), format_version=4, ground=None, **keys):
    mesh = as_mesh(mesh) if isinstance(mesh, Surface) else mesh
    case = ball(mesh=mesh | keys, boundary=HARD, probes={"points": list(points)}, ground=ground)
    case = case.replace(format_version=format_version)
    return load_geometry(case, Names(case, 1.0, 1.0).scope)


def healed(mesh, points=(), **keys):
    """Return the healed surface, which must have nothing left to warn of."""
    repaired = geometry(mesh, points, **keys).unrefined
    assert not repaired.warnings and find_contact(repaired.surface) is None
    return repaired.surface


def volume(surface):
    """Return the enclosed volume, which is negative for a room."""
    assert surface.closed.all() and not len(surface.free_edges)
    return surface.cone_volumes.sum()


def write_obj(path, **parts):
    lines, start = [], 1
    for name, part in parts.items():
        lines += [f"g {name}", *(f"v {x!r} {y!r} {z!r}" for x, y, z in part.vertices.tolist())]
        lines += [f"f {a} {b} {c}" for a, b, c in part.cells + start]
        start += len(part.vertices)
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("seed", range(6))
def test_loose_panels_become_one_closed_room(seed):
    random = np.random.default_rng(seed)
    room = panelled(np.zeros(3), SIZE, random, shake=[0, 1e-5, 8e-5][seed % 3])
    surface = healed(turned(room, seed, UTM * (seed > 2)), air="inside")
    assert volume(surface) == pytest.approx(-SIZE.prod(), rel=3e-4)
    assert (surface.edge_valence == 2).all()


def lifted_ceiling(gap):
    room = box([0, 0, 0], SIZE)
    return together(Surface(room.vertices, room.cells[:-2]), Surface(room.vertices + [0, 0, gap], room.cells[-2:]))


def test_a_hairline_gap_is_closed_and_a_wider_one_is_reported():
    closed = geometry(lifted_ceiling(4e-4), air="inside")
    assert volume(closed.surface) == pytest.approx(-SIZE.prod())
    assert "mesh.weld = 0.00043" in " ".join(closed.notes) and "gaps of up to 0.0004 at (0, 0, 2)" in " ".join(
        closed.notes
    )
    for mesh, keys, width in ((lifted_ceiling(3e-3), {}, "0.003"), (lifted_ceiling(1e-4), {"weld": 0}, "0.0001")):
        left = geometry(mesh, air="inside", **keys)
        assert f"gap of width {width} at" in mesh_warnings(left.surface)[0] and f"{width} m wide" in " ".join(
            left.notes
        )
    assert geometry(lifted_ceiling(3e-3), air="inside", weld=3e-3).surface.is_room
    # In a hall the tolerance stops at a millimetre.
    assert not geometry(lifted_ceiling(1e-4).scaled(20), air="inside").surface.is_room


def test_a_door_is_listed_without_a_warning():
    room = box([0, 0, 0], SIZE, 2)
    door = (room.centroids[:, 0] == 0) & (np.abs(room.centroids[:, 1] - 0.9) < 0.3) & (room.centroids[:, 2] < 1.5)
    found = geometry(Surface(room.vertices, room.cells[~door]), air="inside")
    assert "left an opening at (0, 0.9, 0.75), 0.6 m wide" in found.notes and not mesh_warnings(found.surface)


@pytest.mark.parametrize("keys", [{"heal": False}, {"format_version": 3}])
def test_healing_can_be_turned_off_and_old_runs_keep_their_mesh(keys):
    dirty = together(lifted_ceiling(1e-5), box([1, 1, 0], [2, 2, 1]))
    found, plain = geometry(dirty, **keys).unrefined.surface, repair(dirty).surface
    assert np.array_equal(found.vertices, plain.vertices) and np.array_equal(found.cells, plain.cells)


def test_clean_meshes_stay_bit_for_bit():
    """That also holds with cells and a thickness far below the tolerance."""
    sheet = panel([0, 0, 3], [1, 0, 0], [0, 1, 0], 12, 12)
    graded = Surface(sheet.vertices ** [6, 6, 1], sheet.cells)
    clean = turned(together(sphere(2), graded, box([2, 0, 0], [3, 1, 1e-5], 1), box([2, 0, 0.01], [3, 1, 1])), 0)
    found, plain = geometry(clean).unrefined, repair(clean)
    assert np.array_equal(found.surface.corners, plain.surface.corners) and found.notes == plain.notes


@pytest.mark.parametrize("seed", range(4))
def test_faces_on_each_other_count_once(seed):
    front = panel([0, 0, 0], [2, 0, 0], [0, 1, 0], 1 + seed, 2)
    back = panel([0, 0, 0], [0, 1, 0], [2, 0, 0], 3, 2)
    surface = healed(turned(together(front, back), seed))
    assert surface.areas.sum() == pytest.approx(2)
    np.testing.assert_allclose(surface.normals @ turned(front, seed).normals[0], 1)
    overlapping = healed(turned(together(front, moved(back, [0.7, 0.4, 2e-5 * seed])), seed))
    assert overlapping.areas.sum() == pytest.approx(4 - 1.3 * 0.6, rel=1e-6) and overlapping.sheets.max() == 0


def test_a_warped_quadrilateral_that_is_stored_for_both_sides_keeps_its_front():
    points = np.array([[0, 0, 0], [1, 0, 0.05], [1, 1, 0], [0, 1, 0.05]])
    surface = healed(Surface(points, np.array([[0, 1, 2], [0, 2, 3], [3, 2, 1], [3, 1, 0]])))
    assert len(surface.cells) == 2 and (surface.normals[:, 2] > 0.99).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_two_sided_room_with_a_two_sided_cupboard(seed):
    random = np.random.default_rng(seed)
    parts = [panelled(low, size, random) for low, size in [(np.zeros(3), SIZE), (np.array([1, 0, 0]), [1, 0.5, 1])] * 2]
    assert volume(healed(turned(together(*parts), seed), air="inside")) == pytest.approx(0.5 - SIZE.prod())


CUPBOARDS = {
    "on the floor": ([1, 0.7, 0], [1.8, 1.3, 1.1]),
    "in a corner": ([0, 0, 0], [0.8, 0.6, 1.1]),
    "up to the ceiling": ([0, 0, 0], [0.8, 0.6, 2]),
    "a hair above the floor": ([1, 1e-4, 1e-4], [1.8, 0.6, 1.1]),
    "sunk into floor and wall": ([1, -0.1, -0.05], [1.8, 0.6, 1.1]),
    "through floor and ceiling": ([1, 1, -0.3], [1.3, 1.3, 2.3]),
    "meshed to match": ([0.75, 0.6, 0], [1.5, 1.2, 1]),
}


@pytest.mark.parametrize("name", CUPBOARDS)
@pytest.mark.parametrize("walls", [0, 0.2])
def test_a_cupboard_is_taken_out_of_the_air(name, walls):
    low, high = CUPBOARDS[name]
    wanted = np.prod(np.minimum(high, SIZE) - np.maximum(low, 0)) - SIZE.prod()
    shells = [box([-walls] * 3, SIZE + walls)] if walls else []
    for seed, level in enumerate((0, 2)):
        mesh = together(box([0, 0, 0], SIZE, level), box(low, high), *shells)
        probe = Rotation.random(random_state=seed).apply([2.5, 2, 1.5])
        surface = healed(turned(mesh, seed, precision=np.float32), [probe], air="inside")
        assert volume(surface) == pytest.approx(wanted, rel=1e-4)


def test_groups_and_origins_follow_the_cells(tmp_path):
    parts = {"room": box([0, 0, 0], SIZE), "cupboard": box([1, 0, 0], [2, 0.5, 1])}
    parts["rug"] = panel([0.5, 1, 1e-5], [2, 0, 0], [0, 1, 0])
    found = geometry({"file": str(write_obj(tmp_path / "room.obj", **parts))}, air="inside").unrefined
    groups = {group["name"]: group for group in facts(found.surface)["groups"]}
    areas = {name: group["area"] for name, group in groups.items()}
    assert areas == pytest.approx({"room": 36 - 1.5 - 2, "cupboard": 2.5, "rug": 2})
    assert groups["rug"]["centre"] == pytest.approx([1.5, 1.5, 0])
    assert (found.surface.vertices[:, 2] == 0).sum() == (found.surface.vertices[:, 2] < 0.1).sum()
    stored, known = together(*parts.values()), found.vertex_origins >= 0
    np.testing.assert_allclose(found.surface.vertices[known], stored.vertices[found.vertex_origins[known]], atol=2e-5)
    np.testing.assert_allclose(np.abs(np.sum(found.surface.normals * stored.normals[found.cell_origins], axis=1)), 1)
    # Without a case, what touches the walls from within shows that it is a room.
    assert facts(read_mesh(tmp_path / "room.obj").surface)["volume"] == pytest.approx(SIZE.prod() - 0.5)


def test_with_a_vibration_each_cell_lies_in_the_face_that_it_stems_from():
    mesh = repair(together(box([0, 0, 0], SIZE), box([1, 0.3, 1.5], [2, 1.5, 3])))
    found = heal.healed(mesh, heal.weld_tolerance(mesh), keeps_faces=True).repaired
    faces = mesh.surface.corners[np.repeat(found.cell_origins, 3)]
    assert barycentric(faces, found.surface.corners.reshape(-1, 3)).min() > -1e-12
    assert volume(found.surface) == pytest.approx(SIZE.prod() + 1.2)


def test_middle_nodes_follow_a_part_that_is_welded():
    mesh = repair(together(box([0, 0, 0], SIZE), box([1, 0.3, 2.0002], [2, 1.5, 3])))
    edges = mesh.surface.half_edges
    mesh = replace(mesh, middles=Middles(mesh.surface.vertices, edges, np.zeros((len(edges), 3))))
    found = heal.healed(mesh, heal.weld_tolerance(mesh)).repaired
    assert found.middles.on(found.surface)[0][found.surface.centroids[:, 2] > 2.1].all()


def common_volume(*bodies):
    """Return the volume of the intersection of convex bodies that all hold the origin."""
    planes = np.vstack([ConvexHull(body.vertices).equations for body in bodies])
    return ConvexHull(HalfspaceIntersection(planes, np.zeros(3)).intersections).volume


@pytest.mark.parametrize("seed", range(4))
def test_three_crossing_bodies_have_the_volume_of_their_union(seed):
    random = np.random.default_rng(seed)
    shapes = cube(0), cube(seed % 2), sphere(1).scaled(1.3)
    a, b, c = (turned(shape, 3 * seed + n, random.uniform(-0.5, 0.5, 3)) for n, shape in enumerate(shapes))
    wanted = sum(map(common_volume, (a, b, c))) + common_volume(a, b, c)
    wanted -= common_volume(a, b) + common_volume(b, c) + common_volume(a, c)
    assert volume(healed(moved(together(a, b, c), UTM * (seed % 2)))) == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_boxes_on_a_grid_have_the_volume_of_their_voxels(seed):
    """Their faces, edges and corners coincide in every way."""
    random, filled, boxes = np.random.default_rng(seed), np.zeros((5, 5, 5), bool), []
    for _ in range(3):
        low, high = random.integers(0, 3, 3), random.integers(3, 6, 3)
        filled[tuple(map(slice, low, high))] = True
        boxes.append(box(low, high, random.integers(2)))
    surface = healed(turned(together(*boxes), seed))
    assert surface.cone_volumes[surface.closed].sum() == pytest.approx(filled.sum())


def test_screens_are_joined_to_each_other_and_end_at_a_body():
    flat, upright = panel([-2, -0.5, 0.1], [4, 0, 0], [0, 1, 0], 3, 2), panel([1.5, -1, -1], [0, 2, 0], [0, 0, 2])
    surface = healed(turned(together(cube(1), flat, upright), 0))
    assert surface.areas[surface.closed].sum() == pytest.approx(24)
    assert surface.areas[~surface.closed].sum() == pytest.approx(2 + 4)
    lengths = surface.edge_lengths.ravel()
    assert [lengths[surface.edge_valence == n].sum() / n for n in (3, 4)] == pytest.approx([2, 1])


def test_slabs_make_a_room_and_ducts_unite():
    slabs = []
    for axis, side in product(range(3), (0, 1)):
        low, high = np.full(3, -0.2), SIZE + 0.2
        low[axis], high[axis] = (SIZE[axis], high[axis]) if side else (low[axis], 0)
        slabs.append(box(low, high))
    assert volume(healed(together(*slabs), [[1, 1, 1]], air="inside")) == pytest.approx(-SIZE.prod())
    ducts = geometry(together(box([0, 0, 0], [5, 1, 1]), box([2, 0.2, 0.9], [2.5, 0.7, 3])), air="inside").unrefined
    assert volume(ducts.surface) == pytest.approx(-5.5) and "one volume of air" in ducts.warnings[0]


def test_the_points_distinguish_thick_walls_from_furniture():
    nested = together(box([0, 0, 0], SIZE), box([0.2] * 3, SIZE - 0.2))
    inner = np.prod(SIZE - 0.4)
    assert volume(healed(nested, [[1, 1, 1]], air="inside")) == pytest.approx(-inner)
    assert volume(healed(nested, [[1, 1, 0.1]], air="inside")) == pytest.approx(inner - SIZE.prod())
    assert volume(healed(nested, air="inside")) == pytest.approx(-inner)
    unhealed = geometry(nested, [[1, 1, 1]], air="inside", heal=False).unrefined
    assert volume(unhealed.surface) == pytest.approx(SIZE.prod() - inner) and "thick walls" in unhealed.warnings[0]
    on_one_floor = together(box([0, 0, 0], SIZE), box([0.2, 0.2, 0], SIZE - 0.2))
    assert volume(healed(on_one_floor, [[1, 1, 1]], air="inside")) == pytest.approx(-2.6 * 2 * 1.8)


def test_thick_walls_keep_their_outside_if_the_case_names_it(tmp_path):
    path = write_obj(tmp_path / "room.obj", inner=cube(1), outer=cube(1).scaled(1.3))
    tables = {"mesh": {"file": str(path), "air": "inside", "grade": False}, "incident": point([0.2, 0, 0.1])}
    case = ball(1, absorbing(0.5), probes={"points": [[-0.4, 0.3, 0]]}, **tables)
    dropped, kept = map(parbem.solve, (case, case.replace(boundary=[HARD | {"group": "outer"}, absorbing(0.5)])))
    assert (dropped.summary["triangles"], kept.summary["triangles"]) == (48, 96)
    assert relative_error(kept.probes.mean, dropped.probes.mean) < 0.03


def test_a_single_precision_file_far_from_the_origin(tmp_path):
    def read(shift):
        room = turned(
            together(panelled(np.zeros(3), SIZE, np.random.default_rng(1)), box([1, 1, 0], [2, 2, 1])), 0, shift
        )
        records = np.zeros(len(room.cells), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
        records["corners"] = room.corners
        (tmp_path / "far.stl").write_bytes(bytes(80) + np.uint32(len(records)).tobytes() + records.tobytes())
        return geometry({"file": str(tmp_path / "far.stl")}, air="inside").unrefined

    assert volume(read(2e4).surface) == pytest.approx(1 - SIZE.prod(), rel=3e-3)
    assert "single-precision" in read(UTM).warnings[0]


def test_lines_are_welded_split_and_united():
    def square(x, y, size):
        return [[x, y], [x + size, y], [x + size, y + size], [x, y + size], [x, y]]

    def outline(*lines, **keys):
        return healed({"polyline": list(lines), "max_edge": 100}, **keys)

    assert volume(outline(square(0, 0, 2), square(1, 1.5, 2), square(-1, 0.3, 1))) == pytest.approx(8.5)
    assert volume(outline(square(0, 0, 3), square(0, 0, 1), square(1.5, -0.2, 1), air="inside")) == pytest.approx(-7.2)
    assert volume(outline([[0, 1e-5], [1, 0], [1, 1], [0, 1], [0, 0]])) == pytest.approx(1, rel=1e-4)
    screens = outline([[0, 0], [2, 0]], [[3, 0], [1, 0]], [[0.5, -1], [0.5, 1]], [[2.5, 1e-5], [2.5, 1]])
    assert screens.areas.sum() == pytest.approx(6) and len(screens.free_edges) == 5


def test_a_top_that_rests_on_its_barrier_scatters_like_one_that_is_joined():
    resting, joined = (
        parbem.solve(circle(2, HARD, mesh={"polyline": [[[0, -1], [0, 1]], top], "max_edge": 0.22})).probes.mean
        for top in ([[-0.5, 1.00001], [0.4, 1.00001]], [[-0.5, 1], [0, 1], [0.4, 1]])
    )
    assert relative_error(resting, joined) < 1e-3


@pytest.mark.parametrize("boundary", [HARD | {"data": "-un"}, absorbing(1) | {"data": "un - ut"}])
def test_united_bodies_radiate_the_field_of_a_source_inside(boundary):
    bodies = together(turned(cube(1).scaled(0.6), 1), moved(sphere(1).scaled(0.6), [0.5, 0.2, 0.1]))
    mesh = as_mesh(bodies) | {"max_edge": 0.45}
    case = ball(2, boundary, mesh=mesh, incident=[], define=hidden_source([0.1, 0, 0]))
    field = parbem.solve(case).probes
    assert relative_error(field.mean, monopole(field.points, field.times, [0.1, 0, 0])) < 0.02


def test_a_cupboard_does_not_pass_for_a_room_whose_walls_are_open():
    room = box([0, 0, 0], SIZE)
    mesh = together(Surface(room.vertices, room.cells[2:]), box([1, 1, 0], [1.5, 2, 1]))
    for points in ([], [[2, 2, 1], [1.2, 1.5, 0.5]]):
        surface = healed(mesh, points, air="inside")
        assert surface.areas[~surface.closed].sum() == pytest.approx(36 - 4.8 - 0.5)
        assert surface.cone_volumes[surface.closed].sum() == pytest.approx(0.5)


def test_boxes_that_share_a_face_become_one_body():
    stack = together(box([0, 0, 0], [1, 1, 1]), box([0, 0, 1], [1, 1, 2]))
    assert volume(healed(stack)) == pytest.approx(2)
    assert "stored twice parts the air" in geometry(stack, air="inside").unrefined.warnings[0]
    narrower = together(box([0, 0, 0], [1, 1, 1]), box([0.2, 0.2, 1], [0.7, 0.7, 2]))
    assert volume(geometry(narrower, air="inside").surface) == pytest.approx(-1.25)


def test_a_fine_rug_keeps_its_cells_on_a_coarse_floor():
    rug = panel([0.5, 0.7, 0], [2, 0, 0], [0, 1, 0], 10, 5)
    shaken = rug.vertices + np.random.default_rng(0).uniform(-0.03, 0.03, rug.vertices.shape) * [1, 1, 0]
    surface = healed(together(box([0, 0, 0], SIZE), Surface(shaken, rug.cells)), air="inside")
    assert len(surface.vertices) == pytest.approx(8 + len(shaken), abs=2)


def test_bodies_are_cut_at_the_ground_and_united_on_it():
    house, annex = box([0, 0, -0.3], [2, 2, 2]), box([1.5, 0.5, 1e-4], [3, 1.5, 1])
    assert volume(healed(together(house, annex), ground={"z": 0})) == pytest.approx(9)
    shells = together(box([-0.2] * 3, SIZE + 0.2), box([0, 0, 0], SIZE), box([0, 1, 0], [0.5, 2, 1]))
    assert volume(healed(shells, [[2, 2, 1]], ground={"z": 0}, air="inside")) == pytest.approx(0.5 - SIZE.prod())
    buried = geometry(together(house, box([5, 5, -2], [6, 6, -1])), ground={"z": 0}).unrefined
    assert "wholly below the ground" in buried.warnings[0]
    barrier = geometry(panel([0, 0, 0.003], [4, 0, 0], [0, 0, 2], 4, 2), ground={"z": 0})
    assert "gap of width 0.003" in mesh_warnings(barrier.surface)[0]
