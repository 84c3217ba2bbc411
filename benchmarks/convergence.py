"""The error of the scattered field against the exact series, as the mesh and the step are halved together."""

import logging
from importlib import import_module

import harness
import numpy as np
from harness import exact

import parbem

cases = import_module("cases")
KINDS = [("single-layer", cases.SOFT, np.inf), ("hypersingular", cases.HARD, 0)]
KINDS += [(formulation, cases.absorbing(0.3), 0.3) for formulation in ("acoustic", "second-kind")]


def errors(make, reference, boundary, alpha, formulation):
    for level in (2, 3, 4):
        probes = parbem.solve(make(level, boundary, solver={"formulation": formulation})).probes
        yield f"{exact.relative_error(probes.scattered.mean, reference(probes.points, probes.times, alpha)):.3%}"


logging.getLogger("parbem").setLevel(logging.ERROR)
rows = (
    [name, formulation, alpha, *errors(make, reference, boundary, alpha, formulation)]
    for name, make, reference in (("sphere", cases.ball, exact.sphere), ("circle", cases.circle, exact.circle))
    for formulation, boundary, alpha in KINDS
)
harness.table(["body", "formulation", "α", "level 2", "level 3", "level 4"], rows)
