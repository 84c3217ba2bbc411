"""What a rank holds and sends with the FFT history on 2 to 16 ranks, and a model that is fitted to that.

The bytes are counted by Open MPI's monitoring, as the difference between a longer and a shorter run.
"""

import os
import re
import tempfile
from itertools import product
from pathlib import Path

import harness
import numpy as np
from scipy.optimize import nnls

LEVELS, RANKS, STEPS = (4, 5, 6), (2, 4, 8, 16), (24, 32)
WALL = 'condition = "dirichlet"\ndata = "t**3 * (1 + x)"'
TERMS = {"held": ("D³/P", "N/P", "√(N/P)", "N"), "sent": ("D³(P − 1)/P²", "N(P − 1)/P²", "√(N/P)", "N")}


def counted(level, steps, ranks):
    """The summary, and (rank, bytes or messages) of what is sent to others."""
    step, sent = 0.8 / 2**level, np.zeros((ranks, 2))
    case = harness.ball(level, step, steps * step, WALL, extra='solver.history = "fft"')
    with tempfile.TemporaryDirectory() as folder:
        settings = {"enable": "1", "enable_output": "3", "filename": f"{folder}/sent"}
        os.environ.update({f"OMPI_MCA_pml_monitoring_{name}": value for name, value in settings.items()})
        summary = harness.run(re.sub(r"(probes.points|incident) = .*", "", case), ranks, threads=1)
        lines = "".join(path.read_text() for path in Path(folder).glob("sent.*"))
    for sender, receiver, *counts in re.findall(r"^E\t(\d+)\t(\d+)\t(\d+) bytes\t(\d+) msgs", lines, re.M):
        sent[int(sender)] += np.array(counts, float) * (sender != receiver)
    return summary, sent


def rows(counts):
    for level, ranks in product(LEVELS, RANKS):
        (_, early), (summary, late) = (counted(level, steps, ranks) for steps in STEPS)
        (sent, messages), held = (late - early).T / np.ptp(STEPS), np.array(summary["rank_memory_bytes"]) - idle
        counts[summary["triangles"], ranks] = {"held": held.mean(), "sent": sent.mean()}
        megabytes = np.array([held.mean(), held.max(), sent.mean(), sent.max()]) / 1e6
        foretold = summary["estimated_memory_bytes"] / summary["peak_memory_bytes"]
        yield summary["triangles"], ranks, *megabytes, messages.max(), foretold


def terms(kind, cells, ranks):
    """The grid, the cells, their border with other ranks, and what is not shared. D is the grid's extent in steps."""
    share = 1 / ranks if kind == "held" else (ranks - 1) / ranks**2
    extent = 2.5 * np.sqrt(cells / 20) + 8
    return np.array([extent**3 * share, cells * share, np.sqrt(cells / ranks), cells])


def model(counts, kind):
    relative = np.array([terms(kind, *size) / count[kind] for size, count in counts.items()])
    factors = nnls(relative / relative.max(axis=0), np.ones(len(counts)))[0] / relative.max(axis=0)
    formula = " + ".join(f"{factor:.3g} {name}" for factor, name in zip(factors, TERMS[kind], strict=True) if factor)
    print(f"\nBytes {kind}: {formula}, within {np.abs(relative @ factors - 1).max():.0%}")
    for cells, ranks in (327_680, 2), (10**7, 1024):
        print(f"MB for {cells:,} triangles on {ranks} ranks:", (factors * terms(kind, cells, ranks) / 1e6).round(1))


os.environ.update(OMPI_MCA_mpi_yield_when_idle="1")
harness.warm_up('solver.history = "fft"')
idle, counts = min(counted(1, 4, 2)[0]["rank_memory_bytes"]), {}
print(f"A rank with next to no cells holds {idle / 1e6:.0f} MB, which is left out.")
header = ["triangles", "ranks", "MB held: mean", "most", "MB sent in a step: mean", "most", "messages", "foretold/held"]
harness.table(header, rows(counts))
for kind in TERMS:
    model(counts, kind)
