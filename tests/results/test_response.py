"""Frequency responses against exact solutions. The speed of sound is 1, so ω is the wavenumber."""

import csv

import exact
import numpy as np
import pytest
from cases import (
    HARD,
    PROBES,
    SOFT,
    absorbing,
    as_mesh,
    ball,
    circle,
    gauss_statistics,
    lined,
    moved,
    plane,
    point,
    porous,
    stop_at,
    swept,
    together,
    uniform,
)
from exact import relative_error
from scipy import special

import parbem
from parbem.evaluation.frequency.ringing import Ringing
from parbem.mesh import shapes

K = np.array([0.3, 1.0, 2.0816])
WALLS = {"soft": (SOFT, np.inf), "hard": (HARD, 0), "absorbing": (absorbing(0.5), 0.5)}
PULSATING = HARD | {"acceleration": "excitation"}


def radiator(level=2, boundary=PULSATING, make=ball, wavenumbers=K, **tables):
    return swept(make(level, boundary, incident=[]), wavenumbers, **tables)


def rows(folder, name):
    return list(csv.DictReader((folder / name).read_text().splitlines()))


@pytest.mark.parametrize(("wall", "alpha"), WALLS.values(), ids=WALLS)
@pytest.mark.parametrize(("make", "level"), [(ball, 2), (circle, 3)], ids=["sphere", "circle"])
@pytest.mark.slow
def test_the_field_near_and_far_and_the_optical_theorem(make, level, wall, alpha):
    result = parbem.solve(swept(make(level, wall), K, far_field={}))
    response, points, dimension = result.response, result.probes.points, result.vertices.shape[1]
    assert response.resolved.all() and not result.summary["warnings"]
    assert relative_error(response.probes.scattered.mean, exact.scattered(points, K, alpha)) < 0.012
    assert relative_error(response.probes.incident.mean, np.exp(-1j * np.outer(K, points[:, 0]))) < 1e-6
    far = response.far_field
    assert relative_error(far.mean, exact.far_field(far.directions, K, alpha)) < 0.012
    np.testing.assert_allclose(result.target_strength.mean[:, 0], far.mean[:, 36], rtol=1e-5)
    forward = far.mean[:, 0] * (4 * np.pi if dimension == 3 else np.sqrt(8 * np.pi * K) * np.exp(0.25j * np.pi))
    extinction, scattering = -forward.imag / K, 1e-12 * 10 ** (response.power.mean / 10) * 1.204
    if alpha == 0.5:
        assert (extinction > 1.5 * scattering).all()
    else:
        np.testing.assert_allclose(scattering[1:], extinction[1:], rtol=0.02)


def test_the_error_falls_with_the_mesh_also_at_an_interior_resonance():
    wavenumbers, errors = [special.jn_zeros(0, 1)[0], special.jnp_zeros(1, 1)[0]], []
    for level in (2, 3, 4):
        time = {"end": 40, "step": 0.47 / 2**level}
        probes = parbem.solve(swept(circle(level, HARD), wavenumbers, time=time)).response.probes
        errors.append(relative_error(probes.scattered.mean, exact.scattered(probes.points, sorted(wavenumbers), 0)))
    assert errors[0] > 6 * errors[1] > 36 * errors[2]


def test_a_small_body_keeps_rayleighs_law():
    wavenumbers = np.array([0.003, 0.03])
    echoes = parbem.solve(swept(ball(2, HARD), wavenumbers)).target_strength
    assert echoes.resolved.all()
    np.testing.assert_allclose(echoes.mean[:, 0], -5 / 6 * wavenumbers**2, rtol=0.02)


def test_points_on_and_near_the_surface_and_far_beyond_the_runs_reach():
    points = np.array([[0.6, 0.8, 0], [0, 0, -1.003], [-1.05, 0, 0], [0, 3000, 0]])
    found = parbem.solve(swept(ball(2, HARD), K)).response.at(points, K[:2] / (2 * np.pi)).scattered.mean
    np.testing.assert_allclose(found, exact.scattered(points, K[:2], 0), rtol=0.04)


