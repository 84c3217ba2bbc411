"""The spline time scheme as a whole: hard walls do not absorb, and nothing grows."""

import exact
import kicks
import numpy as np
import pytest
from cases import HARD, ROOT, SOFT, absorbing, as_mesh, ball, circle
from exact import relative_error

import parbem
from parbem.mesh import shapes
from parbem.mesh.surface import Surface
from parbem.numerical_damping import numerical_admittance

KINDS = [("single-layer", SOFT, np.inf), ("hypersingular", HARD, 0), ("acoustic", HARD, 0), ("acoustic", SOFT, np.inf)]
KINDS += [(formulation, absorbing(0.3), 0.3) for formulation in ("acoustic", "second-kind")]
INSIDE = {"mesh": {"air": "inside"}}


@pytest.mark.parametrize(("formulation", "boundary", "alpha"), KINDS)
def test_the_circle_converges_beyond_second_order(formulation, boundary, alpha):
    errors = []
    for level in (2, 3):
        result = parbem.solve(circle(level, boundary, solver={"formulation": formulation}))
        assert result.summary["time_scheme"] == "spline"
        probes = result.probes
        errors.append(relative_error(probes.scattered.mean, exact.circle(probes.points, probes.times, alpha)))
    assert errors[1] < errors[0] / 5.5


def duct(length, width, angle, scheme="spline"):
    """Return a plane wave's level at the far end of a hard duct, truly 0 dB, and its limit, at θ = `angle`."""
    walls = [[0, 0], [length, 0], [length, width], [0, width], [0, 0]]
    case = parbem.Case(
        mesh={"polyline": walls, "max_edge": 0.5, "air": "inside"},
        medium={"sound_speed": 1, "density": 1},
        time={"step": 0.3},
        response={"frequencies": [angle / 0.3 / (2 * np.pi)]},
        boundary=[
            HARD | {"where": "x < 1e-6", "velocity": "excitation"},
            absorbing(1) | {"where": f"x > {length - 1e-6}"},
            HARD,
        ],
        probes={"points": [[0.97 * length, width / 2]]},
        solver={"time_scheme": scheme},
    )
    probes = parbem.solve(case).response.probes
    return 20 * np.log10(abs(probes.mean.item())), probes.limits.item()


@pytest.mark.slow
def test_a_long_hard_duct_carries_its_wave_to_the_end():
    assert duct(40, 1, 0.4) == (pytest.approx(0, abs=0.2), "")


@pytest.mark.slow
def test_the_loss_of_galerkin_in_a_duct_is_predicted_and_marked():
    """A plane wave between two walls decays by α/width nepers a metre."""
    expected = -20 / np.log(10) * numerical_admittance("galerkin", 0.6, np.array(0.4)) * 0.97 * 40
    assert duct(40, 1, 0.4, "galerkin") == (pytest.approx(expected, rel=0.2), "damping")


def test_a_thin_hard_plate_keeps_the_scheme_and_falls_silent():
    plate = Surface(shapes.cube(2).vertices * [1, 1, 0.01], shapes.cube(2).cells)
    result = kicks.kicked(plate, "hypersingular", 0, 0.5, 300)
    assert result.summary["time_scheme"] == "spline" and kicks.growth_of(result) < 1


@pytest.mark.parametrize("history", ["direct", "fft"])
@pytest.mark.parametrize("courant", [0.5, 1.2])
@pytest.mark.slow
def test_a_flat_lossless_room_does_not_grow(history, courant):
    room = Surface(shapes.cube(2).vertices * [1, 1, 0.15], shapes.cube(2).cells)
    assert kicks.late_growth(room, "acoustic", 0, courant, 1500, INSIDE, history=history) < 1


def test_a_run_that_is_extended_far_goes_on_where_it_ended(tmp_path):
    case = ball(1, mesh=as_mesh(shapes.cube(1)))
    steps = parbem.solve(case, tmp_path).summary["steps"]
    longer = case.replace(time={"end": 90})
    extended = parbem.solve(longer, tmp_path, resume=True)
    assert extended.summary["resumed_at_step"] == steps
    assert relative_error(extended.probes.mean, parbem.solve(longer).probes.mean) < 1e-9


@pytest.mark.slow
def test_the_expansion_chamber_has_the_transmission_loss_of_plane_waves():
    """The evanescent modes at the steps in width, which the theory leaves out, matter more as the frequency rises."""
    result = parbem.solve(parbem.Case.load(ROOT / "examples/expansion-chamber.toml"))
    probes = result.response.probes
    wavenumbers = 2 * np.pi * probes.frequencies / result.case.medium.sound_speed
    expected = 10 * np.log10(1 + (4 - 1 / 4) ** 2 * np.sin(0.6 * wavenumbers) ** 2 / 4)
    errors = np.abs(-20 * np.log10(np.abs(probes.mean[:, 0])) - expected)
    assert probes.resolved.all()
    assert all("the decay times" in warning for warning in result.summary["warnings"])
    assert errors[probes.frequencies <= 200].max() < 0.2 and errors.max() < 0.7
