"""Fins, T-shaped barriers, decks, one-sided sheets and coarse screens, with walls that are not soft."""

import exact
import numpy as np
import pytest
from cases import HARD, SOFT, absorbing, as_mesh, ball, hidden_source, lined, point, porous, stop_at, uniform
from exact import relative_error
from kicks import finned, late_growth

import parbem
from parbem.mesh.shapes import cube, sphere
from parbem.mesh.surface import Surface


def flat(lines, boundary, edge=0.1, **tables):
    usual = {"mesh": {"polyline": lines, "max_edge": 1.001 * edge}, "time": {"end": 11, "step": edge}}
    usual |= {
        "medium": {"sound_speed": 1},
        "incident": point([-1.5, 0.6]),
        "probes": {"points": [[1.5, 0.4], [0.3, 0.8]]},
    }
    return parbem.Case(**usual | {"boundary": [boundary]} | tables)


def with_deck(level):
    """A cube, with a plate across it at z = 0."""
    body = cube(level)
    corners = np.concatenate([body.corners, body.corners[body.centroids[:, 2] > 0.999] * [1, 1, 0]])
    return Surface(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3))


def hidden_error(surface, level, alpha, **solver):
    """Each side of each cell gets the data of a source inside the body."""
    source, outer = [0.1, 0.15, 0.3], "max(abs(x), max(abs(y), abs(z))) > 0.999"
    wall = absorbing(alpha) | {"data": f"(un - {alpha} * ut) * ({outer})"}
    fins = wall | {"where": "z == 0", "back_data": f"(un + {alpha} * ut) * ({outer})"}
    case = ball(level, [fins, wall], mesh=as_mesh(surface), incident=[], define=hidden_source(source), solver=solver)
    field = parbem.solve(case.replace(probes={"points": [[2.6, 0, 0.4], [1.3, 0.2, -0.5], [0, 0.5, 2]]})).probes
    return relative_error(field.mean, exact.monopole(field.points, field.times, source))


@pytest.mark.parametrize("alpha", [0, 0.5])
@pytest.mark.parametrize("make", [lambda level: finned(cube(level), 2), with_deck])
@pytest.mark.slow
def test_a_hidden_source_converges_at_second_order(make, alpha):
    coarse, fine = (hidden_error(make(level), level, alpha) for level in (1, 2))
    assert fine < coarse / 3.3 and fine < 0.03


def test_the_fft_agrees():
    direct, by_fft = (hidden_error(finned(cube(2), 2), 2, 0, history=history) for history in ("direct", "fft"))
    assert by_fft < 1.2 * direct + 5e-4


@pytest.mark.parametrize("wall", [HARD, absorbing(0.4), lined(), SOFT])
@pytest.mark.slow
def test_a_t_shaped_barrier_is_the_limit_of_a_thin_one(wall):
    """Neither the order nor the direction of its lines matters."""
    d, tables = 0.01, {"ground": {"y": 0}, "materials": porous(15, 0.3), "solver": {"formulation": "acoustic"}}
    thin = [
        [d, 0],
        [d, 1.2 - d],
        [0.6, 1.2 - d],
        [0.6, 1.2 + d],
        [-0.6, 1.2 + d],
        [-0.6, 1.2 - d],
        [-d, 1.2 - d],
        [-d, 0],
    ]
    lines = [[[0, 0], [0, 1.2]], [[-0.6, 1.2], [0, 1.2], [0.6, 1.2]]]
    other = [[[0, 1.2], [0.6, 1.2]], [[0, 1.2], [0, 0]], [[0, 1.2], [-0.6, 1.2]]]
    body, one, two = (
        parbem.solve(flat(mesh, wall, 0.075, **tables)).probes.scattered.mean for mesh in (thin, lines, other)
    )
    assert relative_error(one, two) < 1e-3 and relative_error(one, body) < 0.04


