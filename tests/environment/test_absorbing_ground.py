"""An absorbing ground, and patches that are flush with the ground."""

import exact
import numpy as np
import pytest
from cases import HARD, PULSE, SOFT, absorbing, as_mesh, lined, moved, point, porous, stop_at, together, uniform
from exact import relative_error
from kicks import screen
from scipy import special
from scipy.interpolate import CubicSpline

import parbem
from parbem.environment.kernel import excess
from parbem.mesh.shapes import circle, cube, sphere
from parbem.mesh.surface import Surface

GRASS = exact.miki(60)
PROBES = {3: np.array([[2, 0.5, 0.3], [-1.5, 2, 1.6]]), 2: np.array([[2.5, 0.3], [-2, 1.6]])}


def scene(dimension=3, step=0.1, end=11, ground=None, **tables):
    usual = {"medium": {"sound_speed": 1}, "time": {"end": end, "step": step}, "probes": {"points": PROBES[dimension]}}
    ground = {"material": "m"} if ground is None else ground
    return parbem.Case(**usual | {"ground": {"z": 0} | ground, "materials": porous(60)} | tables)


def square(half, level):
    return Surface(screen(level).vertices[:, [1, 2, 0]] * [half, half, 0], screen(level).cells)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_the_kernel_is_sommerfelds_integral(dimension, seed):
    """Half of the grounds are springs, which carry a surface wave."""
    random = np.random.default_rng(seed)
    s, offset = np.array([complex(0.3, random.uniform(0, 9))]), np.array([random.uniform(0, 12), 0, 0.3])
    alpha = 10 ** random.uniform(-1.5, 0.3) * np.exp(1j * (1.3 if seed % 2 else random.uniform(-1.5, 0.5)))
    offset, distance = offset[[0, 2]] if dimension == 2 else offset, np.linalg.norm(offset)
    with_it, without = (exact.over_plane([offset], s, wall)[0] for wall in (alpha, 0))
    found = excess(dimension, np.array([distance]), 0.3 / distance, s, np.array([alpha])) * np.exp(-s * distance)
    assert found == pytest.approx(with_it - without, rel=2e-3, abs=1e-5 * abs(without[0]))


@pytest.mark.parametrize("source", [[0, 0, 0.5], [0, 0, 0], [0, 0.4]])
@pytest.mark.parametrize(("ground", "alpha"), [({"alpha": 0.4}, 0.4), ({"material": "m"}, GRASS), ({}, 0)])
@pytest.mark.slow
def test_a_source_needs_no_mesh(source, ground, alpha, tmp_path):
    result = parbem.solve(scene(len(source), ground=ground, incident=point(source)))
    wanted = exact.source_over_plane(PROBES[len(source)], result.times, np.array(source), alpha)
    assert relative_error(result.probes.mean, wanted) < 0.002 and not result.summary["warnings"]


@pytest.mark.parametrize("direction", [[0, 0, -1], [0.999, 0, -0.04], [0.6, 0.8], [1, 0]])
def test_a_plane_wave_is_reflected_by_its_coefficient(direction):
    heading = np.array(direction) / np.linalg.norm(direction)
    wave = {"type": "plane", "direction": direction, "signal": "exp(-((t - 6) / 0.8)**2)"}
    result, cosine = parbem.solve(scene(len(heading), incident=[wave])), abs(heading[-1])
    down, up = (result.probes.points @ np.append(heading[:-1], sign * cosine) for sign in (-1, 1))

    def transfer(s):
        return np.exp(-np.outer(s, down)) + (2 * cosine / (cosine + GRASS(s)) - 1)[:, None] * np.exp(-np.outer(s, up))

    wanted = exact.respond(transfer, lambda t: exact.pulse(t, 6), result.times)
    assert np.abs(result.probes.mean - wanted).max() < 0.005
    assert any("cancels it" in warning for warning in result.summary["warnings"]) == (cosine == 0)


def test_a_random_ground_and_a_random_source_far_apart(tmp_path):
    random, points = {"a": uniform(30, 90), "b": uniform(0, 2)}, np.array([[25, 0, 0.8]])
    tables = {"materials": porous("a"), "random": random, "probes": {"points": points}}
    parbem.solve(scene(step=0.2, end=33, incident=point([0, 0, 0.7], f"b * {PULSE}"), **tables), tmp_path)
    result = parbem.open(tmp_path)
    wanted = exact.source_over_plane(points, result.times, np.array([0, 0, 0.7]), exact.miki(40))
    for field in (result.probes, result.field(points)):
        assert relative_error(field.realisation(a=40, b=0.5), 0.5 * wanted) < 0.005
    assert "There is no mesh" in (tmp_path / "report.html").read_text()


