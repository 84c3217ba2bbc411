"""Two dimensions."""

import csv

import exact
import numpy as np
import pytest
from cases import HARD, PULSE, ROOT, SOFT, absorbing, circle, gauss_statistics, stop_at, uniform
from exact import relative_error
from mesh_files import numbered, rows
from scipy.ndimage import gaussian_filter1d

import parbem
from parbem.mesh import shapes
from parbem.mesh.facts import facts
from parbem.mesh.reading import read_mesh
from parbem.studies.forecast import forecast_case

POINTS = [[-2.0, 0.0], [2.0, 0.0], [0.0, 1.5]]
KINDS = {
    "single-layer": (SOFT, np.inf),
    "hypersingular": (HARD, 0),
    "acoustic": (absorbing(0.3), 0.3),
    "second-kind": (absorbing(2), 2),
}


def line_source(position, signal=PULSE):
    return [{"type": "line", "position": position, "signal": signal}]


def of_kind(formulation, level, **tables):
    return circle(level, KINDS[formulation][0], solver={"formulation": formulation}, **tables)


@pytest.mark.parametrize("formulation", KINDS)
@pytest.mark.slow
def test_the_circle_converges_at_second_order(formulation):
    errors = []
    for level in (2, 3, 4):
        result = parbem.solve(of_kind(formulation, level))
        errors.append(
            relative_error(result.probes.scattered.mean, exact.circle(POINTS, result.times, KINDS[formulation][1]))
        )
    assert errors[-1] < 2e-3
    assert np.log2(np.divide(errors[:-1], errors[1:])).min() > 1.8


@pytest.mark.parametrize("formulation", KINDS)
@pytest.mark.slow
def test_a_line_source_outside_the_circle(formulation):
    result = parbem.solve(of_kind(formulation, 4, incident=line_source([-1.6, 0.0]), time={"end": 14, "step": 0.05}))
    free = exact.line_source(POINTS, result.times, [-1.6, 0])
    assert relative_error(result.probes.mean - result.probes.scattered.mean, free) < 2e-5
    expected = exact.circle(POINTS, result.times, KINDS[formulation][1], source_at=1.6)
    assert relative_error(result.probes.scattered.mean, expected) < 4e-3


@pytest.mark.parametrize("formulation", KINDS)
@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["galerkin", "spline"])
def test_ten_thousand_steps_follow_the_exact_tail(formulation, scheme):
    case = of_kind(formulation, 1, incident=line_source([-1.6, 0.0]), time={"end": 3000, "step": 0.3})
    result = parbem.solve(case.replace(solver={"time_scheme": scheme}))
    late, times = result.probes.mean[-2000:], result.times[-2000:, None]
    if scheme == "spline" and formulation in ("single-layer", "hypersingular"):
        # Nothing damps the interior of one layer, so a faint ringing stays on top of the tail.
        smooth = gaussian_filter1d(late, 15, axis=0)
        assert np.abs(late - smooth)[100:-100].max() < 1e-4 * result.probes.mean.max()
        late, times = smooth[100:-100], times[100:-100]
    if formulation != "single-layer":
        # So slow a wave does not notice a small body, unless it is soft.
        np.testing.assert_allclose(late * times, 0.8 * np.sqrt(np.pi) / (2 * np.pi), rtol=0.02)
    else:
        assert 0 < late.min() <= late.max() < 0.01 * 0.8 * np.sqrt(np.pi) / (2 * np.pi * 2400)


def test_random_data_and_admittance_agree_with_sampling():
    def case(a, **tables):
        return circle(2, absorbing(a), incident=line_source([-2, 1], f"exp(-((t - 4 - {a} / 3) / 0.8)**2)"), **tables)

    result = parbem.solve(case("a", random={"a": uniform(0.5, 1.5)}, chaos={"degree": 6}))
    mean, std = gauss_statistics(lambda a: parbem.solve(case(a)).probes.mean, 0.5, 1.5)
    assert relative_error(result.probes.mean, mean) < 1e-6
    assert relative_error(result.probes.std, std) < 1e-4


@pytest.mark.parametrize("formulation", KINDS)
@pytest.mark.parametrize("half", [[[0.3, 0], [0.3, 1], [-0.3, 1], [-0.3, 0]], [[0, 0], [0, 1]]], ids=["body", "arc"])
@pytest.mark.slow
def test_the_ground_acts_like_a_mirror_image(formulation, half):
    whole = [half, [[x, -y] for x, y in half[::-1]]]
    case = of_kind(
        formulation,
        3,
        mesh={"polyline": half, "grade": False},
        incident=line_source([-1, 0.4]),
        time={"end": 12, "step": 0.1},
    )
    explicit = case.replace(mesh={"polyline": whole}, incident=line_source([-1, 0.4]) + line_source([-1, -0.4]))
    standing = parbem.solve(case.replace(ground={"y": 0})).probes.scattered.mean
    assert relative_error(standing, parbem.solve(explicit).probes.scattered.mean) < 1e-4


