import ast

import pytest
from cases import ROOT

ROWS = [
    ("mesh", "chaos", "parallel"),
    ("case", "operators", "marching"),
    ("formulations", "results"),
    ("simulation",),
    ("cli",),
]
ROW_OF = {package: number for number, row in enumerate(ROWS) for package in row}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("package", ROW_OF)
def test_a_package_imports_only_from_lower_rows(package):
    for path in (ROOT / "parbem" / package).rglob("*.py"):
        for name in imported(path):
            assert name[0] not in ("mpi4py", "petsc4py") or package == "parallel", path
            if name[0] == "parbem" and name[1] in ROW_OF and name[1] != package:
                assert ROW_OF[name[1]] < ROW_OF[package], (path, name)