def hiding(body, source, alpha):
    """A wall's data, so that the field outside is that of a source in it over the ground."""

    def data(t, x, y, z, nx, ny, nz):
        positions, normals = (np.stack(np.broadcast_arrays(*v[: len(source)]), -1) for v in ((x, y, z), (nx, ny, nz)))
        if (key := positions.tobytes()) not in known:
            times, shifted = (
                np.linspace(0, 13, 131),
                positions.reshape(-1, len(source)) + np.multiply.outer([-1e-4, 1e-4], normals.reshape(-1, len(source))),
            )
            behind, ahead = (field(points, times) for points in shifted)
            known[key] = CubicSpline(times, (behind - ahead) / 2e-4)
        values = known[key](t)
        return np.diagonal(values) if np.ndim(t) else values

    def field(points, times):
        def transfer(s):
            offsets = points - np.append(source[:-1], -source[-1])
            distances, direct = np.linalg.norm(offsets, axis=1), np.linalg.norm(points - source, axis=1)
            s = s[:, None]
            free = (
                (lambda r: special.kv(0, s * r) / (2 * np.pi))
                if len(source) == 2
                else lambda r: np.exp(-s * r) / (4 * np.pi * r)
            )
            more = excess(len(source), distances, offsets[:, -1] / distances, s, alpha(s)) * np.exp(-s * distances)
            return free(direct) + free(distances) + more

        return exact.respond(transfer, exact.pulse, times, 9.0)

    known = {}
    return {"mesh": as_mesh(body), "boundary": [HARD | {"data": data}]}


def swapped(case, source, probe):
    """The two fields that reciprocity makes equal."""
    pairs = (source, probe), (probe, source)
    return [parbem.solve(case.replace(incident=point(a), probes={"points": [b]})).probes for a, b in pairs]


@pytest.mark.parametrize("formulation", ["acoustic", "second-kind"])
@pytest.mark.slow
def test_a_body_on_the_ground_is_one_on_a_wide_flush_strip(formulation):
    """The strip reaches farther than sound can go in the run."""
    barrier, tables = (
        [[0.2, 0], [0.2, 1], [-0.2, 1], [-0.2, 0]],
        {"incident": point([-1.5, 0.7]), "solver": {"formulation": formulation}},
    )
    over = parbem.solve(
        scene(2, ground={"alpha": 0.4}, mesh={"polyline": barrier, "max_edge": 0.1}, boundary=[HARD], **tables)
    )
    mesh, walls = (
        {"polyline": [barrier, [[-7, 0], [-0.2, 0], [0.2, 0], [7, 0]]], "max_edge": 0.12},
        [absorbing(0.4) | {"where": "y == 0"}, HARD],
    )
    meshed = parbem.solve(scene(2, ground={}, mesh=mesh, boundary=walls, **tables))
    assert relative_error(over.probes.mean, meshed.probes.mean) < 0.01
    wanted = exact.source_over_plane(PROBES[2], over.times, np.array([-1.5, 0.7]), 0.4)
    assert relative_error(over.probes.incident.mean, wanted) < 0.002


def test_a_hard_road_in_grass_is_grass_beside_a_hard_road():
    source = point([-0.5, 0.6])
    road = parbem.solve(
        scene(2, mesh={"polyline": [[-1, 0], [1, 0]], "max_edge": 0.1}, boundary=[HARD], incident=source)
    )
    verges = {"polyline": [[[-7, 0], [-1, 0]], [[1, 0], [7, 0]]], "max_edge": 0.1}
    grass = parbem.solve(scene(2, ground={}, mesh=verges, boundary=[lined()], incident=source))
    assert np.linalg.norm(road.probes.mean - grass.probes.mean) < 0.03 * np.linalg.norm(road.probes.scattered.mean)


@pytest.mark.parametrize("wave", [point([0, 0, 0.6]), [{"type": "plane", "direction": [1, 0, -0.2], "signal": PULSE}]])
@pytest.mark.slow
def test_a_flush_patch_of_the_grounds_own_material_has_no_effect(wave):
    tables = {"materials": porous("a"), "random": {"a": uniform(30, 90)}, "chaos": {"degree": 2}, "step": 0.2}
    field = parbem.solve(scene(mesh=as_mesh(square(0.6, 2)), boundary=[lined()], incident=wave, **tables)).probes
    assert np.linalg.norm(field.scattered.modes) < 0.003 * np.linalg.norm(field.modes)


@pytest.mark.parametrize(("body", "history"), [("circle", "direct"), ("sphere", "direct"), ("sphere", "fft")])
@pytest.mark.slow
def test_a_hidden_source_radiates_over_the_ground_near_and_far(body, history):
    source = np.array([0.05, 0.75] if body == "circle" else [0.05, 0, 0.75])
    round_body = circle(2) if body == "circle" else sphere(1)
    surface = Surface(0.5 * round_body.vertices + np.append(0 * source[:-1], 0.7), round_body.cells)
    case = scene(
        len(source), 0.1 if body == "circle" else 0.2, 12, solver={"history": history}, **hiding(surface, source, GRASS)
    )
    result, far = parbem.solve(case), np.append(5 * np.ones(len(source) - 1), 0.3)[None]
    for field in (result.probes, result.field(far)):
        assert relative_error(field.mean, exact.source_over_plane(field.points, field.times, source, GRASS)) < 0.015


