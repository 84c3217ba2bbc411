"""TOML as people type it."""

import re
import tomllib
from typing import Any

from parbem.errors import InputError

# Backslashes in a file name are a Windows path, although TOML would take "meshes\new.stl" for an escape.
_WINDOWS_PATH = re.compile(r'''(\bfile\s*=\s*)"((?:[^"\n\\]|\\(?!u[0-9A-Fa-f]{4}))*\\[^"\n]*)"''')


def parse_toml(text: str) -> dict[str, Any]:
    text = _WINDOWS_PATH.sub(lambda found: '{}"{}"'.format(found[1], re.sub(r"\\+", "/", found[2])), text)
    try:
        return tomllib.loads(text)
    except (RecursionError, ValueError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:100] if place else ""
        raise InputError(f"is not valid TOML: {error}.{line and ' The line reads: ' + line}{_hint(line)}") from None


def _hint(line: str) -> str:
    if re.search("[“”„‘’]", line):
        return "\nReplace the curly quotes by straight ones."
    if re.search(r"=\s*-?\d+,\d", line):
        return "\nWrite decimals with a point."
    if odd := re.search(r"[^\t -~]", line.partition("#")[0]):
        return f"\nIt holds the character U+{ord(odd[0]):04X}; retype it."
    return "\nText and expressions need quotes." if re.search(r"=\s*[A-Za-z(]", line) else ""
