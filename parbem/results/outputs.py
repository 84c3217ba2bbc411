"""The files that are derived from result.h5."""

import csv
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from parbem.results import folder as names
from parbem.results.folder import replacing, write_text
from parbem.results.hdf import open_file
from parbem.results.result import Result
from parbem.results.xdmf import surface_series


def write_outputs(result: Result) -> None:
    """summary.json comes last, because it tells that the run has finished."""
    with open_file(result.folder / names.RESULT, "result") as file:
        write_text(result.folder / names.SURFACE, surface_series(file))
    _write_probes(result)
    write_text(result.folder / names.SUMMARY, json.dumps(result.summary, indent=2) + "\n")


def _write_probes(result: Result) -> None:
    total, scattered = result.probes, result.probes.scattered
    columns = np.stack([total.mean, total.std, scattered.mean, scattered.std], axis=2)
    rows = (
        [probe, time, *values]
        for probe in range(len(total.points))
        for time, values in zip(result.times.tolist(), columns[:, probe].tolist(), strict=True)
    )
    _write_table(
        result.folder / names.PROBES, ["probe", "time", "mean", "std", "scattered_mean", "scattered_std"], rows
    )


def _write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with replacing(path) as part, part.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
