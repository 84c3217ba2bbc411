"""A run that makes use of its planes of symmetry gives the result of one on the whole mesh."""

import numpy as np
import pytest
from cases import (
    HARD,
    PULSE,
    SOFT,
    absorbing,
    as_mesh,
    ball,
    circle,
    lined,
    moved,
    point,
    porous,
    stop_at,
    swept,
    together,
    uniform,
)
from exact import relative_error
from kicks import finned

import parbem
from parbem.mesh.shapes import cube
from parbem.mesh.surface import Surface, part_of
from parbem.model.discretisation.symmetry import Symmetry

PROBES = {"points": [[2.5, 0.4, 1.5], [-1.0, -2.0, 1.2], [-2, 1, 0.3]]}
OBLIQUE = [{"type": "plane", "direction": [0.48, 0.6, -0.64], "signal": PULSE}]
DOWNWARD = [{"type": "plane", "direction": [0, 0, -1], "signal": PULSE}]
DRIVEN = HARD | {"where": "z > 0.7", "acceleration": f"(1 + x) * {PULSE}"}
BOX = Surface(cube(2).vertices * [1, 0.7, 0.8], cube(2).cells)


def part(axes, body=BOX):
    kept = (body.centroids[:, ["xyz".index(axis) for axis in axes]] > 0).all(axis=1)
    return as_mesh(part_of(body, np.flatnonzero(kept))[0]) | {"symmetry": list(axes)}


def scene(axes, boundary, body=BOX, **tables):
    return ball(2, boundary, **{"mesh": part(axes, body), "incident": OBLIQUE, "probes": PROBES} | tables)


@pytest.fixture
def compare(monkeypatch):
    def compared(case, planes, parts, tolerance=5e-4):
        folded = parbem.solve(case)
        assert (len(folded.summary["symmetry_planes"]), folded.summary["symmetry_parts"]) == (planes, parts)
        with monkeypatch.context() as patch:
            patch.setattr("parbem.model.building.find_symmetry", lambda *_: Symmetry())
            whole = parbem.solve(case)
        assert relative_error(folded.probes.scattered.modes, whole.probes.scattered.modes) < tolerance
        return folded, whole

    return compared


@pytest.mark.parametrize(("axes", "parts"), [("x", 2), ("yz", 4), pytest.param("xyz", 8, marks=pytest.mark.slow)])
def test_an_oblique_wave_is_split_into_its_even_and_odd_parts(axes, parts, compare):
    folded, whole = compare(scene(axes, [DRIVEN, absorbing(0.2)]), len(axes), parts)
    for layer in whole.layers:
        assert relative_error(folded.surface(25, layer).mean, whole.surface(25, layer).mean) < 2e-3


@pytest.mark.parametrize(
    ("wall", "formulation"), [(SOFT, "single-layer"), (HARD, "hypersingular"), (absorbing(0.4), "second-kind")]
)
@pytest.mark.parametrize("history", ["direct", "fft"])
@pytest.mark.slow
def test_each_formulation_by_each_history(wall, formulation, history, compare):
    case = scene("xy", wall, solver={"formulation": formulation, "history": history}, time={"end": 9, "step": 0.1})
    folded, whole = compare(case, 2, 4, 3e-3)
    assert folded.summary.get("energy", 0) == pytest.approx(whole.summary.get("energy", 0), rel=3e-3)


@pytest.mark.parametrize(("axes", "ground"), [("xyz", None), ("xy", {"z": -1}), ("y", {"z": -1, "condition": "soft"})])
@pytest.mark.slow
def test_sines_and_cosines_on_every_axis_of_the_grid(axes, ground, compare):
    tables = {"ground": ground, "solver": {"history": "fft"}, "time": {"end": 9, "step": 0.12}}
    compare(scene(axes, absorbing(0.2), **tables), len(axes), 2 ** len(axes), 3e-3)


def test_a_symmetric_wave_has_one_part_and_one_in_a_plane_has_two(compare):
    compare(scene("xy", HARD, incident=DOWNWARD), 2, 1)
    compare(scene("xy", HARD, incident=point([0, -0.75, 0.1])), 2, 2)