@pytest.mark.parametrize("make", [ball, circle])
def test_power_and_efficiency_of_a_pulsating_body(make):
    response = parbem.solve(radiator(2 if make is ball else 3, HARD | {"velocity": "excitation"}, make)).response
    efficiency = K**2 / (1 + K**2) if make is ball else 2 / (np.pi * K * np.abs(special.hankel2(1, K)) ** 2)
    area = 4 * np.pi if make is ball else 2 * np.pi
    np.testing.assert_allclose(response.efficiency.mean, 10 * np.log10(efficiency), atol=0.06)
    np.testing.assert_allclose(response.power.mean, 10 * np.log10(1.204 * area * efficiency / 1e-12), atol=0.06)
    assert np.abs(response.towards().directivity_index.mean).max() < 0.06


def test_the_power_on_the_surface_is_the_far_fields_integral():
    wall = [PULSATING | {"where": "x > 0.5"}, absorbing(0.3)]
    response = parbem.solve(radiator(2, wall, wavenumbers=[0.02, *K])).response
    cosines, weights = np.polynomial.legendre.leggauss(12)
    sines, angles = np.sqrt(1 - cosines**2), np.arange(8) * np.pi / 4
    far = response.towards(
        [[x, r * np.cos(a), r * np.sin(a)] for x, r in zip(cosines, sines, strict=True) for a in angles]
    )
    integral = np.abs(far.mean) ** 2 @ weights.repeat(8) * np.pi / 4 / 1.204
    np.testing.assert_allclose(response.power.mean, 10 * np.log10(integral / 1e-12), atol=0.05)


def test_a_dipole_has_its_index_and_its_tiny_power():
    wavenumbers = np.array([0.02, 1.0])
    response = parbem.solve(radiator(2, HARD | {"velocity": "nx * excitation"}, wavenumbers=wavenumbers)).response
    np.testing.assert_allclose(response.towards([[1, 0, 0]]).directivity_index.mean, 10 * np.log10(3), atol=0.05)
    np.testing.assert_allclose(response.efficiency.mean, -10 * np.log10(1 + 4 / wavenumbers**4), atol=0.15)


def test_a_piston_in_the_ground():
    """In cross-section its far field is a sinc. The ground only moves the phase."""
    case = radiator(
        make=circle, mesh={"polyline": [[1, -1], [-1, -1]], "max_edge": 0.2}, ground={"y": -1}, far_field={}
    )
    far = parbem.solve(case).response.far_field
    x, y = far.directions.T
    assert len(x) == 37
    shape = 4 * 1.204 * np.sinc(np.outer(K, x) / np.pi) * np.exp(-1j * np.outer(K, y))
    assert relative_error(far.mean, shape * np.exp(-0.25j * np.pi) / np.sqrt(8 * np.pi * K[:, None])) < 0.003


