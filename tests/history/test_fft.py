"""The sum by FFT, against the direct sum and exact solutions."""

import runpy
import sys
from dataclasses import replace

import exact
import numpy as np
import pytest
from cases import (
    HARD,
    KINDS,
    PROBES,
    PULSE,
    SOFT,
    absorbing,
    as_mesh,
    ball,
    circle,
    hidden_source,
    moved,
    plane,
    stop_at,
    together,
    uniform,
)
from exact import relative_error
from kicks import MESHES, late_growth, screen

import parbem
from parbem.history.choice import make_method
from parbem.history.fft import real_transforms
from parbem.history.past import AssemblyContext, Retarded, Summand, Unknown
from parbem.integrals.partition import Partition
from parbem.mesh.shapes import cube, sphere
from parbem.mesh.surface import Surface
from parbem.operators.boundary import Boundary
from parbem.parallel.scipy_backend import ScipyBackend
from parbem.parallel.team import Team
from parbem.parallel.threads import Threads
from parbem.studies.forecast import forecast_case

FFT = {"history": "fft"}
# Sound needs 25 steps to cross the sphere, so that much of the sum is in the smooth part.
FINE = {"time": {"end": 8, "step": 0.08}}


def responses(name, operator, density, taps=(1.0,)):
    """Apply the operator with all of its lags to a density of shape (step, unknown), and return (step, row)."""
    method = make_method(name, [Summand(operator, Unknown(0, taps), 0)], len(density), None)
    past, found = method.build(AssemblyContext(ScipyBackend(Team()), Partition(Team()), Threads(), 1)), []
    for values in density[:, :, None]:
        found.append(past.sums().get(0, 0) + past.current(operator) @ values * (len(taps) == 1))
        past.append([values])
    return np.array(found)[:, :, 0]


def operators_on(surface, stride, steps):
    boundary = Boundary(surface, stride, steps)
    linears = boundary.linears(~surface.rim)
    double = boundary.double_layer(linears)
    return {
        "V": Retarded(boundary.single_layer()),
        "K": Retarded(double),
        "K'": Retarded(double, True),
        "W": Retarded(boundary.hypersingular(linears, np.float64)),
    }


@pytest.mark.parametrize("name", ["V", "K", "K'", "W"])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_each_operator_agrees_with_the_direct_sum_on_a_random_scene(name, seed):
    random = np.random.default_rng(seed)
    body = Surface(sphere(2).vertices * random.uniform(0.5, 1, 3), sphere(2).cells)
    scene = together(body, moved(screen(2).scaled(0.6), [-1, *random.uniform(-0.4, 0.4, 2)]))
    scene = replace(moved(scene, random.uniform(-50, 50, 3) * [1, 1, 0]), ground=-1.05 if seed else None)
    operator, steps = operators_on(scene, 0.12, 110)[name], np.arange(110)[:, None]
    positions = (scene.vertices if operator.trial.on_vertices else scene.centroids)[operator.trial.entities]
    density = np.exp(-(((steps - 30) / 8) ** 2)) * np.sin(0.25 * steps + positions @ random.normal(size=3))
    direct, fast = (responses(method, operator, density) for method in ("direct", "fft"))
    assert relative_error(fast, direct) < 6e-3
    # The oscillators are switched off, so that nothing comes round the periodic box.
    assert np.abs(fast[-5:]).max() < 1e-5 * np.abs(fast).max()


@pytest.fixture(params=["ducc0", "scipy"])
def transforms(request, monkeypatch):
    """Load the real transforms afresh, with ducc0 or as if it were not installed, and have the grid use them."""
    if request.param == "ducc0":
        pytest.importorskip("ducc0")
    else:
        monkeypatch.setitem(sys.modules, "ducc0", None)
    loaded = runpy.run_path(real_transforms.__file__)
    assert (loaded["_ducc"] is None) == (request.param == "scipy")
    monkeypatch.setattr(real_transforms, "_ducc", loaded["_ducc"])
    return real_transforms