@pytest.mark.slow
def test_a_standing_box_on_random_ground_is_reciprocal():
    box = Surface((cube(1).vertices + [0, 0, 1]) * 0.4, cube(1).cells)
    tables = {"materials": porous("a"), "random": {"a": uniform(30, 90)}, "chaos": {"degree": 1}}
    case = scene(
        step=0.2,
        ground={"material": "m", "margin": 2},
        mesh=as_mesh(box) | {"max_edge": 0.35},
        boundary=[HARD],
        **tables,
    )
    one, other = (field.scattered for field in swapped(case, [-1.2, 0.2, 0.3], [2.5, -0.4, 0.9]))
    assert relative_error(one.mean, other.mean) < 0.02 and relative_error(one.std, other.std) < 0.05


def test_a_run_over_the_ground_can_be_extended_and_its_error_estimated(tmp_path):
    mesh = {"polyline": [[0, 0], [0, 1]], "max_edge": 0.1}
    case = scene(2, mesh=mesh, boundary=[HARD], incident=point([-1.5, 0.7]))
    with pytest.raises(KeyboardInterrupt):
        parbem.solve(case.replace(time={"end": 9}), tmp_path, progress=stop_at(0.7))
    resumed = parbem.solve(case, tmp_path, resume=True, estimate_error=True)
    assert resumed.summary["resumed_at_step"] > 50 and 0.002 < resumed.summary["estimated_error"] < 0.1
    assert relative_error(resumed.probes.mean, parbem.solve(case).probes.mean) < 1e-4


@pytest.mark.parametrize("solver", [{}, {"history": "fft"}, {"formulation": "second-kind"}])
def test_a_piston_in_a_baffle_is_rayleighs_integral(solver):
    case = scene(ground={}, mesh=as_mesh(square(0.5, 2)), boundary=[HARD | {"data": PULSE}], solver=solver)
    field, (nodes, weights) = parbem.solve(case).probes, np.polynomial.legendre.leggauss(8)
    wanted = sum(
        a * b / 2 * exact.monopole(field.points, field.times, [x / 2, y / 2, 0])
        for x, a in zip(nodes, weights, strict=True)
        for y, b in zip(nodes, weights, strict=True)
    )
    assert relative_error(field.mean, wanted) < 0.002


def test_the_error_of_a_flush_patch_is_estimated():
    case = scene(step=0.2, ground={}, mesh=as_mesh(square(1, 3)), boundary=[absorbing(2)], incident=point([0, 0, 1]))
    result, finer = (
        parbem.solve(case, estimate_error=True),
        case.replace(mesh=as_mesh(square(1, 4)), time={"step": 0.1}),
    )
    difference = relative_error(result.probes.scattered.mean, parbem.solve(finer).probes.scattered.mean[::2])
    assert 0.6 * difference < result.summary["estimated_error"] < 5 * difference


@pytest.mark.parametrize(("wall", "alpha"), [(absorbing(0.5), 0.5), (lined(), GRASS), (SOFT, 1e9)])
def test_a_wide_flush_strip_converges_to_the_absorbing_plane(wall, alpha):
    def error(step):
        mesh = {"polyline": [[-6.4, 0], [6.4, 0]], "max_edge": 2.01 * step}
        field = parbem.solve(scene(2, step, ground={}, mesh=mesh, boundary=[wall], incident=point([0, 0.8]))).probes
        return relative_error(field.mean, exact.source_over_plane(field.points, field.times, np.array([0, 0.8]), alpha))

    assert (fine := error(0.1)) < error(0.2) / 3 and fine < 0.01


def test_the_bottom_of_a_body_goes_and_the_plate_beside_it_stays():
    box = Surface((cube(1).vertices + [0, 0, 1]) * 0.5, cube(1).cells)
    mesh = as_mesh(together(box, moved(square(0.5, 1), [1, 0, 0]))) | {"grade": False}
    result = parbem.solve(scene(step=0.3, ground={}, mesh=mesh, boundary=[absorbing(1)], incident=point([-2, 0, 1])))
    assert {"dropped 8 cells that lie on the ground", "took 8 cells as flush with the ground"} <= {
        *result.summary["repairs"]
    }
    assert len(result.cells) == 48 and not any("touch" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"ground": {"alpha": "1 + x"}}, "ground.alpha cannot depend on 'x'"),
        ({"ground": {"alpha": -1}}, "ground.alpha must not be negative"),
        ({"ground": {"alpha": 1, "material": "m"}}, "either alpha or material"),
        ({"ground": {"material": "turv"}}, "Did you mean 'turf'"),
        ({"time": {"end": 1}}, "time.step: is missing"),
        ({"boundary": [HARD]}, "mesh: is missing"),
        ({"incident": []}, "nothing else can sound"),
        (
            {
                "ground": {"alpha": 1, "margin": 1e5},
                "mesh": {"polyline": [[0, 0], [0, 1]], "max_edge": 0.01},
                "boundary": [HARD],
                "step": 1e-3,
            },
            "Lower ground.margin",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused(tables, words):
    with pytest.raises(parbem.InputError, match=words):
        parbem.solve(scene(2, **{"incident": point([1, 1])} | tables))
