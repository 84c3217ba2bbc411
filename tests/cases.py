"""Small cases, and ways to run the command."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import parbem
from parbem.mesh.surface import Surface

ROOT = Path(__file__).parents[1]
PROBES = [[-2.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 1.5, 1.0]]
PULSE = "exp(-((t - 4) / 0.8)**2)"
SOFT, HARD = {"condition": "dirichlet"}, {"condition": "neumann"}
# Taken before MPI starts in this process, and adds settings that would confuse a nested mpirun.
ENVIRONMENT = dict(os.environ)
TOML = """
[mesh]
shape = "sphere"
level = 1
[medium]
sound_speed = 1
[time]
end = 8
step = 0.4
[random]
a = { distribution = "uniform", low = -0.3, high = 0.3 }
[chaos]
degree = 2
[[boundary]]
condition = "dirichlet"
[[incident]]
type = "plane"
direction = [1, 0, 0]
signal = "exp(-((t - 4 - a) / 0.8)**2)"
[probes]
points = [[2, 0, 0], [0, 2, 0]]
"""


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def absorbing(alpha):
    return {"condition": "acoustic", "alpha": alpha}


def lined(name="m"):
    return {"condition": "acoustic", "material": name}


def porous(resistivity, thickness=None):
    return {"m": {"model": "miki", "flow_resistivity": resistivity, "thickness": thickness}}


def point(position, signal=PULSE):
    return [{"type": "point", "position": list(position), "signal": signal}]


def plane(signal=PULSE):
    return [{"type": "plane", "direction": [1, 0, 0], "signal": signal}]


KINDS = {"soft": SOFT, "hard": HARD, "absorbing": absorbing(0.5), "coupled": absorbing("a")}


def ball(level=1, boundary=SOFT, **tables):
    """A plane pulse meets the unit sphere, with the speed of sound 1."""
    usual = {
        "mesh": {"shape": "sphere", "level": level},
        "medium": {"sound_speed": 1},
        "time": {"end": 9, "step": 0.8 / 2**level},
        "boundary": boundary if isinstance(boundary, list) else [boundary],
        "incident": plane(),
        "probes": {"points": PROBES},
    }
    return parbem.Case(**usual | tables)


def circle(level, boundary=SOFT, **tables):
    """The same in cross-section."""
    wave, points = plane()[0] | {"direction": [1, 0]}, [[-2, 0], [2, 0], [0, 1.5]]
    usual = {"mesh": {"shape": "circle", "level": level}, "incident": [wave], "probes": {"points": points}}
    return ball(level, boundary, **usual | tables)


def swept(case, wavenumbers, **tables):
    """The same scene, asked for its response."""
    waves = [wave.model_dump(exclude_unset=True) | {"signal": "excitation"} for wave in case.incident]
    table = case.model_dump(exclude_unset=True, exclude={"time"}) | {"incident": waves}
    frequencies = np.multiply(wavenumbers, case.medium.sound_speed / (2 * np.pi))
    return parbem.Case(**table | {"response": {"frequencies": frequencies}} | tables)


def as_mesh(surface):
    if surface.shape.dimension == 2:
        return {"polyline": surface.corners, "max_edge": surface.diagonal}
    return {"vertices": surface.vertices, "triangles": surface.cells}


def together(*parts):
    starts = np.cumsum([0] + [len(part.vertices) for part in parts])
    cells = [part.cells + start for part, start in zip(parts, starts, strict=False)]
    return Surface(np.vstack([part.vertices for part in parts]), np.vstack(cells))


def moved(surface, shift):
    return Surface(surface.vertices + shift, surface.cells)


def hidden_source(position):
    """Definitions of u, du/dt and du/dn for exact.monopole, to be used as boundary data."""
    offsets = [f"({name} - ({value}))" for name, value in zip("xyz", position, strict=True)]
    return {
        "r": f"hypot({', '.join(offsets)})",
        "u": "exp(-((t - r - 4) / 0.8)**2) / (4 * pi * r)",
        "ut": "-2 * (t - r - 4) / 0.8**2 * u",
        "un": f"-(ut + u / r) * ({offsets[0]} * nx + {offsets[1]} * ny + {offsets[2]} * nz) / r",
    }


def gauss_statistics(field, low, high, count=8):
    """Mean and standard deviation of field(value), for a uniform value."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    samples = np.array([field(low + (high - low) * (node + 1) / 2) for node in nodes])
    mean = np.average(samples, axis=0, weights=weights)
    return mean, np.sqrt(np.average((samples - mean) ** 2, axis=0, weights=weights))


def command_line(*words, ranks=1, program=("-m", "parbem")):
    launcher = [ENVIRONMENT.get("PARBEM_MPIRUN", "mpirun"), "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, sys.executable, *program, *map(str, words)]


def run_command(*words, cwd, ranks=1, program=("-m", "parbem"), **environment):
    return subprocess.run(
        command_line(*words, ranks=ranks, program=program),
        cwd=cwd,
        env=ENVIRONMENT | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )


def read_probes(folder):
    return np.genfromtxt(Path(folder, "probes.csv"), delimiter=",", names=True)


def stop_at(share):
    def progress(phase, done):
        if phase == "marching" and done > share:
            raise KeyboardInterrupt

    return progress


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def field(length, **more):
    return {"distribution": "field", "correlation_length": length, **more}


def fixed(case, **values):
    """The deterministic case of one draw."""
    table, fields = case.model_dump(exclude_unset=True, exclude={"chaos"}), {}
    for name in (name for name in case.random if np.ndim(values[name])):
        fields[name] = table["random"][name] | {"values": list(values.pop(name))}
    return parbem.Case(**table | {"random": fields, "define": values | table.get("define", {})})
