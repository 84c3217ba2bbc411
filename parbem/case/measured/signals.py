"""Signals from CSV and WAV files."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from parbem.arrays import Array
from parbem.case.measured.record import Record, resample
from parbem.case.measured.spreadsheet import Sheet, read_sheet
from parbem.case.tables import SECONDS, Signal
from parbem.errors import InputError
from parbem.text import decode, read_bytes

_UNIT = re.compile(r"(?:^|[(\[/_ ])\s*(ms|[uµμ]s|ns)(?:ec)?\s*[)\]]?$")


def read_signal(entry: Signal, path: Path, step: float) -> Record:
    data = read_bytes(path)
    is_wav = data[:4] in (b"RIFF", b"RIFX", b"RF64") or path.suffix.lower() == ".wav"
    times, values = _read_wav(entry, data) if is_wav else _read_csv(entry, read_sheet(decode(data)))
    return resample(times + entry.delay, entry.scale * values, step)


def _read_wav(entry: Signal, data: bytes) -> tuple[Array, Array]:
    """Full scale is 1."""
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always")
            rate, samples = wavfile.read(io.BytesIO(data))
    except Exception as error:
        raise InputError(f"it is not a WAV file of PCM or floating-point samples ({error}).") from None
    if any("EOF" in str(complaint.message) for complaint in complaints) or not samples.size:
        raise InputError("it is cut short.")
    channels = samples.reshape(len(samples), -1)
    channel = 1 if entry.column is None and channels.shape[1] == 1 else entry.column
    if not isinstance(channel, int) or not 1 <= channel <= channels.shape[1]:
        raise InputError(f"it has {channels.shape[1]} channels. Set column to a number from 1 to that.")
    values = channels[:, channel - 1].astype(float)
    if samples.dtype.kind != "f":
        full = 2.0 ** (8 * samples.dtype.itemsize - 1)
        values = values / full - (samples.dtype.kind == "u")
    if not np.isfinite(values).all():
        raise InputError(f"its sample {np.isfinite(values).argmin()} is not finite.")
    return np.arange(len(values)) / (entry.rate or rate), values


def _read_csv(entry: Signal, sheet: Sheet) -> tuple[Array, Array]:
    whole_pairs = (
        sheet.delimiter == "," and sheet.width == 2 and not any("." in c or "," in c for r in sheet.rows for c in r)
    )
    if whole_pairs and entry.rate and entry.decimal == ",":
        sheet = Sheet(sheet.headers, sheet.lines, [[",".join(row)] for row in sheet.rows], ";")
    elif whole_pairs and entry.rate and entry.decimal is None:
        raise InputError('it may have two columns, or one with decimal commas. Set decimal = "." or ",".')
    filled = [
        column for column in range(sheet.width) if any(row[column : column + 1] not in ([], [""]) for row in sheet.rows)
    ]
    time = None if entry.rate else filled[0] if entry.time_column is None else sheet.find(entry.time_column)
    others = [column for column in filled if column != time]
    if not others:
        raise InputError("it has only one column. Give rate, the samples per second.")
    if entry.column is None and len(others) > 1:
        names = ", ".join(
            repr(sheet.titles(column)[0]) if sheet.titles(column) else str(column + 1) for column in others
        )
        raise InputError(f"it has several columns of values. Set column to one of: {names}.")
    column = others[0] if entry.column is None else sheet.find(entry.column)
    if time is None:
        return np.arange(len(sheet.rows)) / (entry.rate or 1), sheet.numbers([column], entry.decimal)[:, 0]
    units = [found[1].replace("µ", "u").replace("μ", "u") for found in map(_UNIT.search, sheet.titles(time)) if found]
    times, values = sheet.numbers([time, column], entry.decimal).T
    return times * SECONDS[entry.time_unit or (units or ["s"])[0]], values