@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("length", [12, 15])
def test_the_real_transforms_equal_their_definitions_in_a_view(transforms, length, precision):
    values = np.random.default_rng(0).normal(size=(3, length, 5)).astype(precision)
    index = np.arange(length)
    phases = 2 * np.pi / length * np.outer((index + 1) // 2, index)
    is_real_part = (index % 2 == 1) | (index == 0)
    waves = np.where(is_real_part[:, None], np.cos(phases), -np.sin(phases))
    cosines = 2 * np.cos(np.pi / length * np.outer(index, index + 0.5))
    sines = 2 * np.sin(np.pi / length * np.outer(index + 1, index + 0.5))
    for forward, inverse, matrix, scale in [
        (transforms.fourier, transforms.inverse_fourier, waves, length),
        (transforms.cosine, transforms.inverse_cosine, cosines, 2 * length),
        (transforms.sine, transforms.inverse_sine, sines, 2 * length),
    ]:
        padded = np.zeros((3, length + 1, 8), precision)
        view = padded[:, 1:, :5]
        forward(values, 1, out=view)
        assert relative_error(view, matrix @ values) < 30 * np.finfo(precision).eps
        inverse(view, 1, out=view)
        assert relative_error(view, scale * values) < 30 * np.finfo(precision).eps
        assert not padded[:, 0].any() and not padded[:, :, 5:].any()


@pytest.mark.parametrize("ground", [None, {"z": -1.3}])
def test_scipy_s_transforms_give_the_result_of_ducc0_s(ground, monkeypatch):
    pytest.importorskip("ducc0")
    case = ball(1, absorbing(0.3), solver=FFT, ground=ground, time={"end": 8, "step": 0.1})
    with_ducc = parbem.solve(case).probes.scattered.mean
    monkeypatch.setattr(real_transforms, "_ducc", None)
    assert relative_error(parbem.solve(case).probes.scattered.mean, with_ducc) < 1e-5


@pytest.mark.usefixtures("transforms")
def test_w_annihilates_a_ramp_on_each_of_two_bodies():
    scene = together(sphere(1), moved(cube(1).scaled(0.7), [2.2, 0, 0]))
    operator = operators_on(scene, 0.2, 80)["W"]
    on_sphere = operator.trial.entities < len(sphere(1).vertices)
    found = responses("fft", operator, np.outer(3 + np.arange(80), np.where(on_sphere, 1, -0.3)))
    assert np.abs(found[-2:]).max() < 1e-9 * np.abs(found).max()


@pytest.mark.parametrize(
    ("formulation", "boundary", "alpha"),
    [
        ("single-layer", SOFT, np.inf),
        ("hypersingular", HARD, 0),
        ("acoustic", absorbing(0.3), 0.3),
        ("second-kind", absorbing(0.3), 0.3),
    ],
)
@pytest.mark.slow
def test_the_sphere_is_as_exact_as_by_the_direct_sum(formulation, boundary, alpha):
    errors = {}
    for history in ("direct", "fft"):
        result = parbem.solve(ball(3, boundary, solver={"formulation": formulation, "history": history}, **FINE))
        errors[result.summary["history"]] = relative_error(
            result.probes.scattered.mean, exact.sphere(PROBES, result.times, alpha)
        )
    assert errors["fft"] < min(1.2 * errors["direct"] + 5e-4, 0.01)


@pytest.mark.parametrize(
    "tables",
    [
        {"boundary": SOFT, "incident": plane("exp(-((t - 4 - a) / 0.8)**2)")},
        {"boundary": [absorbing("1 + a * sin(t + z)") | {"where": "z > 0"}, HARD], "time": {"end": 6, "step": 0.1}},
        {"boundary": HARD | {"data": f"a * x * {PULSE}"}, "ground": {"z": -1}, "mesh": {"shape": "cube", "level": 2}},
        {"boundary": absorbing("a"), "mesh": as_mesh(screen()), "solver": {"backend": "petsc"}},
        {"boundary": absorbing("a"), "solver": {"formulation": "second-kind"}, "ground": {"z": -1.3}},
    ],
    ids=["independent", "varying", "radiator on the ground", "screen", "second kind"],
)
@pytest.mark.slow
def test_other_features_work_with_it(tables):
    case = ball(2, **FINE | {"random": {"a": uniform(0.2, 0.6)}, "chaos": {"degree": 2}} | tables)
    direct, fast = (parbem.solve(case.replace(solver={"history": history})) for history in ("direct", "fft"))
    assert relative_error(fast.probes.scattered.mean, direct.probes.scattered.mean) < 0.01
    assert relative_error(fast.probes.scattered.std, direct.probes.scattered.std) < 0.01
    assert relative_error(fast.surface(50).mean, direct.surface(50).mean) < 0.03


@pytest.mark.slow
def test_threads_change_nothing(monkeypatch):
    case, found = ball(2, absorbing(0.5), solver=FFT, **FINE), []
    monkeypatch.setattr("parbem.history.fft.transforms._ENTRIES_AT_ONCE", 2000)
    for count in (1, 3):
        monkeypatch.setattr("parbem.studies.run.spare_cores", lambda team, count=count: count)
        found.append(parbem.solve(case).probes.mean)
    assert relative_error(*found) < 1e-6


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_resumed_run_equals_an_unbroken_one_and_keeps_its_method(kind, tmp_path):
    case = ball(1, KINDS[kind], random={"a": uniform(0.2, 0.6)}, chaos={"degree": 1}, time={"end": 10, "step": 0.1})
    for share in (0.305, 0.635):
        with pytest.raises(KeyboardInterrupt):
            parbem.solve(case.replace(solver=FFT), tmp_path, resume=True, progress=stop_at(share))
    resumed, unbroken = parbem.solve(case, tmp_path, resume=True), parbem.solve(case.replace(solver=FFT))
    assert (resumed.summary["resumed_at_step"], resumed.summary["history"]) == (64, "fft")
    assert relative_error(resumed.probes.scattered.modes, unbroken.probes.scattered.modes) < 1e-5


def test_a_direct_run_can_be_extended_by_fft(tmp_path):
    case = ball(2, HARD, **FINE)
    parbem.solve(case.replace(time={"end": 4}), tmp_path)
    extended = parbem.solve(case.replace(solver=FFT), tmp_path, resume=True)
    assert (extended.summary["resumed_at_step"], extended.summary["history"]) == (50, "fft")
    assert relative_error(extended.probes.mean, parbem.solve(case).probes.mean) < 5e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mesh", "formulation", "alpha"),
    [
        ("cube", "single-layer", np.inf),
        ("cube", "hypersingular", 0),
        ("cube", "acoustic", 0),
        ("screen", "second-kind", 1),
    ],
)
@pytest.mark.slow
def test_a_kick_dies_away(mesh, formulation, alpha):
    assert late_growth(MESHES[mesh](), formulation, alpha, 0.2, 1500, history="fft") < 1


