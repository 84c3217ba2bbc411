"""shape = "box"."""

import numpy as np
import pytest
from cases import HARD, absorbing, gauss_statistics, point, uniform
from exact import relative_error

import parbem
from parbem.studies.forecast import forecast_case


def room(size, **tables):
    usual = {
        "mesh": {"shape": "box", "size": size, "air": "inside"},
        "boundary": [absorbing(0.05)],
        "incident": point([0.3] * len(size), "excitation"),
        "probes": {"points": [[1.5, 1, 0.7][: len(size)]]},
        "response": {"frequencies": [40, 60]},
    }
    return parbem.Case(**usual | tables)


def test_it_starts_at_the_origin_and_has_the_groups_of_the_cube():
    case = room([4000, 3000, 2400]).replace(mesh={"unit": "mm", "max_edge": 0.5})
    found = forecast_case(case, 1, 1)
    assert found["bounds"] == [[0, 0, 0], [4, 3, 2.4]] and found["volume"] == pytest.approx(28.8)
    assert 0.4 < found["edge"]["longest"] <= 0.5 and not found["repairs"][1:]
    centres = {group["name"]: group["centre"] for group in found["groups"]}
    assert list(centres) == ["left", "right", "front", "back", "bottom", "top"]
    assert centres["right"] == pytest.approx([4, 1.5, 1.2]) and centres["top"] == pytest.approx([2, 1.5, 2.4])


def test_its_cells_follow_the_frequency():
    found = forecast_case(room([4, 3, 2.4], response={"frequencies": [100, 200]}), 1, 1)
    assert 200 < found["highest_frequency"] < 330 and not found["warnings"]


@pytest.mark.parametrize("size", [[2, 1.5], [2, 1.5, 1.2]])
def test_a_piston_in_a_hard_box_makes_a_standing_wave(size):
    piston = HARD | {"group": "left", "velocity": "excitation / (rho * c)"}
    probes = parbem.solve(room(size, boundary=[piston, HARD], incident=[])).response.probes
    k = 2 * np.pi * probes.frequencies / 343
    assert relative_error(probes.mean[:, 0], -1j * np.cos(0.5 * k) / np.sin(2 * k)) < 0.005


@pytest.mark.slow
def test_a_side_may_be_random():
    piston = HARD | {"group": "left", "velocity": "excitation / (rho * c)"}
    tables = {"boundary": [piston, HARD], "incident": [], "random": {"a": uniform(1.9, 2.1)}, "chaos": {"degree": 2}}
    probes = parbem.solve(room(["a", 1.5], **tables)).response.probes
    k = 2 * np.pi * probes.frequencies / 343
    mean, std = gauss_statistics(lambda a: np.cos(k * (a - 1.5)) / np.sin(k * a), 1.9, 2.1)
    assert relative_error(probes.mean[:, 0], -1j * mean) < 0.005 and relative_error(probes.std[:, 0], std) < 0.02


@pytest.mark.parametrize(
    ("mesh", "words"),
    [
        ({"shape": "box"}, "belong together"),
        ({"shape": "cube", "size": [1, 1, 1]}, "belong together"),
        ({"shape": "box", "size": [1, 1, 1], "level": 2}, "max_edge"),
        ({"shape": "box", "size": [1, 0, 1]}, "must be positive"),
        ({"shape": "box", "size": [4000, 3000, 2400]}, "Its size is in m"),
    ],
)
def test_what_is_no_box_is_refused(mesh, words):
    with pytest.raises(parbem.InputError, match=words):
        parbem.solve(room([2, 2, 2], mesh=mesh))
