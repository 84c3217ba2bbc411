"""Thousands of steps after a kick, for each formulation, mesh and step.  [MESH ...] selects meshes."""

import logging
import sys
from importlib import import_module

import harness
import numpy as np

import parbem

kicks = import_module("kicks")
STEPS = 3000
COURANT = 0.2, 0.5, 1.2
KINDS = [("single-layer", np.inf), ("hypersingular", 0.0)]
KINDS += [("acoustic", alpha) for alpha in (0.0, 0.1, 1.0, 10.0, np.inf)]
KINDS += [("second-kind", alpha) for alpha in (0.0, 1.0, 10.0)]


def growth(*arguments):
    try:
        return f"{kicks.late_growth(*arguments, STEPS):.2g}"
    except parbem.SolveError as error:
        return f"stopped: {str(error)[:50]}"


# A kick is meant to be unresolved.
logging.getLogger("parbem").setLevel(logging.ERROR)
rows = (
    [mesh, *kind, *(growth(kicks.MESHES[mesh](), *kind, courant) for courant in COURANT)]
    for mesh in sys.argv[1:] or kicks.MESHES
    for kind in KINDS
)
harness.table(["mesh", "formulation", "α", *(f"cΔt/h = {courant}" for courant in COURANT)], rows)
