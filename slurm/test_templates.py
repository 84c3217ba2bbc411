"""Run by slurm/test."""

import getpass
import json
import os
import re
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from cases import ENVIRONMENT, ROOT, TOML, read_probes, run_command

CONFIGURATION = """
ClusterName=parbem
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={home}/munge.socket,cred_expire=10
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4200
PartitionName=all Nodes=ALL Default=YES
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.3)


class Slurm:
    def __init__(self, home):
        outside = {name: value for name, value in ENVIRONMENT.items() if not name.startswith(("SLURM_", "SBATCH_"))}
        self.environment = outside | {"SLURM_CONF": f"{home}/slurm.conf", "PARBEM_HOME": str(ROOT)}

    def __call__(self, *words, cwd=None, **settings):
        done = subprocess.run(words, cwd=cwd, env=self.environment | settings, capture_output=True, text=True)
        return done.stdout.strip() or done.stderr

    def submit(self, template, *words, cwd, flags=(), **settings):
        sizes = "--parsable", "--nodes=1", "--ntasks-per-node=2"
        job = self("sbatch", *sizes, *flags, ROOT / f"slurm/{template}.sbatch", *words, cwd=cwd, **settings)
        assert job.isdigit(), job
        return job

    def fact(self, job, name):
        return set(re.findall(rf"\b{name}=(\S+)", self("scontrol", "show", "job", job)))

    def finish(self, job):
        wait_for(lambda: self.fact(job, "JobState") <= {"COMPLETED", "FAILED", "TIMEOUT", "CANCELLED"}, 600)
        return self.fact(job, "JobState")


@pytest.fixture(scope="module")
def slurm():
    with tempfile.TemporaryDirectory(prefix="slurm-") as home, ExitStack() as daemons:
        facts = {
            "host": socket.gethostname().split(".")[0],
            "user": getpass.getuser(),
            "ports": [free_port(), free_port()],
        }
        Path(home, "slurm.conf").write_text(CONFIGURATION.format(home=home, **facts))
        Path(home, "munge.key").touch(0o600)
        Path(home, "munge.key").write_bytes(os.urandom(128))
        for name in ("state", "spool"):
            Path(home, name).mkdir()
        slurm = Slurm(home)

        def start(*words):
            daemon = subprocess.Popen(words, env=slurm.environment)
            daemons.callback(daemon.wait, 30)
            daemons.callback(daemon.terminate)

        files = (f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed", "log"))
        start("munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files)
        wait_for(Path(home, "munge.socket").exists, 10)
        start("slurmctld", "-D", "-c")
        start("slurmd", "-D")
        wait_for(lambda: slurm("sinfo", "--noheader", "--format=%T") == "idle", 60)
        yield slurm
        slurm("scancel", "--partition=all")


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def logs(folder):
    return "".join(path.read_text() for path in folder.glob("*.log"))


@pytest.mark.parametrize(("template", "groups"), [("rows", 1), ("groups", 2)])
def test_one_case(slurm, tmp_path, template, groups):
    (tmp_path / "a $case.toml").write_text(TOML)
    assert slurm.finish(slurm.submit(template, "a $case.toml", cwd=tmp_path, PARBEM_GROUPS="2")) == {"COMPLETED"}, logs(
        tmp_path
    )
    found = summary(tmp_path / "a $case.out")
    assert (found["ranks"], found["mode_groups"], found["threads"]) == (2, groups, 1)


@pytest.mark.parametrize(("launcher", "ranks"), [("srun --mpi=pmix", 2), ("mpirun", 1)])
def test_launchers_and_threads(slurm, tmp_path, launcher, ranks):
    (tmp_path / "a.toml").write_text(TOML)
    flags = f"--ntasks-per-node={ranks}", f"--cpus-per-task={2 // ranks}"
    job = slurm.submit("rows", "a.toml", cwd=tmp_path, flags=flags, PARBEM_LAUNCHER=launcher)
    assert slurm.finish(job) == {"COMPLETED"}, logs(tmp_path)
    assert [summary(tmp_path / "a.out")[key] for key in ("ranks", "threads")] == [ranks, 2 // ranks]


def test_an_array_of_cases(slurm, tmp_path):
    for name, end in ("a", 4), ("b", 6):
        (tmp_path / f"{name}.toml").write_text(TOML.replace("end = 8", f"end = {end}"))
    job = slurm.submit("array", "a.toml", "b.toml", cwd=tmp_path, flags=["--array=1-2"])
    assert slurm.finish(job) == {"COMPLETED"}, logs(tmp_path)
    assert [summary(tmp_path / f"{name}.out")["steps"] for name in "ab"] == [10, 15]


def test_a_failed_long_job_is_not_requeued(slurm, tmp_path):
    job = slurm.submit("long", "missing.toml", cwd=tmp_path)
    assert (slurm.finish(job), slurm.fact(job, "Restarts")) == ({"FAILED"}, {"0"})


def test_a_long_job_requeues_itself_before_its_time_limit(slurm, tmp_path):
    """Slurm looks at time limits every 30 s, so the run has to last longer than that."""
    (tmp_path / "a.toml").write_text(TOML.replace("end = 8", "end = 32000"))
    job = slurm.submit("long", "a.toml", cwd=tmp_path, flags=["--time=10"])
    wait_for(lambda: "Marching" in logs(tmp_path), 120)
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=2")
    wait_for(lambda: slurm.fact(job, "Restarts") == {"1"} or "Solved" in logs(tmp_path), 120)
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=+30")
    assert slurm.finish(job) == {"COMPLETED"}, logs(tmp_path)
    assert "Stopped by SIGUSR1" in logs(tmp_path)
    assert summary(tmp_path / "a.out")["resumed_at_step"] > 0
    (tmp_path / "b.toml").write_text(TOML)
    assert run_command("run", "b.toml", cwd=tmp_path).returncode == 0
    np.testing.assert_allclose(
        read_probes(tmp_path / "a.out")["mean"][:21], read_probes(tmp_path / "b.out")["mean"][:21], atol=1e-9
    )
