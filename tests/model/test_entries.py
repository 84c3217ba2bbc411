"""Boundary entries, sources and shapes as users write them."""

import unicodedata

import numpy as np
import pytest
from cases import HARD, PULSE, absorbing, as_mesh, ball, circle, field, fixed, lined, point, porous, swept, uniform
from exact import relative_error

import parbem
from parbem.case.case import to_json
from parbem.errors import InputError
from parbem.mesh.shapes import cube
from parbem.storage.legacy import stored_case
from parbem.studies.forecast import forecast_case

STRIP = {"mesh": {"polyline": [[-1, 0], [1, 0]], "max_edge": 0.2}, "incident": []}
AROUND = {"points": [[0.5, 2], [0.5, -2]]}


@pytest.mark.parametrize("motion", ["acceleration", "velocity", "displacement"])
def test_a_hard_acoustic_screen_moves_as_a_neumann_one(motion):
    acoustic, neumann = (
        parbem.solve(circle(2, wall | {motion: PULSE}, probes=AROUND, **STRIP)).probes for wall in (absorbing(0), HARD)
    )
    assert relative_error(acoustic.mean, neumann.mean) < 1e-3


@pytest.mark.parametrize("wall", [absorbing(0.4), absorbing("a"), lined()], ids=["absorbing", "random", "lined"])
def test_a_moving_screen_is_a_dipole_whatever_covers_it(wall):
    keys = {"random": {"a": uniform(0.1, 0.5)}, "chaos": {"degree": 1}, "materials": porous(3.0, 0.2)}
    front, back = parbem.solve(circle(2, wall | {"velocity": PULSE}, probes=AROUND, **STRIP, **keys)).probes.mean.T
    assert np.abs(front).max() > 0.01 and relative_error(-back, front) < 1e-6


def test_back_data_holds_the_back_still():
    one_sided = absorbing(0) | {"acceleration": PULSE, "back_data": 0}
    front, back = parbem.solve(circle(2, one_sided, probes=AROUND, **STRIP)).probes.mean.T
    assert front.max() > 0 and back.max() > 0.3 * front.max()


def test_an_entry_with_no_cell_is_reported_and_each_is_listed():
    in_millimetres = [{"where": "hypot(y, z) < 500", "acceleration": PULSE}, HARD]
    found = forecast_case(ball(1, in_millimetres, mesh=as_mesh(cube(1).scaled(1e3)) | {"unit": "mm"}), 1, 1)
    assert any("boundary[2] takes no cell" in warning and "metres" in warning for warning in found["warnings"])
    top, rest = forecast_case(
        ball(1, [{"where": "z > 0.99"} | HARD, HARD], mesh=as_mesh(cube(1)) | {"grade": False}), 1, 1
    )["entries"]
    assert (top["triangles"], top["area"], rest["area"]) == (8, pytest.approx(4), pytest.approx(20))
    assert np.allclose([top["centre"], rest["centre"]], [[0, 0, 1], [0, 0, -0.2]])


def test_the_condition_follows_from_the_other_keys():
    entries = [{"material": "carpet"}, {"alpha": 0.1, "velocity": 1}, {"acceleration": PULSE}]
    assert [entry.condition for entry in ball(1, entries).boundary] == ["acoustic", "acoustic", "neumann"]
    with pytest.raises(InputError, match="condition: is missing"):
        ball(1, {"data": 1})


def test_names_of_sources():
    def named(name):
        return swept(ball(1), [1], incident=[point([3, 0, 0], "excitation")[0] | {"source": name}]).incident[0].source

    assert named(unicodedata.normalize("NFD", "Hochtöner L+R")) == "Hochtöner L+R"
    assert named("स्रोत (1)") == "स्रोत (1)"
    for formula in ("+1", "=A1", "a<b", "-x"):
        with pytest.raises(InputError, match="short name"):
            named(formula)


def test_a_field_of_mean_zero_may_be_the_only_source():
    def response(offset):
        wall = HARD | {"acceleration": f"({offset} + w) * excitation"}
        return parbem.solve(swept(circle(2, wall, incident=[], random={"w": field(1.5)}), [0.5, 1])).response.probes

    alone, offset = response(0), response(1)
    assert np.abs(alone.mean).max() < 1e-9 * alone.std.max()
    assert relative_error(alone.std, offset.std) < 5e-3


def test_a_polyline_with_a_random_coordinate(tmp_path):
    barrier = {"polyline": [[0, 0], ["0.2 * (h - 2)", "h"], [0.6, "h + lip"]], "max_edge": 0.15}
    keys = {"ground": {"y": 0}, "incident": point([-2, 0.5]), "probes": {"points": [[2, 1]]}, "define": {"lip": 0.3}}
    case = circle(2, HARD, mesh=barrier, random={"h": uniform(1.8, 2.2)}, chaos={"degree": 2}, **keys)
    case = case.replace(time={"end": 12, "step": 0.15})
    parbem.solve(case, tmp_path)
    probes = parbem.open(tmp_path).probes
    low, high = (parbem.solve(fixed(case, h=height)).probes.mean for height in (1.85, 2.15))
    assert relative_error(probes.realisation(h=2.15) - probes.realisation(h=1.85), high - low) < 0.05
    with pytest.raises(InputError, match="ground swallows"):
        parbem.solve(case.replace(random={"h": uniform(-0.5, 2.2)}))


@pytest.mark.parametrize(
    ("span", "last"),
    [
        ({"per_octave": 3}, [800, 1000]),
        ({"step": 400}, [900, 1000]),
        ({"step": 299}, [698, 1000]),
        ({"step": 2e3}, [100, 1000]),
    ],
)
def test_a_range_reaches_its_high_end_unless_it_is_stored_from_before(span, last):
    case = swept(ball(1), [1], response={"frequencies": {"low": 100, "high": 1000} | span})
    assert case.response.hertz[-2:] == pytest.approx(last)
    assert stored_case(to_json(case)).response.hertz[-1] == 1000
    stored = stored_case(to_json(case).replace(f', "format_version": {case.format_version}', "")).replace(
        time={"step": 1e-4}
    )
    assert stored.response.hertz[-1] < 1000
