"""Clarity, and the decay of a room beyond the end of its run."""

import json
from itertools import product

import numpy as np
import pytest
from cases import HARD, absorbing, point, uniform
from scipy import signal

import parbem
from parbem.chaos.basis import Chaos
from parbem.chaos.expansion import Expansion
from parbem.levels.analysis import Analysis
from parbem.levels.decay import decay

SPEED, RATE = 343.0, 4000
SIZE, SOURCE, PROBE = np.array([4, 2.7]), np.array([0.5, 0.6]), np.array([2.6, 1.9])


def pressure_of(values):
    return Expansion(Chaos({}, 0), np.eye(1), values[:, None, None])


def decay_of(values, shorter=None):
    """Return the decay of a pressure at one point, which is sampled at RATE."""
    times = np.arange(len(values)) / RATE
    return decay(pressure_of(values), times, Analysis("auto", 0, 300, 300), 0.0, 1.0, np.zeros_like, shorter)


@pytest.mark.parametrize("drift", [0, 1])
@pytest.mark.parametrize("seed", range(4))
def test_clarity_is_split_before_the_band_filter(seed, drift):
    """The response is synthetic noise after a direct sound. The drift is a sealed room's step and ramp."""
    times = np.arange(0, 2, 1 / RATE)
    audible = signal.butter(2, 40, "highpass", fs=RATE, output="sos")
    values = np.random.default_rng(seed).normal(size=len(times)) * 10 ** (-3 * times / 0.7)
    values[0] = 20
    values = signal.sosfilt(audible, values)
    rise = drift * (1 - np.exp(-5 * times) + 2 * times)
    found = decay_of(np.pad(values + rise, (100, 0)))
    for nominal, centre in ((63, 10**1.8), (125, 10**2.1), (250, 10**2.4)):
        octave = signal.butter(3, centre * 10 ** np.array([-0.15, 0.15]), "bandpass", fs=RATE, output="sos")
        early, late = (np.sum(signal.sosfilt(octave, values * part) ** 2) for part in (times < 0.08, times >= 0.08))
        band = list(found.frequencies).index(nominal)
        assert found.c80.mean[band, 0] == pytest.approx(10 * np.log10(early / late), abs=0.15)


def box(wall, **tables):
    usual = {
        "mesh": {"polyline": (SIZE * [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]).tolist(), "air": "inside"},
        "response": {"frequencies": {"low": 40, "high": 100, "count": 8}},
        "boundary": [wall],
        "incident": point(SOURCE, "excitation"),
        "probes": {"points": [PROBE]},
    }
    return parbem.Case(**usual | tables)


def decay_of_the_modes(alpha, width):
    """Return the decay of the rectangle's modes, with their damping to first order in the admittance."""
    times = np.arange(-0.02, 4, 1 / RATE)
    values = np.zeros(len(times))
    for orders in np.array(list(product(range(8), repeat=2))[1:]):
        omega, weights = SPEED * np.pi * np.linalg.norm(orders / SIZE), np.where(orders > 0, 2, 1)
        size = np.prod(weights * np.cos(orders * np.pi * PROBE / SIZE) * np.cos(orders * np.pi * SOURCE / SIZE)) / omega
        values += size * np.exp(-SPEED * alpha * np.sum(weights / SIZE) * times) * np.sin(omega * times) * (times > 0)
    pulse = np.exp(-((np.arange(-80, 81) / RATE / width) ** 2))
    return decay_of(np.convolve(values, pulse, "same"))


@pytest.mark.parametrize("scheme", ["spline", "galerkin"])
def test_a_short_run_gives_the_decay_of_the_exact_modes(scheme):
    result = parbem.solve(box(absorbing(0.012), solver={"time_scheme": scheme}))
    found, exact = result.decay, decay_of_the_modes(0.012, result.summary["excitation"]["width"])
    ours, theirs = (list(one.frequencies).index(63) for one in (found, exact))
    assert result.times[-1] < 0.4 * exact.t30.mean[theirs, 0] and found.limits[ours, 0] == ""
    for name in ("t20", "t30", "edt"):
        assert getattr(found, name).mean[ours, 0] == pytest.approx(getattr(exact, name).mean[theirs, 0], rel=0.03)
    assert found.c80.mean[ours, 0] == pytest.approx(exact.c80.mean[theirs, 0], abs=0.3)
    is_compensated = result.summary["time_scheme"] == "galerkin"
    assert (found.compensation[ours, 0] > 0.05) == is_compensated
    assert any("taken out of the decay times" in warning for warning in result.summary["warnings"]) == is_compensated


@pytest.mark.slow
def test_each_sample_of_a_random_room_is_continued():
    result = parbem.solve(box(absorbing("a"), random={"a": uniform(0.04, 0.05)}, chaos={"degree": 4}))
    band, width = list(result.decay.frequencies).index(63), result.summary["excitation"]["width"]
    ends = (decay_of_the_modes(alpha, width) for alpha in (0.0495, 0.0405))
    expected = [one.t20.mean[list(one.frequencies).index(63), 0] for one in ends]
    assert result.decay.t20.quantile([0.05, 0.95])[:, band, 0] == pytest.approx(expected, rel=0.04)


def test_blanks_are_warned_of(tmp_path, caplog):
    result = parbem.solve(box(HARD), tmp_path)
    assert np.isnan(result.decay.t30.mean[list(result.decay.frequencies).index(63), 0])
    warnings = json.loads((tmp_path / "summary.json").read_text())["warnings"]
    (warning,) = (line for line in warnings if "63" in line and "blanks for T20, T30" in line)
    assert warning in caplog.text


def test_continuations_that_differ_are_marked():
    times = np.arange(0, 2, 1 / RATE)
    whole = np.sin(250 * np.pi * times) * 10 ** (-3 * times)
    for factor, limit in ((1.01, ""), (1.2, "duration")):
        shorter = pressure_of(whole * 10 ** (3 * (1 - factor) * times))
        found = decay_of(whole, shorter)
        assert found.limits[list(found.frequencies).index(125), 0] == limit