@pytest.mark.parametrize("boundary", [SOFT, HARD])
def test_an_arc_is_the_same_in_the_acoustic_formulation(boundary):
    case = circle(3, boundary, mesh={"polyline": [[0, -1], [0.4, 0], [0, 1]]})
    plain, acoustic = (parbem.solve(case.replace(solver={"formulation": f})).probes.mean for f in ("auto", "acoustic"))
    assert relative_error(acoustic, plain) < 1e-5


def test_a_thin_outline_scatters_like_a_screen():
    """Its thickness is 1% of a segment."""
    case = circle(4, HARD, mesh={"polyline": [[0, -1], [0, 1]]})
    outline = case.replace(mesh={"polyline": [[3e-4, -1], [3e-4, 1], [-3e-4, 1], [-3e-4, -1], [3e-4, -1]]})
    assert relative_error(*(parbem.solve(c).probes.scattered.mean for c in (outline, case))) < 0.02


def test_a_group_under_a_body_is_explained():
    lines = {"polyline": [[[0, 0], [0, 1], [1, 0]], [[0, 0], [1, 0]]]}
    with pytest.raises(parbem.InputError, match=r"no group 2.*no air above them"):
        parbem.solve(circle(2, [absorbing(1) | {"group": 2}, HARD], mesh=lines, ground={"y": 0}))


def test_lines_in_a_file_are_repaired_like_a_surface(tmp_path):
    body, random = shapes.circle(2), np.random.default_rng(0)
    ends = np.array([random.permutation(cell) for cell in random.permutation(body.corners)]).reshape(-1, 2)
    text = "".join(f"v {x} 7 {y}\n" for x, y in ends) + "".join(f"l {n} {n + 1}\n" for n in range(1, len(ends), 2))
    (tmp_path / "a.obj").write_text(text)
    case = circle(2, HARD | {"data": f"nx * {PULSE}"})
    from_file = parbem.solve(circle(2, HARD | {"data": f"nx * {PULSE}"}, mesh={"file": tmp_path / "a.obj"}))
    assert relative_error(from_file.probes.mean, parbem.solve(case.replace(mesh={"smooth": False})).probes.mean) < 1e-4


RECTANGLE = [[0, 0], [1, 0], [1, 2], [0, 2], [0.5, 0], [1, 1], [0.5, 2], [0, 1]]
SIDES = np.array([[1, 2], [2, 3], [3, 4], [4, 1]])
NODES = "*NODE\n" + rows(numbered(RECTANGLE), between=",")
GRIDS = "".join(f"GRID,{n},,{x:.1f},{y:.1f},0.\n" for n, x, y in numbered(RECTANGLE))
LINE_FILES = {
    "truss.inp": NODES + "*ELEMENT, TYPE=T3D2, ELSET=7\n" + rows(numbered(SIDES), between=","),
    "cubic.inp": NODES + "*ELEMENT, TYPE=B23, ELSET=7\n" + rows(numbered(SIDES), between=","),
    "curved.inp": NODES + "*ELEMENT, TYPE=B22, ELSET=7\n" + "".join(f"{a},{a},{a + 4},{b}\n" for a, b in SIDES),
    "bars.bdf": GRIDS + "".join(f"CBAR,{a},7,{a},{b},0.,0.,1.\n" for a, b in SIDES),
    "lines.msh": f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n8\n{rows(numbered([[*p, 0] for p in RECTANGLE]))}"
    f"$EndNodes\n$Elements\n4\n{rows([a, 8, 2, 7, 1, a, b, a + 4] for a, b in SIDES)}$EndElements\n",
    "polyline.vtk": "# vtk DataFile Version 3.0\nx\nASCII\nDATASET POLYDATA\nPOINTS 4 float\n"
    f"{rows([*p, 0] for p in RECTANGLE[:4])}LINES 1 6\n5 0 1 2 3 0\nCELL_DATA 1\nSCALARS region int\n"
    "LOOKUP_TABLE default\n7\n",
}


@pytest.mark.parametrize("name", LINE_FILES)
def test_line_elements_of_each_format(name, tmp_path):
    (tmp_path / name).write_text(LINE_FILES[name])
    surface = read_mesh(tmp_path / name).surface
    assert [facts(surface)[key] for key in ("dimension", "triangles", "area", "volume")] == [2, 4, 6, 2]
    assert [(group.label, len(group.cells)) for group in surface.groups] == [("7", 4)]


