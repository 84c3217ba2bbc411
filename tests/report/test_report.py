import base64
from xml.etree import ElementTree

import exact
import numpy as np
import pytest
from cases import HARD, PULSE, SOFT, absorbing, as_mesh, ball, circle, hidden_source, plane, uniform
from kicks import screen

import parbem
from parbem.mesh.shapes import cube, sphere
from parbem.mesh.surface import Group, Surface
from parbem.report import scenes
from parbem.report.chart import ticks
from parbem.report.picture import Picture

GAIN = {"random": {"g": uniform(1, 3)}, "chaos": {"degree": 1}}
SPREAD = 3**-0.5


def centroids(result):
    return result.vertices[result.cells].mean(axis=1)


def page_of(result):
    return (result.folder / "report.html").read_text()


@pytest.mark.parametrize("build", [ball, circle])
@pytest.mark.parametrize(
    ("formulation", "alpha"), [("auto", 0), ("hypersingular", 0), ("acoustic", 0.5), ("second-kind", 0.5)]
)
@pytest.mark.slow
def test_the_surface_shows_the_total_pressure(build, formulation, alpha):
    case = build(2 if build is ball else 3, absorbing(alpha) if alpha else HARD, solver={"formulation": formulation})
    wave = {"type": "plane", "direction": case.incident[0].direction, "signal": f"g * {PULSE}"}
    result = parbem.solve(case.replace(incident=[wave], **GAIN))
    shown, points = result.surface_pressure(), centroids(result)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    scattered = (exact.sphere if build is ball else exact.circle)(points, result.times, alpha)[shown.step]
    expected = scattered + exact.pulse(result.times[shown.step] - points[:, 0])
    assert shown.total
    assert np.abs(expected).max() > 0.4
    assert exact.relative_error(shown.mean, 2 * expected) < (0.15 if formulation == "second-kind" else 0.06)
    assert exact.relative_error(shown.std, SPREAD * np.abs(expected)) < (0.15 if formulation == "second-kind" else 0.06)


@pytest.mark.parametrize("formulation", ["auto", "hypersingular", "second-kind"])
def test_a_driven_wall_is_shown_near_its_peak(formulation):
    source = [0.1, 0, 0.1]
    case = ball(2, HARD | {"data": "-un"}, define=hidden_source(source), incident=[], time={"end": 14, "step": 0.2})
    result = parbem.solve(case.replace(solver={"formulation": formulation}))
    shown, expected = result.surface_pressure(), exact.monopole(centroids(result), result.times, source)
    assert expected[shown.step].max() > 0.9 * expected.max()
    assert exact.relative_error(shown.mean, expected[shown.step]) < 0.05


def test_one_moment_of_a_cross_section_depends_on_all_of_the_past():
    case = circle(2, HARD | {"data": "t * sin(t) / 10"}, incident=[], time={"end": 60, "step": 0.2}, ground={"y": -2})
    result = parbem.solve(case.replace(solver={"formulation": "hypersingular"}))
    shown = result.surface_pressure()
    assert shown.step > 250
    np.testing.assert_allclose(shown.mean, result.field(centroids(result)).mean[shown.step], rtol=1e-6)


def test_a_dirichlet_wall_shows_its_data():
    result = parbem.solve(ball(1, [SOFT | {"where": "z > 0", "data": f"g * x * {PULSE}"}, SOFT], **GAIN))
    shown, (x, _, z) = result.surface_pressure(), centroids(result).T
    expected = (z > 0) * x * exact.pulse(result.times[shown.step])
    assert expected.max() > 0.1
    np.testing.assert_allclose([shown.mean, shown.std], [2 * expected, SPREAD * np.abs(expected)], atol=1e-12)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_screen_shows_the_side_in_view(side):
    result = parbem.solve(ball(2, HARD, mesh=as_mesh(screen(2))))
    shown = result.surface_pressure(np.array([side, 0, 0]))
    beside = result.field(centroids(result) + [side * 1e-4, 0, 0]).mean[shown.step]
    weights = np.sqrt(Surface(result.vertices, result.cells).areas)
    assert exact.relative_error(weights * shown.mean, weights * beside) < 0.06


def test_without_its_callable_a_result_shows_the_scattered_pressure(tmp_path):
    case = ball(1, HARD | {"data": PULSE}, incident=plane(lambda t: exact.pulse(t)))
    result = parbem.solve(case.replace(solver={"formulation": "hypersingular"}), tmp_path)
    assert "The scattered pressure on the air" in page_of(result)
    shown = parbem.open(tmp_path).surface_pressure()
    np.testing.assert_allclose(shown.mean, result.field(centroids(result)).scattered.mean[shown.step], atol=1e-6)


@pytest.mark.parametrize(
    ("frequency", "step", "cause"),
    [(30, 2e-4, None), (300, 2e-4, "the mesh resolves"), (50, 4e-3, "the step resolves")],
)
@pytest.mark.slow
def test_the_headline_reports_how_much_is_unresolved(frequency, step, cause):
    signal = f"(1 + erf(t / 0.02 - 3)) * sin(2 * pi * {frequency} * t)"
    case = ball(1, HARD, medium={}, time={"end": 0.4, "step": step}, incident=plane(signal), spectrum={"start": 0.15})
    line = parbem.solve(case).headlines()[0]
    assert f"100% of the A-weighted sound is in bands that are not resolved, since {cause}" in line or not cause
    assert ("unreliable" in line) == bool(cause)


def test_the_report_states_what_it_omits(tmp_path):
    box = cube(1)
    points = [[3, 0.1 * number, 0] for number in range(45)] + [[0, 0, 0]]
    case = ball(mesh=as_mesh(Surface(box.vertices * [1, 0.5, 0.25], box.cells)), probes={"points": points})
    page = page_of(parbem.solve(case, tmp_path))
    assert "measures 2 × 1 × 0.5 m along x, y and z" in page
    for omission in ("Only 3 of the 46 probes", "Only 40 of the 46 probes", "first 24 of the 46", "probe 45 at (0, 0"):
        assert omission in page


def test_the_legend_names_the_groups_as_they_are_written():
    groups = Group("_a$^$", None, np.arange(9)), Group(None, 7, np.arange(9, 12))
    surface = Surface(sphere(0).vertices, sphere(0).cells, groups)
    assert words_in(scenes.geometry(surface, np.zeros((0, 3)), np.zeros((0, 3)), []))[1:4] == [
        "_a$^$",
        "7",
        "other cells",
    ]


def words_in(uri):
    drawing = ElementTree.fromstring(base64.b64decode(uri.partition(",")[2]))
    return [element.text for element in drawing.iter() if element.tag.endswith("text")]


def test_any_text_in_a_picture_stays_text():
    picture = Picture(50)
    picture.text(0, 0, '</text><script>&"\x00')
    assert words_in(picture.uri()) == ['</text><script>&"\\x00']


@pytest.mark.parametrize("seed", range(20))
def test_ticks_are_round_and_say_where_they_are(seed):
    random = np.random.default_rng(seed)
    low, high = np.sort(random.normal(size=2)) * 10.0 ** random.integers(-12, 12)
    found = ticks(low, high, 8)
    assert 3 <= len(found) <= 9
    for value, label in found:
        assert low <= value <= high
        assert float(label.replace("−", "-")) == pytest.approx(value, abs=1e-6 * (high - low))
