"""The reading of all measured files of a case."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from parbem.activity import doing
from parbem.arrays import Array, digest_of
from parbem.case.case import Case, locate
from parbem.case.tables import METRES
from parbem.errors import InputError
from parbem.mesh.repairs.repair import Repaired
from parbem.sources.measured.impedance import read_impedance
from parbem.sources.measured.reading import Reading
from parbem.sources.measured.record import Record
from parbem.sources.measured.signals.reader import read_signal
from parbem.sources.measured.vibrations.matching import Acceleration, match_vibration
from parbem.sources.measured.vibrations.motion import read_motion
from parbem.text import require_file


@dataclass(frozen=True)
class Measured:
    """The contents of a case's measured files, in SI units.

    Attributes
    ----------
    signals, vibrations : dict
        The records of [signals] and [vibrations], by name.
    digests : dict of str to str
        A digest of what each file held, by its key in the case.
    warnings, notes : list of str
        The messages of the readers. The notes include the conversions that were made.
    impedances : dict of str to ndarray
        The rows of the frequency in hertz, Re Z/ρc and Im Z/ρc, by the material's name.
    is_shared_out : bool
        Whether ranks other than the leader have only parts of the vibrations.
    """

    signals: dict[str, Record] = field(default_factory=dict)
    vibrations: dict[str, Acceleration] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    impedances: dict[str, Array] = field(default_factory=dict)
    is_shared_out: bool = False

    def hold(self, name: str, record: Record, columns: Array) -> None:
        """Keep this rank's part of a vibration, which has these columns, instead of the part that it had."""
        self.vibrations[name] = replace(self.vibrations[name], record=record, held=columns)

    def hollow(self) -> "Measured":
        """Return a copy whose vibrations hold no columns, from which each rank's part can be filled in."""
        parts = {name: one.part(np.zeros(0, int)) for name, one in self.vibrations.items()}
        empty = {
            name: replace(self.vibrations[name], record=record, held=held) for name, (record, held) in parts.items()
        }
        return replace(self, vibrations=empty, is_shared_out=True)


@doing("Reading the measured sources")
def read_measured(case: Case, mesh: Repaired, parents: Array, step: float, reads_titles: bool = True) -> Measured:
    """Read all files of a case. Without `reads_titles`, every table of a material is taken for an impedance."""
    measured = Measured()
    for name, signal in case.signals.items():
        reading = Reading.of(case, "signals", name)
        with _naming(reading.key, locate(case, signal.file)) as path:
            measured.signals[name] = read_signal(signal, path, step, reading)
            _keep(measured, reading, np.fromfile(path, np.uint8))
    for name, entry in case.vibrations.items():
        reading = Reading.of(case, "vibrations", name)
        with _naming(reading.key, locate(case, entry.file)) as path:
            metres = METRES[case.mesh.unit] if case.mesh.shape in (None, "box") else 1.0
            motion = read_motion(entry, path, reading)
            measured.vibrations[name] = match_vibration(entry, reading, motion, mesh, parents, metres, step)
            _keep(measured, reading, motion.times, motion.values, () if motion.points is None else motion.points)
    for name, material in case.materials.items():
        if material.model == "impedance":
            reading = Reading(name, f"materials.{name}")
            air_impedance = case.medium.density * case.medium.sound_speed
            with _naming(reading.key, locate(case, material.file)) as path:
                rows = read_impedance(material, path, air_impedance, reading, not reads_titles)
            measured.impedances[name] = rows
            _keep(measured, reading, rows)
    return measured


def _keep(measured: Measured, reading: Reading, *contents: Any) -> None:
    """Add one file's digest and messages to `measured`."""
    # A run that took the same numbers in another unit is not to be resumed.
    if reading.converted != 1:
        contents = (*contents, [reading.converted])
    measured.digests[reading.key] = digest_of(*contents)
    measured.warnings.extend(reading.warnings)
    measured.notes.extend(reading.notes)


@contextmanager
def _naming(key: str, path: Path) -> Iterator[Path]:
    """Require that a file exists, and begin the messages about it with its key and its path."""
    try:
        require_file(path)
    except InputError as error:
        raise InputError(f"{key}.file: {error}") from None
    try:
        yield path
    except InputError as error:
        raise InputError(f"{key}: {path}: {error}") from None
