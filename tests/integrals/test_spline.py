"""The lags of the spline time scheme, and the passivity that makes it stable."""

from dataclasses import replace

import numpy as np
import pytest
from cases import moved, together
from lags import all_lags, dense
from scipy.linalg import eigvalsh
from scipy.special import erfc

from parbem.mesh.grading.grade import Grading, graded
from parbem.mesh.repairs.repair import repair
from parbem.mesh.shapes import circle, cube, polylines
from parbem.mesh.surface import Surface
from parbem.numerical_damping import passive_derivative
from parbem.operators.boundary import Boundary

ANGLES = (0.06, 0.1, 0.2, 0.3, 0.45, 0.7, 1, 1.5, 2.2, 3.1)
# The tails of a cross-section are summed this far, under a smooth window.
TAIL = 2400


def box(*half):
    return Surface(cube(2).vertices * half, cube(2).cells)


def tube(radius=0.25, length=2.0, around=8, along=12):
    angle, height = np.meshgrid(np.arange(around) * 2 * np.pi / around, np.linspace(0, length, along + 1))
    here = np.arange(around * along)
    beside = here - here % around + (here + 1) % around
    cells = np.hstack([[here, beside, beside + around], [here, beside + around, here + around]]).T
    return Surface(np.stack([radius * np.cos(angle), radius * np.sin(angle), height], 2).reshape(-1, 3), cells)


def graded_cube():
    body = cube(2)
    return Surface(np.sign(body.vertices) * (1 - (1 - abs(body.vertices)) ** 2.5), body.cells)


def room_on_the_ground():
    """Four walls and a ceiling, which face inward."""
    body = box(1, 0.7, 0.5)
    used, cells = np.unique(body.cells[body.normals[:, 2] > -0.5, ::-1], return_inverse=True)
    return Surface(body.vertices[used], cells.reshape(-1, 3), ground=-0.5)


def channel(length=20):
    """A rectangle in cross-section that is two segments wide."""
    side = np.array([*([x, 0] for x in range(length + 1)), [length, 1]], float)
    return repair(polylines([np.vstack([side, [length, 2] - side, side[:1]])])).surface


def operators(boundary):
    linears = boundary.linears(~boundary.surface.rim)
    kinds = boundary.single_layer(), boundary.double_layer(linears), boundary.hypersingular(linears)
    return [replace(one, precision=np.float64) for one in kinds]


def least_eigenvalue(surface, courant):
    """Return the least eigenvalue of the Hermitian part of [[V∂t, −K], [K′, W/∂t]] over the lumped mass, at any θ."""
    boundary = Boundary(surface, courant * surface.typical_edge, 10**4, "spline")
    dimension, free = surface.shape.dimension, np.flatnonzero(~surface.rim)
    if dimension == 3:
        v, k, w = map(dense, operators(boundary))
    else:
        window = erfc((np.arange(TAIL) - 0.6 * TAIL) / (0.08 * TAIL))[:, None, None] / 2
        v, k, w = (window * all_lags(one, TAIL) for one in operators(boundary))
    areas = boundary.surface.areas
    scale = np.append(areas, np.bincount(surface.cells.ravel(), areas.repeat(dimension))[free] / dimension) ** -0.5
    least = np.inf
    for z in np.exp(-1j * np.array(ANGLES)):
        single, double, hyper = (np.tensordot(z ** np.arange(len(lags)), lags, 1) for lags in (v, k, w))
        double, hyper = double[:, free], hyper[free[:, None], free]
        air = np.block([[single * (1 - z), -double], [double.T, hyper / (1 - z)]]) * scale * scale[:, None]
        least = min(least, eigvalsh((air + air.conj().T) / 2, subset_by_index=(0, 0))[0])
    return least


SURFACES = {
    "plate": lambda: box(1, 1, 0.03),
    "slab": lambda: box(1, 1, 0.3),
    "tube": tube,
    "graded cube": graded_cube,
    "room on the ground": room_on_the_ground,
    "rows at a slit": lambda: graded(replace(tube(0.5, 0.6, 8, 2), ground=-0.002), Grading(np.zeros((0, 3))))[0],
}


