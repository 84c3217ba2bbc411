"""All that only the files of earlier releases need. docs/formats.md describes each version.

A stored or resumed run keeps the conventions of the format version that it began in, since its densities belong to
the mesh and the load of that version.
"""

import json
from dataclasses import dataclass
from typing import Any

from parbem.case.case import Case


@dataclass(frozen=True)
class Conventions:
    """What a run does that those of earlier versions did not."""

    version: int

    @property
    def completes_the_mesh(self) -> bool:
        """Whether the mesh has flush cells, cuts along its junctions, and inner vertices on its screens."""
        return self.version >= 2

    @property
    def avoids_ringing(self) -> bool:
        """Whether "auto" leaves a formulation that could ring."""
        return self.version >= 2

    @property
    def heals_the_mesh(self) -> bool:
        """Whether gaps are welded and parts are united, in meshes and in CAD."""
        return self.version >= 4

    @property
    def meshes_cad_by_frequency(self) -> bool:
        """Whether the frequency sets the size of the cells that are made from CAD."""
        return self.version >= 4

    @property
    def reads_impedance_titles(self) -> bool:
        """Whether a table may hold another quantity than the impedance, in another form than its two parts."""
        return self.version >= 4

    @property
    def works_about_the_scene(self) -> bool:
        """Whether plane waves and the mesh's digest refer to the local origin."""
        return self.version >= 4

    @property
    def switches_signals_on(self) -> bool:
        """Whether signals begin at t = 0."""
        return self.version >= 4

    @property
    def grades_the_load(self) -> bool:
        """Whether the load of a point source by a wall gets a graded rule."""
        return self.version >= 4

    @property
    def steps_by_frequency(self) -> bool:
        """Whether the step of a response follows its highest frequency on a fine mesh too."""
        return self.version >= 5

    @property
    def moves_screens_whole(self) -> bool:
        """Whether the back of an acoustic screen follows the motion of its front."""
        return self.version >= 4


def conventions_of(case: Case) -> Conventions:
    """Return the conventions that a case's run follows."""
    return Conventions(case.format_version)


def stored_case(text: str) -> Case:
    """Return the case that a file holds as JSON. A key that it lacks means what its release did."""
    table = json.loads(text)
    table["mesh"].setdefault("smooth", False)
    table["mesh"].setdefault("grade", False)
    table["solver"].setdefault("history", "direct")
    table.setdefault("format_version", 3)
    return Case(**table)


def stored_identity(text: str) -> dict[str, Any]:
    """Return the keys of the identity that a file holds as JSON, as the current format has them.

    Version 1 did not record its formulation. It always used the direct sum, and never the corrected time scheme.
    """
    return {"formulation": None, "history": "direct", "corrected": []} | json.loads(text)


def began_in(case: str, identity: str) -> int:
    """Return the format version that a stored run began in, from its JSON. Versions 2 and 3 count as one."""
    if "format_version" in (table := json.loads(case)):
        return table["format_version"]
    return 3 if json.loads(identity).get("avoids_ringing") else 1