@pytest.mark.parametrize(("formulation", "scene"), [("hypersingular", {}), ("acoustic", {"mesh": {"air": "inside"}})])
@pytest.mark.parametrize(("scheme", "most"), [("galerkin", 0.5), ("spline", 0.9)])
def test_a_lossless_mode_of_five_steps_a_period_dies_away(formulation, scene, scheme, most):
    """The spline scheme hardly damps the lower modes, which are what is left."""
    assert late_growth(MESHES["sphere"](), formulation, 0, 1.2, 240, scene, history="fft", time_scheme=scheme) < most


def test_a_soft_screen_in_the_acoustic_form_has_no_jump_to_sum():
    mesh = as_mesh(MESHES["screen"]())
    plain = parbem.solve(ball(2, mesh=mesh, solver={"history": "direct"})).probes.scattered.mean
    for history in ("direct", "fft"):
        result = parbem.solve(ball(2, mesh=mesh, solver={"formulation": "acoustic", "history": history}))
        assert relative_error(result.probes.scattered.mean, plain) < 0.005 and len(result.layers) == 2


@pytest.mark.slow
def test_a_body_with_net_volume_flow_falls_silent():
    case = ball(1, HARD | {"acceleration": PULSE}, incident=[], solver={"formulation": "hypersingular"} | FFT)
    pressure = parbem.solve(case.replace(time={"end": 500, "step": 0.12})).probes.mean
    assert np.abs(pressure[-500:]).max() < 1e-3 * pressure.max()