@pytest.mark.parametrize("make", [ball, circle])
@pytest.mark.parametrize("scene", ["body", "flush", "nothing"])
@pytest.mark.slow
def test_over_absorbing_ground_it_is_the_transform_of_the_runs_own_sound(make, scene):
    up = [0, 1] if make is circle else [0, 0, 1]
    body = shapes.circle(1) if make is circle else shapes.sphere(0)
    strip = {"polyline": [[1, 0], [-1, 0]], "max_edge": 0.3}
    if make is ball:
        strip = {"vertices": [[0, 0, 0], [1, 0, 0], [0, 1, 0]], "triangles": [[0, 1, 2]], "max_edge": 0.6}
    tables = {
        "body": {"mesh": as_mesh(moved(body, 1.5 * np.array(up))) | {"max_edge": 0.6}, "boundary": [absorbing(1)]},
        "flush": {"mesh": strip, "boundary": [HARD]},
        "nothing": {"mesh": {}, "boundary": []},
    }[scene]
    waves = point(np.add(up, -3 * np.roll(up, 1)).tolist(), "excitation")
    waves += [{"type": "plane", "direction": (np.roll(up, 1) - up).tolist(), "signal": "excitation(t - 1)"}]
    ground = {"z": 0, "alpha": "a", "margin": 1.5}
    probes = {"points": [np.add(up, 2.5 * np.roll(up, 1)), 3.2 * np.array(up)]}
    tables |= {"incident": waves, "ground": ground, "probes": probes, "time": {"end": 45, "step": 0.25}}
    result = parbem.solve(swept(make(1), [0.7, 1.2], random={"a": uniform(0.3, 1)}, chaos={"degree": 1}, **tables))
    pulse, times = result.summary["excitation"], result.times
    waves = np.exp(-1j * np.outer([0.7, 1.2], times)) * np.minimum(1, 1 - np.cos(np.pi * (1 - times / 45)))
    spectrum = waves @ exact.pulse(times, pulse["centre"], pulse["width"])
    for part in ("incident", "scattered")[: 1 + (scene != "nothing")]:
        expected = np.tensordot(waves / spectrum[:, None], getattr(result.probes, part).modes, 1)
        found = sum(getattr(response.probes, part).modes for response in result.responses.values())
        assert relative_error(found, expected) < 0.02
    if scene != "nothing":
        towards = np.add(up, np.roll(up, 1)) / 2**0.5
        near, far = result.response.at([3000 * towards]).scattered, result.response.towards([towards])
        spreading = 3000 ** ((len(up) - 1) / 2) * np.exp(3000j * np.c_[[0.7, 1.2]])
        assert relative_error(near.modes * spreading[..., None], far.modes) < 0.01


@pytest.mark.parametrize("wall", [SOFT, absorbing("a"), lined()], ids=["independent", "coupled", "material"])
@pytest.mark.slow
def test_each_source_gets_what_it_would_alone(wall):
    driver = PULSATING | {"where": "x > 0.7", "source": "driver"}
    waves = [plane("a * excitation")[0] | {"direction": [0, 1]}, point([-3, 0], "excitation")[0]]
    tables = {
        "random": {"a": uniform(0.5, 1.5)},
        "chaos": {"degree": 2},
        "materials": porous(20, 0.3),
        "time": {"end": 45},
    }
    case = swept(circle(1), K[1:2], boundary=[driver, wall], incident=waves, **tables)
    result, still = parbem.solve(case), [HARD | {"where": "x > 0.7"}, wall]
    assert list(result.responses) == ["driver", "incident[1]", "incident[2]"]
    alone = [case.replace(incident=[]), *(case.replace(boundary=still, incident=[wave]) for wave in waves)]
    for response, own in zip(result.responses.values(), alone, strict=True):
        assert relative_error(response.probes.modes, parbem.solve(own).response.probes.modes) < 2e-3
    joined = parbem.solve(case.replace(incident=[wave | {"source": "driver"} for wave in waves]))
    assert (
        relative_error(sum(one.probes.modes for one in result.responses.values()), joined.response.probes.modes) < 1e-4
    )
    assert relative_error(result.probes.modes, joined.probes.modes) < 1e-8


@pytest.mark.slow
def test_a_sweep_of_incident_directions_gives_the_monostatic_strength(tmp_path):
    waves = [{"type": "plane", "coming_from": {"over": "circle", "step": 30}, "signal": "excitation"}]
    case = swept(circle(2, HARD), K, incident=waves, mesh=as_mesh(moved(shapes.circle(3), [0.5, 0])))
    echoes = parbem.solve(case, tmp_path).target_strength
    angles = np.radians(np.arange(0, 360, 30))
    np.testing.assert_allclose(echoes.directions, np.c_[np.cos(angles), np.sin(angles)], atol=1e-9)
    expected = exact.far_field([[-1, 0]], K, 0) * np.exp(1j * np.outer(K, np.cos(angles)))
    assert relative_error(echoes.mean, expected) < 0.015
    assert len(rows(tmp_path, "target_strength.csv")) == 36
    assert "Target strength: polar plots" in (tmp_path / "report.html").read_text()


