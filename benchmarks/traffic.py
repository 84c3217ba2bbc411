"""What a rank holds and sends with the FFT history, on 2 to 16 ranks:  traffic.py [LEVEL]

The bytes are counted by Open MPI's monitoring, as the difference between a longer and a shorter run.
"""

import os
import re
import sys
import tempfile
from pathlib import Path

import harness
import numpy as np

LEVEL, STEPS = int(sys.argv[1]) if sys.argv[1:] else 6, (24, 32)
WALL = 'condition = "dirichlet"\ndata = "t**3 * (1 + x)"'


def counted(level, steps, ranks):
    """The summary, and (rank, bytes or messages) of what is sent to others."""
    step = 0.8 / 2**level
    case = harness.ball(level, step, steps * step, WALL, extra='solver.history = "fft"')
    with tempfile.TemporaryDirectory() as folder:
        settings = {"enable": "1", "enable_output": "3", "filename": f"{folder}/sent"}
        os.environ.update({f"OMPI_MCA_pml_monitoring_{name}": value for name, value in settings.items()})
        summary, sent = (
            harness.run(re.sub(r"(probes.points|incident) = .*", "", case), ranks, threads=1),
            np.zeros((ranks, 2)),
        )
        for path in Path(folder).glob("sent.*"):
            for sender, receiver, *counts in re.findall(
                r"^E\t(\d+)\t(\d+)\t(\d+) bytes\t(\d+) msgs", path.read_text(), re.M
            ):
                sent[int(sender)] += np.array(counts, float) * (sender != receiver)
    return summary, sent


def rows():
    idle = min(counted(1, 4, 2)[0]["rank_memory_bytes"])
    print(f"A rank with next to no cells holds {idle / 1e6:.0f} MB.")
    for ranks in (2, 4, 8, 16):
        (_, early), (summary, late) = (counted(LEVEL, steps, ranks) for steps in STEPS)
        sent, held = (late - early) / np.ptp(STEPS), np.array(summary["rank_memory_bytes"]) - idle
        yield (
            ranks,
            held.mean() / 1e6,
            held.max() / 1e6,
            sent[:, 0].mean() / 1e6,
            sent[:, 0].max() / 1e6,
            sent[:, 1].max(),
        )


os.environ.update(OMPI_MCA_mpi_yield_when_idle="1")
harness.table(["ranks", "MB above that: mean", "most", "MB sent in a step: mean", "most", "messages in a step"], rows())