@pytest.mark.parametrize("courant", [0.6, *(pytest.param(c, marks=pytest.mark.slow) for c in (0.1, 0.2, 0.35, 1.2, 5))])
@pytest.mark.parametrize("name", SURFACES)
def test_the_air_is_passive(name, courant):
    assert least_eigenvalue(SURFACES[name](), courant) > -1e-7


@pytest.mark.parametrize("courant", [0.2, 0.6, 1.2, 5])
@pytest.mark.slow
def test_the_air_is_passive_in_cross_section(courant):
    assert least_eigenvalue(channel(), courant) > -1e-6


@pytest.mark.parametrize("courant", np.geomspace(0.03, 10, 12))
def test_the_derivative_is_passive_and_of_second_order(courant):
    derivative = passive_derivative(courant)
    assert derivative(np.exp(-1j * np.linspace(0, np.pi, 2000))).real.min() > -1e-12
    coarse, fine = (abs(derivative(np.exp(-1j * angle)) - 1j * angle) for angle in (0.004, 0.002))
    assert coarse / fine == pytest.approx(8, rel=0.01)


def pieced_together(surface, stride, count, parts):
    """Return the lags of the B-splines of two degrees more, from the Galerkin lags of a step `parts` times shorter."""
    found = []
    for one in operators(Boundary(surface, stride / parts, parts * count + 40)):
        fine = all_lags(one, parts * count) if one.tail_nodes else dense(one)
        taps = np.ones(1)
        for _ in range(one.kind + 2):
            taps = np.convolve(taps, np.ones(parts) / parts)
        weights = np.zeros((count, len(fine)))
        for lag, (back, tap) in ((lag, pair) for lag in range(count) for pair in enumerate(taps)):
            if 0 <= (index := parts * (lag + 1) - 2 - back) < len(fine):
                weights[lag, index] = tap
        found.append(np.tensordot(weights, fine, 1) * float(parts) ** (one.kind - surface.shape.dimension))
    return found


@pytest.mark.parametrize(
    ("surface", "stride", "count"),
    [(cube(1), 0.7, 12), (together(circle(0), moved(circle(0), [55, 20])), 0.8, 95)],
    ids=["cube", "two circles far apart"],
)
@pytest.mark.slow
def test_the_lags_are_the_limit_of_a_shorter_steps(surface, stride, count):
    """The sums differ from the splines by the square of the shorter step, which extrapolation takes out."""
    coarse, fine = (pieced_together(surface, stride, count, parts) for parts in (8, 16))
    half = len(surface.cells) // 2
    for one, rough, close in zip(operators(Boundary(surface, stride, count + 40)), coarse, fine, strict=True):
        smoother = replace(one, smoother=2)
        lags = (all_lags(smoother, count + 40) if one.tail_nodes else dense(smoother))[:count]
        errors = np.abs((4 * close - rough)[: len(lags)] / 3 - lags)
        assert errors.max() < 2e-3 * np.abs(lags).max()
        assert errors[:, :half, half:].max() < 5e-3 * np.abs(lags[:, :half, half:]).max()


@pytest.mark.parametrize("surface", [cube(1), circle(1)], ids=["cube", "circle"])
def test_the_lags_come_a_step_sooner_with_the_first_one_predicted(surface):
    for one in operators(Boundary(surface, 0.3, 100, "spline")):
        plain = replace(one, extrapolation=(), far_beyond=np.inf)
        found, lags = (
            all_lags(own, 90) if one.tail_nodes else dense(own) for own in (replace(one, far_beyond=np.inf), plain)
        )
        if one.symmetric:
            lags = (lags + lags.swapaxes(1, 2)) / 2
        expected = lags[1:].copy()
        expected[: len(one.extrapolation)] += np.multiply.outer(one.extrapolation, lags[0])
        np.testing.assert_allclose(found[: len(expected)], expected, atol=1e-9 * np.abs(lags).max())


@pytest.mark.parametrize("steps", [1, 3, 7])
def test_a_short_run_has_the_first_lags_of_a_long_one(steps):
    short, long = (operators(Boundary(cube(1), 0.7, count, "spline")) for count in (steps, 40))
    for few, many in zip(map(dense, short), map(dense, long), strict=True):
        np.testing.assert_allclose(few, many[:steps], atol=1e-12)