def test_statistics_are_taken_sample_by_sample(tmp_path):
    case = swept(circle(3, absorbing("a")), K, random={"a": uniform(0.2, 1)}, chaos={"degree": 4}, far_field={})
    response, points = parbem.solve(case, tmp_path).response, np.array(case.probes.points)

    def total(alpha):
        return exact.scattered(points, K, alpha) + np.exp(-1j * np.outer(K, points[:, 0]))

    mean, std = gauss_statistics(lambda alpha: 20 * np.log10(np.abs(total(alpha))), 0.2, 1)
    np.testing.assert_allclose(response.probes.level.mean, mean, atol=0.03)
    np.testing.assert_allclose(response.probes.level.std, std, atol=0.02)
    np.testing.assert_allclose(response.probes.phase.realisation(a=0.4), np.angle(total(0.4), deg=True), atol=0.3)
    assert response.probes.sobol(over=(0, 1)).total["a"] == pytest.approx(1)
    written = [[float(row[key]) for key in ("real", "imag", "std")] for row in rows(tmp_path, "response.csv")]
    found = np.stack([response.probes.mean.real, response.probes.mean.imag, response.probes.level.std])
    np.testing.assert_allclose(written, found.T.reshape(-1, 3))
    np.testing.assert_array_equal(parbem.open(tmp_path).response.far_field.modes, response.far_field.modes)


def test_the_degree_suits_a_random_delay_at_the_highest_frequency():
    result = parbem.solve(swept(ball(1), [0.2, 1.5], incident=plane("excitation(t - a)"), random={"a": uniform(-3, 3)}))
    assert result.summary["degree"] > 4 and result.response.probes.level.std.max() < 0.3


def test_the_impulse_response_filters_a_signal_as_a_run_would():
    points = np.array([*PROBES[:2], [0, 40, 0]])
    impulse = parbem.solve(swept(ball(2, SOFT, probes={"points": points}), [2.5])).response.impulse()
    times = np.arange(0, 60, 0.5)
    signal = exact.pulse(times[:, None] - impulse.times, 12, 2.2) * np.diff(impulse.times[:2])
    scattered = exact.sphere(points, times, np.inf, lambda t: exact.pulse(t, 12, 2.2), 5)
    found = signal @ impulse.mean - exact.pulse(times[:, None] - points[:, 0], 12, 2.2)
    assert (np.linalg.norm(found - scattered, axis=0) < 0.015 * np.linalg.norm(scattered, axis=0)).all()


@pytest.mark.parametrize("seed", range(5))
def test_damped_oscillations_are_summed_without_end(seed):
    random = np.random.default_rng(seed)
    poles = np.exp(1j * random.uniform(0.05, 0.6, 6) - 10 ** random.uniform(-6, -2, 6))
    sizes, delays = (
        random.normal(size=(6, 3)) + 1j * random.normal(size=(6, 3)),
        np.exp(-1j * random.uniform(0, 0.6, 9)),
    )
    series = (poles ** np.arange(400)[:, None] @ sizes).real
    ringing = Ringing(series / np.linalg.norm(series), 0)
    ratios = [delays[:, None] * side for side in (poles, poles.conj())]
    ends = poles[:, None] ** 399 * sizes
    expected = sum(ratio / (1 - ratio) @ end for ratio, end in zip(ratios, (ends, ends.conj()), strict=True)) / 2
    assert relative_error(ringing.beyond(delays) @ series[-ringing.width :], expected) < 1e-4


def round_room(alpha, wavenumbers, **tables):
    """Return the result for a line source at the centre of the unit circle, and the exact response at radius ½."""
    room = {"shape": "circle", "level": 3, "air": "inside"}
    case = swept(
        circle(3, absorbing(alpha), mesh=room, incident=point([0, 0])), wavenumbers, probes={"points": [[0.5, 0]]}
    )
    k = np.asarray(wavenumbers)
    echo = (special.hankel2(1, k) - 1j * alpha * special.hankel2(0, k)) / (special.j1(k) - 1j * alpha * special.j0(k))
    return parbem.solve(case.replace(**tables)), -0.25j * (special.hankel2(0, k / 2) - echo * special.j0(k / 2))