def test_a_hard_deck_has_no_effect_outside():
    plain, decked = (parbem.solve(ball(2, absorbing(0), mesh=as_mesh(body))) for body in (cube(2), with_deck(2)))
    assert relative_error(decked.probes.scattered.mean, plain.probes.scattered.mean) < 0.01
    assert not decked.summary["warnings"] or decked.summary["warnings"] == plain.summary["warnings"]
    assert decked.field([[0, 0, 0.5], [0, 0, -0.5], [0, 0, 2]]).analysis.airless.keys() == {0, 1}


@pytest.mark.slow
def test_fins_of_random_material_are_reciprocal_and_resume(tmp_path):
    tables = {"materials": porous("a", 0.3), "random": {"a": uniform(5, 30)}, "chaos": {"degree": 1}}
    case, positions = ball(2, lined(), mesh=as_mesh(finned(cube(2), 2)), **tables), [[-2.6, 0, 0.9], [1.4, 0.3, -1.1]]
    one, other = (
        case.replace(incident=point(a), probes={"points": [b]}, time={"end": 12})
        for a, b in (positions, positions[::-1])
    )
    with pytest.raises(KeyboardInterrupt):
        parbem.solve(one, tmp_path, progress=stop_at(0.6))
    parbem.solve(one, tmp_path, resume=True)
    assert relative_error(parbem.open(tmp_path).field(positions[1]).modes, parbem.solve(other).probes.modes) < 0.01


def test_a_moebius_strip_is_reciprocal():
    turn, across = np.meshgrid(np.linspace(0, 2 * np.pi, 25), np.linspace(-0.4, 0.4, 5), indexing="ij")
    radius, index = 1 + across * np.cos(turn / 2), np.arange(125).reshape(25, 5)
    points = np.stack([radius * np.cos(turn), radius * np.sin(turn), across * np.sin(turn / 2)], -1).reshape(-1, 3)
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], -1).reshape(-1, 4)
    cells, positions = quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), [[-2, 0, 0.7], [1, 0.3, -1]]
    # Another order of the cells moves the seam.
    one, other = (
        parbem.solve(
            ball(2, HARD, mesh={"vertices": points, "triangles": order}, incident=point(a), probes={"points": [b]})
        )
        for order, (a, b) in ((cells, positions), (np.roll(cells, 70, axis=0)[:, ::-1], positions[::-1]))
    )
    assert relative_error(one.probes.scattered.mean, other.probes.scattered.mean) < 0.01


@pytest.mark.parametrize(
    ("formulation", "alpha", "history"),
    [("hypersingular", 0, "direct"), ("acoustic", 0, "fft"), ("acoustic", 1, "direct")],
)
@pytest.mark.parametrize("surface", [finned(cube(1), 2), with_deck(1)])
@pytest.mark.slow
def test_nothing_grows(surface, formulation, alpha, history):
    assert late_growth(surface, formulation, alpha, 0.5, 450, history=history) < 1.02


def test_a_hard_screen_with_no_inner_vertex_is_refined():
    plate = {"vertices": [[0, -1, -1], [0, 1, -1], [0, 1, 1], [0, -1, 1]], "triangles": [[0, 1, 2], [0, 2, 3]]}
    bare, fine = (parbem.solve(ball(2, HARD, mesh=plate | more)) for more in ({}, {"max_edge": 0.2}))
    assert any(note.startswith("refined 2 cells") for note in bare.summary["repairs"])
    assert relative_error(bare.probes.scattered.mean, fine.probes.scattered.mean) < 0.12
    assert parbem.solve(ball(2, SOFT, mesh=plate | {"grade": False})).summary["triangles"] == 2


def test_the_second_kind_form_is_refused():
    with pytest.raises(parbem.InputError, match="needs a manifold"):
        parbem.solve(ball(1, HARD, mesh=as_mesh(finned(sphere(1))), solver={"formulation": "second-kind"}))


def test_w_alone_is_not_summed_by_fft_on_a_body_with_junctions():
    """There the mean of a compartment drifts."""
    case = ball(1, HARD, mesh=as_mesh(with_deck(1)), solver={"history": "fft"})
    assert parbem.solve(case).summary["formulation"] == "acoustic"
    with pytest.raises(parbem.InputError, match="on a body with junctions"):
        parbem.solve(case.replace(solver={"formulation": "hypersingular"}))
