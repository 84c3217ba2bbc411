"""What could explain the paper's errors against the degree on the cube? Each variant changes one thing.

A figure is the typical factor between parbem's errors and the printed ones, over the degrees 0 to 3.
"""

import logging
import re
import sys
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import harness
import numpy as np
from paper_cases import ADMITTANCES, PAPER, cube, norms

import parbem
from parbem.formulations.acoustic import Acoustic
from parbem.history.past import Retarded
from parbem.integrals.layout import DOUBLE, HYPERSINGULAR

LEVEL, DEGREES, REFERENCE = 2, range(4), 6
# The slope less the rate of the wave that the printed load resembles: (r − t)(1 + cos(π(r − t)/0.9))/2r.
WAVE = """
shape = "(r - t) * bump"
change = "bump - (r - t) * pi / 0.9 * s"
slope = "(change - shape / r) / (2 * r**2) * (x * nx + y * ny + z * nz)"
rate = "-change / (2 * r)"
"""


def with_other_sign(kind, transposed=False):
    def flipped(term):
        operator = term.operator
        is_meant = isinstance(operator, Retarded) and (operator.integrator.kind, operator.transposed) == (
            kind,
            transposed,
        )
        return replace(term, argument=-term.argument) if is_meant else term

    usual = Acoustic.equations
    return patch.object(Acoustic, "equations", lambda self: [[*map(flipped, terms)] for terms in usual(self)])


VARIANTS = {
    "as printed": {},
    "one level finer": {"level": LEVEL + 1},
    "the stated CFL number": {
        "edit": lambda text: re.sub(r"step = (\S+)", lambda m: f"step = {0.387 * float(m[1])}", text)
    },
    "the load of a spherical wave": {"edit": lambda text: re.sub(r"slope = .*\nrate = .*", WAVE, text)},
    "the second load times α": {
        "edit": lambda text: re.sub(r"F \* \(1 (.) (\w)\) / 2", r"F * (1 \1 1) / 2 * \2", text)
    },
    "+K for −K": {"signs": (DOUBLE,)},
    "−W for W": {"signs": (HYPERSINGULAR,)},
    "modes weighted by 2j + 1": {"power": 1},
    "modes weighted by 1/(2j + 1)": {"power": -1},
}


def factors(number, level=LEVEL, edit=str, signs=(), power=0):
    with with_other_sign(*signs) if signs else nullcontext():
        try:
            *values, reference = (
                norms(edit(cube(level, d, ADMITTANCES[number], "paper")), power) for d in (*DEGREES, REFERENCE)
            )
        except parbem.ParbemError:
            return "grows"
    ours = np.abs(np.divide(values, reference) - 1).T[::-1]
    printed = np.array([PAPER["cube"][number][part]["degree"][: len(DEGREES)] for part in ("first", "second")])
    if "--all" in sys.argv:
        print(" | ".join(" ".join(f"{error:.1e}" for error in own) for own in ours))
    return "; ".join(f"{factor:.1f}" for factor in np.exp(np.abs(np.log(ours / printed)).mean(axis=1)))


logging.getLogger("parbem").setLevel(logging.ERROR)
header = ["variant", *(f"cube {number}: φ; p" for number in (1, 2, 3))]
harness.table(header, ([name, *(factors(n, **changes) for n in range(3))] for name, changes in VARIANTS.items()))