def test_a_ringing_that_outlasts_the_run_is_followed_and_its_peak_is_marked():
    wavenumbers = [2.0, 3.5, 3.8317, 4.2]
    result, expected = round_room(1e-3, wavenumbers)
    response = result.response
    assert np.exp(-1e-3 * result.times[-1]) > 0.7
    assert response.limits.tolist() == ["", "", "resonance", ""]
    np.testing.assert_allclose(response.probes.mean[response.resolved, 0], expected[response.resolved], rtol=0.03)
    assert any("not resolved at 0.60983 Hz" in warning for warning in result.summary["warnings"])
    with pytest.raises(parbem.InputError, match="closed room"):
        _ = response.power


@pytest.mark.slow
def test_an_echo_from_far_away_is_waited_for():
    bodies = together(moved(shapes.circle(2), [0, 0]), moved(shapes.circle(2), [25, 0]))
    case = swept(circle(2, SOFT, mesh=as_mesh(bodies), incident=point([-2, 0])), [1.0], probes={"points": [[3, 0]]})
    case = case.replace(time={"step": 0.12})
    open_ended, long = parbem.solve(case), parbem.solve(case.replace(time={"end": 400}))
    assert open_ended.times[-1] < 300
    assert relative_error(open_ended.response.probes.mean, long.response.probes.mean) < 3e-3


@pytest.mark.slow
def test_a_run_that_ends_too_early_says_so_and_can_be_extended(tmp_path):
    ring = shapes.circle(3)
    cavity = {"polyline": ring.vertices[4:61].tolist(), "max_edge": 0.1}
    case = swept(circle(3, HARD, mesh=cavity, incident=point([0.3, 0.2])), np.linspace(2, 9, 30), time={"end": 7.5})
    early = parbem.solve(case, tmp_path)
    assert "duration" in early.response.limits and "had not died down" in early.summary["warnings"][0]
    later = parbem.solve(case.replace(time={"end": 40}), tmp_path, resume=True)
    assert later.summary["resumed_at_step"] == early.summary["steps"]
    assert later.response.resolved.sum() > 20 > early.response.resolved.sum()


def test_an_open_ended_run_resumes_and_then_counts_as_finished(tmp_path):
    case = swept(ball(1, incident=plane() + point([0, 3, 0])), [1.0], random={"a": uniform(1, 2)})
    case = case.replace(incident=plane("a * excitation") + point([0, 3, 0], "excitation(t - a)"))
    whole = parbem.solve(case)
    with pytest.raises(KeyboardInterrupt):
        parbem.solve(case, tmp_path, progress=stop_at(0.15))
    resumed = parbem.solve(case, tmp_path, resume=True)
    assert 0 < resumed.summary["resumed_at_step"] < resumed.summary["steps"] == whole.summary["steps"]
    for ours, theirs in zip(resumed.responses.values(), whole.responses.values(), strict=True):
        assert relative_error(ours.probes.modes, theirs.probes.modes) < 1e-7
    assert parbem.solve(case, tmp_path, resume=True).summary == resumed.summary


def test_by_fft_it_is_the_same():
    direct, fft = (
        parbem.solve(swept(ball(2, HARD), K, solver={"history": name})).response for name in ("direct", "fft")
    )
    assert relative_error(fft.probes.scattered.mean, direct.probes.scattered.mean) < 2e-3


def test_the_estimated_error_is_near_the_true_one(tmp_path):
    result = parbem.solve(swept(circle(3, HARD), K), tmp_path, estimate_error=True)
    error = relative_error(result.response.probes.scattered.mean, exact.scattered(result.probes.points, K, 0))
    assert error / 2 < result.summary["estimated_error"] < 4 * error
    assert "Estimated error" in (tmp_path / "report.html").read_text()


def test_what_the_mesh_cannot_hold_is_marked_and_what_is_far_beyond_has_no_value(tmp_path):
    result = parbem.solve(swept(ball(1), [1, 2.5, 30], far_field={}), tmp_path)
    assert result.response.limits.tolist() == ["", "mesh", "mesh"]
    assert np.isnan(result.response.probes.mean[:, 0]).tolist() == [False, False, True]
    assert "mesh.max_edge" in result.summary["warnings"][0]
    assert [row["resolved"] for row in rows(tmp_path, "power.csv")] == ["1", "0", "0"]


