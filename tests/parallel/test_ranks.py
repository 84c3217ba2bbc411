"""Run by launch/test on 2 and on 3 ranks."""

import numpy as np
import pytest
from cases import HARD, KINDS, SOFT, as_mesh, ball, circle, lined, plane, point, porous, swept, uniform
from exact import relative_error
from kicks import finned
from leaks import leaks
from mpi4py import MPI

import parbem
from parbem.formulations.load import Load
from parbem.mesh.shapes import cube
from parbem.mesh.surface import part_of
from parbem.parallel.halo import Halo
from parbem.parallel.rows import Rows
from parbem.parallel.team import Team

pytestmark = pytest.mark.mpi(min_size=2)
WORLD = MPI.COMM_WORLD
RANDOM = {"random": {"a": uniform(0.2, 0.6)}, "incident": plane("exp(-((t - 4 - a) / 0.8)**2)")}


def assert_as_on_one_rank(case, tolerance=1e-8, **options):
    together, alone = parbem.solve(case, **options), None
    if WORLD.rank == WORLD.size - 1:
        result = parbem.solve(case, comm=MPI.COMM_SELF)
        alone = result.summary, result.probes.scattered.modes
    summary, modes = WORLD.bcast(alone, WORLD.size - 1)
    assert (together.summary["ranks"], summary["ranks"]) == (WORLD.size, 1)
    assert relative_error(together.probes.scattered.modes, modes) < tolerance
    assert together.summary.get("energy", 0) == pytest.approx(summary.get("energy", 0), rel=tolerance)
    return together


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("groups", [1, 2, 7])
@pytest.mark.slow
def test_the_layout_does_not_change_the_result(kind, groups):
    summary = assert_as_on_one_rank(ball(2, KINDS[kind], **RANDOM), mode_groups=groups).summary
    assert summary["mode_groups"] == (1 if kind == "coupled" else min(groups, WORLD.size))


@pytest.mark.parametrize("kind", ["soft", "hard"])
@pytest.mark.parametrize("groups", [1, 2])
@pytest.mark.slow
def test_a_radiator_that_could_ring(kind, groups):
    case = ball(2, KINDS[kind] | {"data": "x * exp(-((t - 4 - a) / 0.8)**2)"}, **RANDOM)
    assert assert_as_on_one_rank(case, mode_groups=groups).summary["formulation"] == "acoustic"


DRIVEN_LINING = lined() | {"data": "x * exp(-((t - 4 - a) / 0.8)**2)"}
BESIDE_A_ROAD = {"polyline": [[[0, 0], [0, 1], [-0.5, 1]], [[0, 1], [0.5, 1]], [[-3, 0], [-1, 0]]], "max_edge": 0.05}
WALLS = {
    "driven lining": lambda: ball(2, DRIVEN_LINING, materials=porous(15, 0.3), **RANDOM),
    "random lining": lambda: ball(2, DRIVEN_LINING, materials=porous("50 * a", 0.3), chaos={"degree": 1}, **RANDOM),
    "fins": lambda: ball(2, HARD, mesh=as_mesh(finned(cube(2), 2))),
    "fins by FFT": lambda: ball(
        1, HARD, mesh=as_mesh(finned(cube(1), 2)), solver={"history": "fft", "tolerance": 1e-11}
    ),
    "room": lambda: ball(
        2,
        lined("turf"),
        mesh={"shape": "sphere", "level": 2, "air": "inside"},
        incident=point([0, 0, 0.2]),
        probes={"points": [[0.5, 0, 0]]},
    ),
    "over random ground": lambda: ball(
        1,
        HARD,
        ground={"z": -1.2, "alpha": "a", "margin": 2},
        incident=point([-2, 0, 1]),
        random=RANDOM["random"],
        chaos={"degree": 1},
    ),
    "a T and a road in grass": lambda: circle(
        2,
        HARD,
        mesh=BESIDE_A_ROAD,
        ground={"y": 0, "material": "m"},
        materials=porous(60),
        incident=point([-2, 0.5], "exp(-((t - 4 - a) / 0.8)**2)"),
        random=RANDOM["random"],
        # Its probes err by some 2,000 times the residual.
        solver={"tolerance": 1e-13},
    ),
    "no mesh": lambda: ball(
        1, [], mesh={}, ground={"z": -1, "alpha": "a"}, incident=point([0, 0, 0]), random=RANDOM["random"]
    ),
}