@pytest.mark.parametrize("ground", [None, {"z": -1.2}])
@pytest.mark.slow
def test_the_field_at_many_points(ground, monkeypatch):
    source, points = [0.1, -0.2, 0.0], np.random.default_rng(0).uniform([-2, -2, -1.1], 2, (300, 3))
    points = points[np.linalg.norm(points, axis=1) > 1.05]
    tables = {"incident": [], "define": hidden_source(source), "ground": ground, "random": {"a": uniform(0, 2)}}
    result = parbem.solve(ball(2, HARD | {"data": "-a * un"}, time={"end": 9, "step": 0.15}, **tables))
    direct = result.field(points)
    monkeypatch.setattr("parbem.evaluation.time.radiator.direct_seconds", lambda *_: 1e9)
    monkeypatch.setattr("parbem.evaluation.time.radiator.radiate_directly", None)
    fast = result.field(points)
    assert relative_error(fast.modes, direct.modes) < 2e-3
    assert ground or relative_error(fast.mean, exact.monopole(points, result.times, source)) < 0.03


def test_auto_follows_the_forecast_and_a_limit_on_memory():
    def chosen(level, end, **solver):
        found = forecast_case(ball(level, time={"end": end, "step": 0.8 / 2**level}, solver=solver), 1, 1)
        assert found["seconds"] == found["methods"][found["history"]]["seconds"] > 0
        return found["history"], found["methods"]

    assert chosen(2, 9)[0] == chosen(5, 0.1)[0] == "direct"
    history, methods = chosen(5, 9)
    assert history == "fft"
    assert methods["fft"]["memory_bytes"] < methods["direct"]["memory_bytes"]
    limit = 1.01 * methods["fft"]["least_memory_bytes"]
    history, methods = chosen(5, 9, memory=limit)
    assert methods[history]["memory_bytes"] <= limit


def test_a_further_rank_is_estimated_to_hold_little_but_the_mesh():
    def for_one_more(level):
        case = ball(level, time={"end": 1, "step": 0.8 / 2**level}, solver={"history": "fft"})
        return forecast_case(case, 65, 1)["least_memory_bytes"] - forecast_case(case, 64, 1)["least_memory_bytes"]

    assert 300 < (for_one_more(4) - for_one_more(3)) / (5120 - 1280) < 1000


def test_a_mesh_that_cannot_fit_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr("parbem.studies.run.available_memory", lambda team: 8e9)
    monkeypatch.setattr("parbem.model.meshing.geometry._as_given", None)
    with pytest.raises(parbem.InputError, match=r"level 9 gives over .* cannot fit into 8.0 GB"):
        parbem.solve(ball(9))


def test_a_cross_section_is_refused():
    with pytest.raises(parbem.InputError, match="for three dimensions"):
        parbem.solve(circle(2, solver=FFT))


def test_the_forecast_knows_that_long_cells_are_costly_to_assemble_directly():
    case = ball(mesh=as_mesh(MESHES["graded"]()))
    chosen = [forecast_case(case.replace(time={"end": 8, "step": step}), 1, 1)["history"] for step in (0.2, 0.025)]
    assert chosen == ["direct", "fft"]