def test_a_polyline_is_meshed_to_suit_the_frequency():
    result = parbem.solve(swept(circle(1, HARD, mesh={"polyline": [[0, -1], [0, 1]]}), [9.0]))
    assert 1.3 < result.summary["highest_frequency"] * 2 * np.pi / 9 < 2.9


def test_a_result_needs_no_python_function_again(tmp_path):
    parbem.solve(swept(ball(1), [1.0], incident=plane(lambda excitation: 2 * excitation)), tmp_path)
    assert parbem.open(tmp_path).response.at([[0, 0, 5]]).incident.mean.item() == pytest.approx(2)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"incident": plane("excitation**2")}, "must be excitation"),
        ({"incident": plane("abs(excitation)")}, "must be excitation"),
        ({"incident": plane("excitation * sin(t)")}, "must be excitation"),
        ({"incident": plane("excitation(2 * t)")}, "must be excitation"),
        ({"incident": plane("excitation") + plane()}, r"incident\[2\].signal"),
        ({"incident": plane("0 * excitation")}, "nothing sounds"),
        ({"incident": []}, "nothing sounds"),
        ({"boundary": [absorbing("1 + sin(t)")]}, "depends on t"),
        ({"time": {"end": 3}}, "time.end: the pulse needs"),
        ({"response": {"frequencies": [500]}}, "far above"),
        ({"response": {"frequencies": {"low": 2, "high": 1}}}, "above low"),
        ({"response": {"frequencies": {"low": 1, "high": 2, "step": 1e-9}}}, "more widely"),
        ({"response": {"frequencies": [0]}}, r"frequencies\[1\]"),
        ({"far_field": {"directions": "circle"}}, "three dimensions"),
        ({"far_field": {"directions": "spere"}}, "sphere"),
        ({"far_field": {"directions": [[0, 0, 0]]}}, "not be zero"),
        ({"far_field": {"directions": [[0, 0, -1]]}, "ground": {"z": -2}}, "into the ground"),
        ({"far_field": {}, "mesh": {"shape": "sphere", "level": 1, "air": "inside"}}, "closed room"),
        ({"incident": [plane("excitation")[0] | {"source": "=1+1"}]}, "short name"),
        ({"maps": [{"band": 100}]}, "out of reach"),
        ({"maps": [{"source": "tweeter"}]}, "no source"),
        ({"response": None, "time": {"end": 9}, "far_field": {}}, r"needs \[response\]"),
        ({"response": None}, "time: is missing"),
    ],
)
def test_refusals(tables, words):
    with pytest.raises(parbem.InputError, match=words):
        parbem.solve(swept(ball(1), [1.0], **tables))


@pytest.mark.parametrize(
    ("span", "expected"),
    [({"per_octave": 1}, [100, 200, 400, 450]), ({"step": 150}, [100, 250, 400, 450]), ({"count": 2}, [100, 450])],
)
def test_spans_of_frequencies(span, expected):
    case = swept(ball(1), [1.0], response={"frequencies": {"low": 100, "high": 450} | span})
    assert case.response.hertz.tolist() == expected


@pytest.mark.slow
def test_a_broad_resonance_that_a_coarse_neck_hardly_moves_is_not_marked():
    outline = [
        [0.1, 1.3],
        [1.3, 1.3],
        [1.3, -1.3],
        [-1.3, -1.3],
        [-1.3, 1.3],
        [-0.1, 1.3],
        [-0.1, 1],
        [-1, 1],
        [-1, -1],
    ]
    outline += [[1, -1], [1, 1], [0.1, 1], [0.1, 1.3]]
    case = swept(circle(1, HARD), np.linspace(0.15, 0.35, 41), probes={"points": [[0, 0]]}, time={"end": 60})
    coarse, fine = (
        parbem.solve(case.replace(mesh={"shape": None, "level": None, "polyline": outline, "max_edge": edge})).response
        for edge in (0.3, 0.1)
    )
    errors = np.abs(coarse.probes.level.mean - fine.probes.level.mean)[:, 0]
    assert errors.max() < 1 and coarse.resolved.all()