@pytest.mark.parametrize("name", WALLS)
@pytest.mark.slow
def test_materials_junctions_rooms_and_ground(name):
    case = WALLS[name]()
    together, alone = parbem.solve(case, mode_groups=2), parbem.solve(case, comm=MPI.COMM_SELF)
    assert relative_error(together.probes.modes, alone.probes.modes) < (1e-5 if "FFT" in name else 1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_ranks_with_no_rows_and_no_probes(kind):
    assert_as_on_one_rank(ball(0, KINDS[kind], probes={"points": [[2, 0, 0]]}, **RANDOM))


def test_the_second_kind_over_a_ground():
    patches = [KINDS["coupled"] | {"where": "z < 0"}, KINDS["hard"]]
    assert_as_on_one_rank(ball(2, patches, ground={"z": -1.2}, solver={"formulation": "second-kind"}, **RANDOM))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_cross_section_with_its_tail(kind):
    source = [{"type": "line", "position": [-2, 1], "signal": "a * exp(-((t - 4 - a) / 0.8)**2)"}]
    tables = {"random": RANDOM["random"], "incident": source, "ground": {"y": -1.5}, "time": {"end": 25, "step": 0.2}}
    assert_as_on_one_rank(circle(3, KINDS[kind], **tables))


def test_a_cross_section_is_extended_on_another_layout(tmp_path):
    folder, case = WORLD.bcast(tmp_path), circle(3, KINDS["absorbing"], time={"end": 25, "step": 0.2})
    if WORLD.rank == 0:
        parbem.solve(case.replace(time={"end": 15}), folder, comm=MPI.COMM_SELF)
    WORLD.barrier()
    extended, alone = parbem.solve(case, folder, resume=True), parbem.solve(case, comm=MPI.COMM_SELF)
    assert extended.summary["resumed_at_step"] == 75
    assert relative_error(extended.probes.scattered.mean[75:], alone.probes.scattered.mean[75:]) < 1e-8


@pytest.mark.parametrize(
    ("kind", "level", "groups", "ground"),
    [("soft", 2, 2, None), ("hard", 2, 1, {"z": -1.2}), ("coupled", 2, 1, None), ("absorbing", 0, 1, None)],
)
@pytest.mark.slow
def test_the_sum_by_fft(kind, level, groups, ground):
    tables = {"solver": {"history": "fft"}, "time": {"end": 7, "step": 0.12}, "ground": ground, "chaos": {"degree": 1}}
    # Its transforms are in single precision.
    assert_as_on_one_rank(ball(level, KINDS[kind], **tables, **RANDOM), 1e-5, mode_groups=groups)


def test_the_sum_by_fft_is_extended_on_another_layout_with_probes_by_fft(tmp_path, monkeypatch):
    monkeypatch.setattr("parbem.evaluation.time.radiator.direct_seconds", lambda *_: 1e9)
    folder, case = (
        WORLD.bcast(tmp_path),
        ball(1, KINDS["absorbing"], time={"end": 9, "step": 0.12}, solver={"history": "fft"}),
    )
    if WORLD.rank == 0:
        parbem.solve(case.replace(time={"end": 6.1}), folder, comm=MPI.COMM_SELF)
    WORLD.barrier()
    extended, alone = parbem.solve(case, folder, resume=True), parbem.solve(case, comm=MPI.COMM_SELF)
    assert extended.summary["resumed_at_step"] == 51
    assert relative_error(extended.probes.scattered.mean, alone.probes.scattered.mean) < 1e-5


@pytest.mark.parametrize("seed", range(3))
def test_a_halo_gathers_what_it_wants_and_adds_back_as_its_transpose(seed):
    shared, own = np.random.default_rng(seed), np.random.default_rng([seed, WORLD.rank])
    rows = Rows(Team(WORLD), np.sort([0, *shared.integers(0, 30, WORLD.size - 1), 30]))
    whole, wanted = shared.normal(size=(2, 30)), np.flatnonzero(own.random(30) < own.random())
    halo = Halo(rows, wanted)
    np.testing.assert_array_equal(halo.gather(whole[:, rows.own], axis=1), whole[:, wanted])
    uses = sum(WORLD.allgather(np.isin(np.arange(30), wanted).astype(int)))
    np.testing.assert_allclose(halo.add_back(whole[0, wanted]), (uses * whole[0])[rows.own])


def test_groups_with_no_modes_share_the_rows():
    assert assert_as_on_one_rank(ball(1), mode_groups=2).summary["mode_groups"] == 1


def test_all_sparse_on_several_ranks():
    assert_as_on_one_rank(ball(2, solver={"near_lags": 99}, **RANDOM))


def test_some_ranks_solve_while_the_others_do_something_else():
    case, part = ball(1, KINDS["coupled"], **RANDOM), WORLD.Split(WORLD.rank > 0)
    on_part = parbem.solve(case, comm=part) if WORLD.rank > 0 else None
    part.Free()
    on_all = parbem.solve(case)
    if on_part is not None:
        assert on_part.summary["ranks"] == WORLD.size - 1
        assert relative_error(on_part.probes.modes, on_all.probes.modes) < 1e-8


def test_bad_data_on_one_rank_is_raised_on_all():
    with pytest.raises(parbem.InputError, match=r"boundary\[1\].data is nan"):
        parbem.solve(ball(2, SOFT | {"data": "where(t > 2, sqrt(0.9 - x), 0)"}))


def test_an_exception_on_the_last_rank_is_raised_on_all(monkeypatch):
    if WORLD.rank == WORLD.size - 1:
        monkeypatch.setattr(Load, "at", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        parbem.solve(ball(1))


@pytest.mark.parametrize("groups", [1, 2])
def test_a_solve_that_does_not_converge_is_raised_on_all(groups):
    options = ["-parbem_step_ksp_max_it", "1", "-parbem_step_pc_type", "none"]
    with pytest.raises(parbem.SolveError, match="did not converge"):
        parbem.solve(ball(2, **RANDOM), petsc_options=options, mode_groups=groups)


def test_the_leader_s_result_reaches_everyone():
    np.testing.assert_array_equal(Team(WORLD).on_leader(lambda: np.arange(3) + WORLD.rank), [0, 1, 2])


@pytest.mark.slow
def test_solves_leak_nothing():
    grown, *counts = leaks(200 if WORLD.size == 2 else 12)
    assert grown < 20e6
    assert max(counts) <= 0


def test_a_run_is_extended_when_only_one_rank_has_a_material(tmp_path):
    """All ranks must replay the same steps, whichever of them remember any."""
    walls, folder = [lined() | {"where": "x + y + z < -1.6"}, HARD], WORLD.bcast(tmp_path)
    case = ball(2, walls, materials=porous(15, 0.3), incident=plane("sin(t) * (1 - exp(-(max(t - 1, 0) / 3)**4))"))
    parbem.solve(case.replace(time={"end": 20}), folder)
    extended = assert_as_on_one_rank(case.replace(time={"end": 24}), out=folder, resume=True)
    assert extended.summary["resumed_at_step"] == 100


@pytest.mark.parametrize(("kind", "groups"), [("soft", 2), ("coupled", 1)])
def test_responses_and_their_maps(kind, groups):
    waves = plane("a * excitation") + point([0, 3, 0], "excitation")
    maps = [{"frequency": 0.1}, {"corner": [-3, -3, 0], "sides": [[6, 0, 0], [0, 6, 0]], "shape": [2, 2], "limit": 0}]
    tables = {"random": RANDOM["random"], "chaos": {"degree": 1}, "far_field": {}, "maps": maps}
    case = swept(ball(1, KINDS[kind]), [0.5, 1.0], incident=waves, **tables)
    together, alone = parbem.solve(case, mode_groups=groups), parbem.solve(case, comm=MPI.COMM_SELF)
    assert together.summary["steps"] == alone.summary["steps"]
    for ours, theirs in zip(together.responses.values(), alone.responses.values(), strict=True):
        assert relative_error(ours.far_field.modes, theirs.far_field.modes) < 1e-7
        np.testing.assert_allclose(ours.power.statistics, theirs.power.statistics, atol=1e-6)
    for ours, theirs in zip(together.maps, alone.maps, strict=True):
        np.testing.assert_allclose(ours.q95, theirs.q95, atol=1e-5)


def test_maps_of_a_runs_own_sound():
    maps = [{}, {"corner": [-3, -3, 0], "sides": [[6, 0, 0], [0, 6, 0]], "shape": [2, 2], "band": 0.25}]
    case = ball(1, HARD, maps=maps, chaos={"degree": 1}, **RANDOM)
    for ours, theirs in zip(parbem.solve(case).maps, parbem.solve(case, comm=MPI.COMM_SELF).maps, strict=True):
        np.testing.assert_allclose([ours.mean, ours.std], [theirs.mean, theirs.std], atol=1e-5)


HALF_BOX = part_of(cube(2), np.flatnonzero((cube(2).centroids[:, [0, 2]] > 0).all(axis=1)))[0]
REAL_SCENES = {
    "a half hull with a source on it": lambda: ball(
        2,
        KINDS["absorbing"],
        mesh=as_mesh(HALF_BOX) | {"symmetry": ["x"]},
        ground={"z": 0, "condition": "soft"},
        incident=point([1, 0, 0.5], "a * t**2 * exp(-t)"),
        random=RANDOM["random"],
    ),
    "a surveyed screen that moves": lambda: circle(
        2,
        lined() | {"velocity": "exp(-((t - 4 - a) / 0.8)**2)"},
        mesh={"polyline": [[5e6, 0], [5e6 + 2, "1 + a"]], "max_edge": 0.04},
        materials=porous(15, 0.3),
        incident=[],
        probes={"points": [[5e6, 3]]},
        random=RANDOM["random"],
        chaos={"degree": 1},
    ),
}


@pytest.mark.parametrize("name", REAL_SCENES)
def test_half_models_free_surfaces_and_distant_scenes(name):
    case = REAL_SCENES[name]()
    together, alone = parbem.solve(case), parbem.solve(case, comm=MPI.COMM_SELF)
    assert relative_error(together.probes.modes, alone.probes.modes) < 1e-7


@pytest.mark.parametrize("history", ["direct", "fft"])
@pytest.mark.slow
def test_a_quarter_model_under_an_oblique_wave(history):
    quarter = part_of(cube(3), np.flatnonzero((cube(3).centroids[:, :2] > 0).all(axis=1)))[0]
    tables = {"materials": porous(15, 0.3), "solver": {"history": history}, "time": {"end": 8, "step": 0.2}}
    case = ball(1, lined(), mesh=as_mesh(quarter) | {"symmetry": ["x", "y"]}, incident=point([-2, 1, 2]), **tables)
    assert assert_as_on_one_rank(case, 1e-5).summary["symmetry_parts"] == 4