def test_a_resumed_run_recovers_its_tail(tmp_path):
    case = of_kind("acoustic", 2, incident=line_source([-2, 1]), time={"end": 60, "step": 0.2})
    with pytest.raises(KeyboardInterrupt):
        parbem.solve(case, tmp_path, progress=stop_at(0.6))
    resumed = parbem.solve(case, tmp_path, resume=True)
    assert relative_error(resumed.probes.scattered.mean[-100:], parbem.solve(case).probes.scattered.mean[-100:]) < 1e-9
    np.testing.assert_allclose(parbem.open(tmp_path).field(POINTS).mean, resumed.probes.mean, atol=1e-12)


@pytest.mark.parametrize("formulation", KINDS)
@pytest.mark.parametrize("first_end", [3.0, 5.1, 7.0])
@pytest.mark.slow
def test_an_extended_run_equals_an_unbroken_one(formulation, first_end, tmp_path):
    """The first run ends before any tail begins, or when only some have."""
    pulse = line_source([-1.6, 0.3], "exp(-((t - 1.6) / 0.4)**2)")
    case = of_kind(formulation, 3, incident=pulse, ground={"y": -1.3}, time={"end": 12, "step": 0.1})
    parbem.solve(case.replace(time={"end": first_end}), tmp_path)
    extended = parbem.solve(case, tmp_path, resume=True)
    assert relative_error(extended.probes.scattered.mean, parbem.solve(case).probes.scattered.mean) < 1e-9


@pytest.mark.parametrize("solver", [{"near_lags": 99}, {"near_lags": 1}, {"backend": "scipy"}])
@pytest.mark.slow
def test_many_directions_and_any_storage_agree_with_single_runs(solver):
    def case(a, **tables):
        source = line_source([-2, 1], f"exp(-((t - 6 - {a}) / 0.8)**2)")
        return circle(3, absorbing(0.5), incident=source, time={"end": 16, "step": 0.1}, **tables)

    result = parbem.solve(case("a", random={"a": uniform(-0.5, 0.5)}, chaos={"degree": 12}, solver=solver))
    assert result.summary["directions"] > 8
    assert (
        relative_error(result.probes.scattered.realisation(a=0.3), parbem.solve(case(0.3)).probes.scattered.mean) < 1e-7
    )


def test_a_street_in_metres_raises_no_warning_about_the_unit():
    case = circle(0, HARD, mesh={"polyline": [[[-12, 0], [-12, 9]], [[12, 0], [12, 9]]]}, ground={"y": 0})
    assert not any("mesh.unit" in warning for warning in forecast_case(case, 1, 1)["warnings"])


def test_points_must_have_the_mesh_s_dimension():
    with pytest.raises(parbem.InputError, match=r"incident\[1\].position: .* two coordinates"):
        parbem.solve(circle(1, incident=line_source([0, 0, 3])))


@pytest.mark.slow
def test_insertion_loss_is_the_level_without_the_body_less_that_with_it(tmp_path):
    case = parbem.Case.load(ROOT / "examples/barrier.toml").replace(
        mesh={"max_edge": 0.1}, time={"step": 1.5e-4}, chaos={"degree": 2}
    )
    with_barrier = parbem.solve(case, tmp_path).probes
    far_away = case.replace(mesh={"polyline": [[90.1, 0], [90.1, 1], [90, 1], [90, 0]]}, time={"step": 1.5e-4})
    expected = parbem.solve(far_away).probes.spectrum("overall").mean - with_barrier.spectrum("overall").mean
    np.testing.assert_allclose(with_barrier.insertion_loss("overall").mean, expected, atol=1e-6)
    assert 8 < expected.min() < expected.max() < 25
    with open(tmp_path / "insertion_loss.csv") as stream:
        assert float(
            next(row for row in csv.DictReader(stream) if row["frequency"] == "overall")["mean"]
        ) == pytest.approx(expected[0, 0])


@pytest.mark.parametrize("boundary", [SOFT, HARD])
@pytest.mark.slow
def test_probes_thousands_of_strides_away_and_close_by(boundary):
    points = [[-400.0, 0.0], [1.001, 0.0]]
    case = circle(3, boundary, time={"end": 470, "step": 0.1}, probes={"points": points})
    result = parbem.solve(case)
    for probe, point in enumerate(points):
        r = abs(point[0])
        times = result.times[(result.times > r - 1) & (result.times < r + 65)]
        expected = exact.circle([point], times - (r - 1), np.inf if boundary is SOFT else 0, early=r - 1)[:, 0]
        found = result.probes.scattered.mean[np.isin(result.times, times), probe]
        assert relative_error(found, expected) < 0.01
        assert np.abs(found - expected)[200:].max() < 1e-4 * np.abs(expected).max()
