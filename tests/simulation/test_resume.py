"""Runs that are stopped, killed or extended."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import h5py
import numpy as np
import pytest
from cases import (
    ENVIRONMENT,
    KINDS,
    ROOT,
    SOFT,
    TOML,
    as_mesh,
    ball,
    command_line,
    plane,
    read_probes,
    run_command,
    stop_at,
    uniform,
)
from exact import relative_error

import parbem
from parbem.mesh.shapes import sphere

LONG = TOML.replace("end = 8", "end = 600").replace("exp(-((t - 4 - a) / 0.8)**2)", "sin(t - a) * (1 + erf(t - 4))")
# The command. From the step in HOLD on it crawls, until a signal ends it.
HELD = """
import os, sys, time
from parbem.cli.main import main
from parbem.marching.loop import Marcher

is_marching = [False]

def advance(self, load, advance=Marcher.advance):
    is_marching[0] = True
    time.sleep(0.2 * (self.step >= int(os.environ["HOLD"])))
    return advance(self, load)

Marcher.advance, sync = advance, os.fsync
if "SLOW" in os.environ:
    os.fsync = lambda file: sync(file) or time.sleep(float(os.environ["SLOW"]) * is_marching[0])
sys.exit(main())
"""
CORRECTED = {"solver": {"time_scheme": "corrected"}}
STORED = ROOT / "tests/stored"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_resumed_run_equals_an_unbroken_one(kind, tmp_path):
    case = ball(2, KINDS[kind], random={"a": uniform(0.2, 0.6)}, incident=plane("exp(-((t - 4 - a) / 0.8)**2)"))
    for share in (0.3, 0.55):
        with pytest.raises(KeyboardInterrupt):
            parbem.solve(case, tmp_path, resume=True, progress=stop_at(share))
        with pytest.raises(parbem.InputError, match="has not finished"):
            parbem.open(tmp_path)
    resumed, unbroken = parbem.solve(case, tmp_path, resume=True), parbem.solve(case)
    assert resumed.summary["resumed_at_step"] == 25
    assert relative_error(resumed.probes.scattered.modes, unbroken.probes.scattered.modes) < 1e-9
    assert resumed.summary.get("energy") == pytest.approx(unbroken.summary.get("energy"))


def test_a_finished_run_is_left_alone_or_extended_into_new_reduced_modes(tmp_path):
    case = ball(
        1,
        SOFT | {"data": "(t > 6) * (t - 6)**2 * exp(a - t)"},
        random={"a": uniform(0, 1)},
        time={"end": 5, "step": 0.4},
        chaos={"degree": 3},
    )
    assert parbem.solve(case, tmp_path, resume=True).summary["directions"] == 1
    stamps = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    parbem.solve(case, tmp_path, resume=True)
    assert stamps == {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    longer = case.replace(time={"end": 11})
    extended = parbem.solve(longer, tmp_path, resume=True)
    assert (extended.summary["directions"], extended.summary["resumed_at_step"]) == (2, 13)
    assert relative_error(extended.probes.modes, parbem.solve(longer).probes.modes) < 1e-9


def test_any_other_change_is_refused(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text)

    def case(delay=0.0):
        body = sphere(0)
        save(
            "a.obj",
            "".join(f"v {x} {y} {z}\n" for x, y, z in body.vertices)
            + "".join(f"f {a} {b} {c}\n" for a, b, c in body.cells + 1),
        )
        save("a.csv", "0,0\n4,1\n9,0\n")
        tables = {"mesh": {"file": tmp_path / "a.obj"}, "signals": {"mic": {"file": tmp_path / "a.csv"}}}
        return ball(0, SOFT | {"data": "mic"}, incident=plane(lambda t: np.exp(-((t - 4 - delay) ** 2))), **tables)

    def refused(changed, what):
        with pytest.raises(parbem.InputError, match=f"Cannot resume.*{what}"):
            parbem.solve(changed, tmp_path / "out", resume=True)

    parbem.solve(case(), tmp_path / "out")
    refused(case().replace(medium={"density": 2}), "medium.density has changed")
    refused(case().replace(time={"end": 5}), "has become earlier")
    refused(case(0.1), r"function of incident\[1\].signal")
    for name, old, new, what in ("a.csv", "4,1", "4,2", "signals.mic"), ("a.obj", "0.52", "0.53", "the mesh"):
        same = case()
        save(name, (tmp_path / name).read_text().replace(old, new))
        refused(same, what)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "case.toml").write_text(LONG)
    return parbem.solve(parbem.Case.load(folder / "case.toml")).probes.mean.T.ravel()


def start(folder, *words, ranks=1, hold=20, **settings):
    command = command_line("run", "case.toml", *words, ranks=ranks, program=("-c", HELD))
    options = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    return subprocess.Popen(command, cwd=folder, env=ENVIRONMENT | {"HOLD": str(hold)} | settings, **options)


def wait_for(run, words):
    assert any(words in line for line in run.stderr)


def steps_done(folder):
    with h5py.File(folder / "case.out/checkpoint.h5", locking=False) as file:
        return int(file["steps_done"][()])


def wait_for_steps(run, folder, count=1):
    while run.poll() is None:
        with suppress(OSError):
            if steps_done(folder) >= count:
                return
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("number", "ranks", "later"),
    [(signal.SIGTERM, 1, (3, 2)), (signal.SIGUSR1, 2, (1, 1)), (signal.SIGINT, 2, (2, 2))],
    ids=["TERM", "USR1", "INT"],
)
@pytest.mark.slow
def test_a_signal_leaves_a_checkpoint_for_any_layout(number, ranks, later, unbroken, tmp_path):
    (tmp_path / "case.toml").write_text(LONG)
    with start(tmp_path, ranks=ranks) as run:
        wait_for_steps(run, tmp_path)
        with pytest.raises(parbem.InputError, match="Another run is writing"):
            parbem.solve(ball(0), tmp_path / "case.out")
        run.send_signal(number)
        assert run.wait() != 0
    assert 0 < (kept := steps_done(tmp_path)) < 1500
    assert not (tmp_path / "case.out/summary.json").exists()
    done = run_command("run", "case.toml", "--resume", "--mode-groups", later[1], cwd=tmp_path, ranks=later[0])
    assert done.returncode == 0, done.stderr
    assert parbem.open(tmp_path / "case.out").summary["resumed_at_step"] in (kept, kept + (number == signal.SIGINT))
    assert relative_error(read_probes(tmp_path / "case.out")["mean"], unbroken) < 1e-8


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.slow
def test_a_slow_disk_loses_no_step(ranks, unbroken, tmp_path):
    """The launcher kills the ranks while they still wait for it."""
    (tmp_path / "case.toml").write_text(LONG)
    with start(tmp_path, ranks=ranks, hold=700, SLOW="60") as run:
        wait_for_steps(run, tmp_path, 701)
        run.terminate()
        with suppress(subprocess.TimeoutExpired):
            run.wait(4)
        run.kill()
    resumed = parbem.solve(parbem.Case.load(tmp_path / "case.toml"), tmp_path / "case.out", resume=True)
    assert resumed.summary["resumed_at_step"] >= 701
    assert relative_error(resumed.probes.mean.T.ravel(), unbroken) < 1e-8


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.slow
def test_steps_that_never_reached_the_disk_are_solved_again(ranks, unbroken, tmp_path):
    (tmp_path / "case.toml").write_text(LONG)
    with start(tmp_path, ranks=ranks, hold=100) as run:
        wait_for_steps(run, tmp_path, 100)
        run.send_signal(signal.SIGUSR1)
    if ranks == 1:
        with h5py.File(tmp_path / "case.out/checkpoint.h5", "r+") as file:
            file["steps_sure"][()], file["solution/single_layer"][50, 0, 3] = 10, 0.0
    else:
        data = bytearray((part := tmp_path / "case.out/checkpoint.parts/1").read_bytes())
        data[len(data) // 2 : len(data) // 2 + 64] = bytes(64)
        part.write_bytes(data)
    resumed = parbem.solve(parbem.Case.load(tmp_path / "case.toml"), tmp_path / "case.out", resume=True)
    assert 40 < resumed.summary["resumed_at_step"] < 60
    assert relative_error(resumed.probes.mean.T.ravel(), unbroken) < 1e-8


@pytest.mark.slow
def test_kills_at_seeded_moments_lose_nothing(unbroken, tmp_path):
    (tmp_path / "case.toml").write_text(TOML)
    earlier = parbem.solve(parbem.Case.load(tmp_path / "case.toml"), tmp_path / "case.out").probes.mean
    (tmp_path / "case.toml").write_text(LONG)
    random, kept = np.random.default_rng(7), 0
    for moment in (*np.sort(random.integers(1, 1000, 3)), "Evaluating", "Writing"):
        with start(tmp_path, *["--resume"] * (kept > 0), hold=1500 if isinstance(moment, str) else moment + 3) as run:
            if kept:
                message = next(line for line in run.stderr if line.startswith("Resuming after step"))
                assert int(re.sub(r"\D", "", message)) in (kept, kept + 1)
            wait_for(run, moment if isinstance(moment, str) else "Marching")
            if not isinstance(moment, str):
                wait_for_steps(run, tmp_path, moment)
            time.sleep(0.03 * random.random())
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
        found = parbem.open(tmp_path / "case.out").probes.mean
        assert np.array_equal(found, earlier) or relative_error(found.T.ravel(), unbroken) < 1e-8
        with suppress(FileNotFoundError):
            assert json.loads((tmp_path / "case.out/summary.json").read_text())["steps"] + 1 == len(found)
        if not (tmp_path / "case.out/checkpoint.h5").exists():
            break
        kept = steps_done(tmp_path)
        assert kept >= (1500 if isinstance(moment, str) else moment)
    assert run_command("run", "case.toml", "--resume", cwd=tmp_path).returncode == 0
    assert parbem.open(tmp_path / "case.out").summary["resumed_at_step"] in (kept, kept + 1)
    assert relative_error(read_probes(tmp_path / "case.out")["mean"], unbroken) < 1e-8


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.glob("*.h5")))
@pytest.mark.slow
def test_stored_files_of_each_version_open_and_continue(name, tmp_path, request):
    kind = name.partition("-")[0]
    shutil.copy(STORED / name, tmp_path / f"{kind}.h5")
    case = parbem.Case.load(STORED / "case.toml")
    if kind == "result":
        stored = parbem.open(tmp_path)
        assert relative_error(stored.field(stored.probes.points).modes, stored.probes.modes) < 0.02
    longer = case.replace(time={"end": 9})
    resumed = parbem.solve(longer, tmp_path, resume=True)
    assert resumed.summary["resumed_at_step"] > 0
    assert resumed.case.spectrum.window == ("hann" if name.endswith("-1.h5") else "auto")
    is_extended = any("can grow between walls" in warning for warning in resumed.summary["warnings"])
    assert is_extended == (resumed.summary["time_scheme"] == "corrected") == (name[-4] in "234")
    request.getfixturevalue("as_if_begun_earlier")
    first = {"mesh": {"smooth": False}, "solver": {"time_scheme": "galerkin"}}
    as_it_began = {"1": first, "5": {}}.get(name[-4], CORRECTED)
    assert relative_error(resumed.probes.modes, parbem.solve(longer.replace(**as_it_began)).probes.modes) < 1e-3


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.glob("radiator/*.h5")))
def test_a_stored_radiator_keeps_its_formulation(name, tmp_path):
    shutil.copy(STORED / "radiator" / name, tmp_path / f"{name.partition('-')[0]}.h5")
    case, can_ring = parbem.Case.load(STORED / "radiator/case.toml"), name.endswith("-1.h5")
    for end in (10, 12):
        longer = case.replace(time={"end": end})
        resumed = parbem.solve(longer, tmp_path, resume=True)
        assert resumed.summary["resumed_at_step"] > 0
        assert resumed.summary["formulation"] == ("hypersingular" if can_ring else "acoustic")
        assert any("can ring" in warning for warning in resumed.summary["warnings"]) == can_ring
    assert relative_error(resumed.surface().mean, parbem.solve(longer).surface().mean) < 0.02


@pytest.mark.parametrize("folder", sorted(STORED.glob("nodes/*/")), ids=lambda path: path.name)
def test_stored_studies_open_and_continue(folder, tmp_path, request):
    shutil.copytree(folder, out := tmp_path / "out")
    longer = parbem.Case.load(STORED / "nodes/case.toml").replace(time={"end": 9})
    if folder.name.startswith("result"):
        stored = parbem.open(out)
        assert relative_error(stored.field(stored.probes.points).std, stored.probes.std) < 0.02
    resumed = parbem.solve(longer, out, resume=True)
    assert resumed.summary["resumed_at_step"] > 0
    request.getfixturevalue("as_if_begun_earlier")
    assert relative_error(resumed.probes.std, parbem.solve(longer.replace(**CORRECTED)).probes.std) < 1e-3


def test_a_new_case_that_asks_for_the_corrected_scheme_gets_the_spline_and_an_old_one_keeps_it(tmp_path):
    case = parbem.Case.load(STORED / "case.toml").replace(**CORRECTED)
    assert parbem.solve(case, tmp_path / "new").summary["time_scheme"] == "spline"
    extended = parbem.solve(case.replace(time={"end": 9}), tmp_path / "new", resume=True).summary
    assert extended["time_scheme"] == "spline" and extended["resumed_at_step"] > 0
    shutil.copy(STORED / "checkpoint-3.h5", tmp_path / "checkpoint.h5")
    resumed = parbem.solve(case, tmp_path, resume=True).summary
    assert resumed["time_scheme"] == "corrected" and not any("can grow" in text for text in resumed["warnings"])


@pytest.mark.parametrize("kind", ["result", "checkpoint"])
def test_a_newer_version_is_refused(kind, tmp_path):
    shutil.copy(STORED / f"{kind}-1.h5", tmp_path / f"{kind}.h5")
    with h5py.File(tmp_path / f"{kind}.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(parbem.InputError, match=r"format version 99.*Upgrade"):
        parbem.solve(ball(0, mesh=as_mesh(sphere(0))), tmp_path, resume=True)
