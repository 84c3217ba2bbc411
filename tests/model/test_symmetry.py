"""A part of a model with mesh.symmetry gives the result of the whole."""

import h5py
import numpy as np
import pytest
from cases import HARD, PULSE, absorbing, as_mesh, ball, moved, point, stop_at, uniform
from exact import pulse, relative_error

import parbem
from parbem.errors import InputError
from parbem.mesh.repairs.repair import repair
from parbem.mesh.repairs.symmetry import mirrored_whole
from parbem.mesh.shapes import cube
from parbem.mesh.surface import Surface, part_of
from parbem.studies.forecast import forecast_case

PROBES = {"points": [[2.5, 0.4, 1.5], [-1.0, -2.0, 1.2]]}


def part(**sides):
    box = cube(2)
    kept = np.all([side * box.centroids[:, "xyz".index(axis)] > 0 for axis, side in sides.items()], axis=0)
    return part_of(box, np.flatnonzero(kept))[0]


def whole_of(surface, axes):
    return mirrored_whole(repair(surface), axes, None).surface


@pytest.mark.parametrize("sides", [{"x": 1}, {"x": -1, "y": 1}, {"x": 1, "y": -1, "z": -1}], ids=str)
@pytest.mark.slow
def test_entries_are_mirrored_and_incident_waves_are_not(sides, tmp_path):
    def case(mesh, x, nx):
        driven = {"where": f"{x} > 0.5", "condition": "neumann", "acceleration": f"({x} + a * {nx}) * {PULSE}"}
        keys = {"incident": point([-3, 1, 0.5]), "random": {"a": uniform(0, 1)}, "chaos": {"degree": 1}}
        return ball(1, [driven, absorbing(0.2)], mesh=mesh | {"grade": False}, probes=PROBES, **keys)

    piece, sign = part(**sides), sides["x"]
    whole = parbem.solve(case(as_mesh(whole_of(piece, ["xyz".index(axis) for axis in sides])), "abs(x)", "abs(nx)"))
    parbem.solve(case(as_mesh(piece) | {"symmetry": list(sides)}, f"{sign} * x", f"{sign} * nx"), tmp_path)
    mirrored = parbem.open(tmp_path)
    assert len(mirrored.cells) == len(cube(2).cells)
    assert relative_error(mirrored.probes.mean, whole.probes.mean) < 1e-6
    assert relative_error(mirrored.probes.std, whole.probes.std) < 1e-6
    assert not any("symmetry" in warning for warning in mirrored.summary["warnings"])


def facts(surface, **keys):
    ground = {"ground": keys.pop("ground")} if "ground" in keys else {}
    return forecast_case(ball(1, HARD, mesh=as_mesh(surface) | keys, incident=[], probes={}, **ground), 1, 1)


def test_the_faces_that_close_the_cut_of_a_solid_go():
    half = moved(cube(1), [1, 0, 0])
    assert facts(half, symmetry="x")["volume"] == pytest.approx(16)
    assert facts(half, symmetry="x", air="inside")["area"] == pytest.approx(40)
    quarter_on_the_ground = facts(moved(cube(1), [1, -1, 1]), symmetry=["x", "y"], ground={"z": 0})
    assert (quarter_on_the_ground["area"], quarter_on_the_ground["screens"]) == (pytest.approx(48), 0)


def test_a_fin_in_the_plane_stays_and_is_not_doubled():
    half = Surface(np.array([[0, -1], [1, -1], [1, 1], [0, 1], [0, 2.0]]), np.array([[0, 1], [1, 2], [2, 3], [3, 4]]))
    assert whole_of(half, [0]).areas.sum() == pytest.approx(9)


def test_a_rim_in_coordinate_planes_gets_a_warning():
    def warned(surface, **keys):
        return " ".join(facts(surface, **keys)["warnings"])

    assert 'mesh.symmetry = ["x"]' in warned(part(x=1))
    assert 'mesh.symmetry = ["x", "y"]' in warned(part(x=1, y=-1))
    assert 'mesh.symmetry = ["x", "y"]' in warned(part(x=1, y=-1), symmetry="x")
    assert 'mesh.symmetry = ["y"]' in warned(part(y=1, z=1), ground={"z": 0})
    assert "symmetry" not in warned(moved(part(x=1), [0.5, 0, 0]))


def test_planes_that_cannot_be_meant_are_refused():
    with pytest.raises(InputError, match="both sides of the plane y = 0"):
        facts(part(x=1), symmetry="y")
    with pytest.raises(InputError, match="the ground mirrors"):
        facts(part(z=1), symmetry="z", ground={"z": 0})
    with pytest.raises(InputError, match="by their axes"):
        facts(part(x=1), symmetry="xy")


@pytest.mark.parametrize("by_points", [False, True])
def test_a_measured_vibration_of_the_part_is_mirrored(by_points, tmp_path):
    half, times = part(x=-1), np.linspace(0, 10, 101)
    with h5py.File(tmp_path / "half.h5", "w") as file:
        file["time"], file["points"] = times, half.vertices
        file["acceleration"] = pulse(times)[:, None, None] * half.vertices
    keys = {"file": tmp_path / "half.h5", "quantity": "acceleration", "dataset": "acceleration"}
    keys |= {"points": "points"} if by_points else {}
    usual = {"mesh": as_mesh(half) | {"symmetry": "x"}, "incident": [], "probes": PROBES}
    measured = parbem.solve(ball(1, {"acceleration": "swell"}, vibrations={"swell": keys}, **usual))
    # The cube swells evenly, so each of its faces has a unit of normal acceleration.
    assert (
        relative_error(measured.probes.mean, parbem.solve(ball(1, {"acceleration": PULSE}, **usual)).probes.mean) < 1e-3
    )


def test_a_half_model_resumes(tmp_path):
    case = ball(1, HARD, mesh=as_mesh(part(x=-1)) | {"symmetry": ["x"]})
    with pytest.raises(KeyboardInterrupt):
        parbem.solve(case, tmp_path, progress=stop_at(0.6))
    resumed = parbem.solve(case, tmp_path, resume=True)
    assert resumed.summary["resumed_at_step"] > 0
    assert relative_error(resumed.probes.mean, parbem.solve(case).probes.mean) < 1e-9