def test_a_wave_that_only_chance_takes_off_the_plane_is_split(compare):
    tables = {"random": {"a": uniform(-0.3, 0.3)}, "chaos": {"degree": 2}, "incident": point(["a", 0, 3])}
    compare(scene("xy", SOFT, **tables), 2, 2)


@pytest.mark.slow
def test_a_random_material_that_moves(compare):
    tables = {"random": {"a": uniform(10, 20)}, "chaos": {"degree": 1}, "materials": porous("a", 0.3)}
    compare(scene("xy", lined() | {"acceleration": f"x * y * {PULSE}"}, **tables), 2, 4)


@pytest.mark.parametrize("history", ["direct", "fft"])
@pytest.mark.slow
def test_a_body_beside_the_plane_and_fins_across_it(history, compare):
    bodies = together(finned(cube(1), 2), moved(cube(1).scaled(0.3), [1, 0, 2]))
    compare(scene("x", HARD, bodies, solver={"history": history}), 1, 2, 3e-3)


@pytest.mark.parametrize("ground", [None, {"y": 0}, {"y": 0, "alpha": 0.3, "margin": 2}])
def test_a_cross_section(ground, compare):
    mesh = {"polyline": [[[0, 1], [0.8, 0.7], [0.6, 0]], [[1, 0.2], [1.4, 0.9]]], "symmetry": "x", "max_edge": 0.2}
    compare(circle(2, absorbing(0.1), mesh=mesh, ground=ground, incident=point([-1, 2])), 1, 2)


@pytest.mark.slow
def test_an_absorbing_ground_with_a_patch_in_it(compare):
    floor = Surface(np.array([[0, 1, -1], [1, 1, -1], [1, 2, -1], [0, 2, -1.0]]), np.array([[0, 1, 2], [0, 2, 3]]))
    tables = {
        "ground": {"z": -1, "alpha": 0.3, "margin": 1.5},
        "materials": porous(15, 0.3),
        "incident": point([1, 2, 3]),
    }
    case = scene("xy", [lined() | {"where": "y > 1.01"}, HARD], together(cube(1), floor), **tables)
    compare(case, 2, 4, 2e-3)


def test_a_response_stops_at_the_same_step_with_the_same_far_field(compare):
    case = swept(scene("xy", absorbing(0.2)), [0.5, 1.5], far_field={"directions": [[1, 2, 3], [-1, 0, 0]]})
    folded, whole = compare(case, 2, 4)
    assert relative_error(folded.response.far_field.mean, whole.response.far_field.mean) < 5e-4


@pytest.mark.parametrize(
    ("tables", "planes", "reason"),
    [
        ({"mesh": part("xy") | {"displacement": "0.05 * x"}}, ["y"], "not symmetric"),
        ({"mesh": part("xy", finned(cube(1), 2)) | {"symmetry": ["x", "y"]}}, ["x", "y"], "a quarter"),
        ({"mesh": {"polyline": [[0, -1], [1, -1], [1, 1], [0, 1], [0, 2]], "symmetry": "x"}}, [], "lie in the plane"),
    ],
)
def test_a_plane_that_does_not_hold_is_named_and_the_others_are_used(tables, planes, reason):
    make = circle if "polyline" in tables["mesh"] else ball
    summary = parbem.solve(make(1, HARD, time={"end": 2, "step": 0.4}, **tables)).summary
    assert summary["symmetry_planes"] == planes and any(reason in note for note in summary["notes"])


def test_a_random_field_gets_the_whole_mesh():
    wall = HARD | {"acceleration": f"w * {PULSE}"}
    random = {"w": {"distribution": "field", "correlation_length": 3}}
    summary = parbem.solve(scene("x", wall, cube(1), random=random, incident=[])).summary
    assert summary["symmetry_planes"] == [] and any("random field" in note for note in summary["notes"])


def test_a_split_run_with_a_material_resumes(tmp_path):
    case = scene("xy", lined(), cube(1), materials=porous(15, 0.3))
    with pytest.raises(KeyboardInterrupt):
        parbem.solve(case, tmp_path, progress=stop_at(0.6))
    resumed = parbem.solve(case, tmp_path, resume=True)
    assert resumed.summary["resumed_at_step"] > 0
    assert relative_error(resumed.probes.mean, parbem.solve(case).probes.mean) < 1e-9
