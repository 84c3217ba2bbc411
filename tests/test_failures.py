"""Failures on one rank, sub-communicators, leaks, and progress in a log."""

import gc

import psutil
import pytest
from cases import absorbing, ball, run_command, uniform

import parbem
from parbem.cli.console import Voice

SABOTAGE = """
import sys
from importlib import import_module
from mpi4py import MPI
from parbem.cli.main import main

def fail(*_, **__):
    raise {error}("sabotage")

if MPI.COMM_WORLD.rank == {rank}:
    setattr(import_module("parbem.{module}").{owner}, "{name}", fail)
sys.exit(main())
"""


@pytest.mark.parametrize(
    ("rank", "module", "owner", "name", "error"),
    [
        (1, "case.setting", "Setting", "__init__", "RuntimeError"),
        (1, "operators.tiles", "Integrator", "plan", "MemoryError"),
        (1, "operators.packed", "TileSet", "apply", "RuntimeError"),
        (0, "marching.history", "History", "append", "KeyboardInterrupt"),
        (1, "operators.potentials", "Potential", "apply", "RuntimeError"),
        (0, "results.result", "Contents", "__init__", "RuntimeError"),
    ],
)
def test_an_exception_on_one_rank_ends_the_job_with_one_message(case_file, rank, module, owner, name, error):
    program = "-c", SABOTAGE.format(rank=rank, module=module, owner=owner, name=name, error=error)
    done = run_command("run", case_file, cwd=case_file.parent, ranks=2, program=program)
    assert (done.returncode, done.stderr.count("parbem: error")) == (1, 1), done.stderr
    assert not (case_file.parent / "case.out/summary.json").exists()


def leaks(solves):
    """Growth in bytes, open files, communicators and live PETSc objects."""
    from mpi4py import MPI
    from petsc4py import PETSc

    cases = [
        ball(0, absorbing(a), random={"a": uniform(1, 2)}, time={"end": 2.4, "step": 0.8}) for a in (1, "a", "a + t")
    ]

    def usage(count):
        for number in range(count):
            parbem.solve(cases[number % 3])
        alive = sum(isinstance(thing, PETSc.Object) and bool(thing) for thing in gc.get_objects())
        gc.collect()
        # MPI hands out the lowest free handle, so leaked communicators push these up.
        spare = [MPI.COMM_WORLD.Dup() for _ in range(20)]
        handle = max(comm.py2f() for comm in spare)
        for comm in spare:
            comm.Free()
        return psutil.Process().memory_info().rss, psutil.Process().num_fds(), handle, alive

    before = usage(15)
    return [late - early for early, late in zip(before, usage(solves), strict=True)]


def test_two_hundred_solves_leak_nothing():
    grown, *counts = leaks(200)
    assert grown < 20e6
    assert max(counts) <= 0


def test_without_a_terminal_progress_is_lines_with_the_time_remaining(monkeypatch, capsys):
    clock = iter(range(0, 1000, 6))
    monkeypatch.setattr("parbem.cli.console.time.monotonic", lambda: next(clock))
    voice = Voice()
    for share in (0, 0.5, 0.6, 0.7, 0.8):
        voice.progress("marching", share)
    expected = [
        "Marching in time",
        "Marching in time: 60%, about 24 s remaining",
        "Marching in time: 80%, about 12 s remaining",
    ]
    assert capsys.readouterr().err.splitlines() == expected


def test_ranks_outside_the_communicator_never_have_to_start_petsc(case_file):
    program = (
        "import parbem; from mpi4py import MPI; world = MPI.COMM_WORLD; part = world.Split(world.rank > 0)\n"
        "ranks = world.rank and parbem.solve(parbem.Case.load('case.toml'), comm=part).summary['ranks']\n"
        "assert world.allgather(ranks) == [0, 2, 2]"
    )
    done = run_command(cwd=case_file.parent, ranks=3, program=("-c", program))
    assert done.returncode == 0, done.stderr
