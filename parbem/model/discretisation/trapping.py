"""Whether a run lasts long enough for what the sum by FFT leaks to build up between two walls."""

from collections.abc import Sequence

from parbem.boundaries.formulations import FormulationKind
from parbem.mesh.proximity.gaps import narrowest_gaps
from parbem.model.free_field import FreeField
from parbem.model.walls.patches import Patch

# With the FFT's lower cutoff, an unresolved wave of five steps a period gains up to 8% in each crossing of a gap.
_CROSSINGS = 36


def is_reverberant(free_field: FreeField, patches: Sequence[Patch], kinds: Sequence[FormulationKind]) -> bool:
    """Return whether sound crosses the narrowest gap many times. A body counts as a gap unless its interior absorbs."""
    air, body = narrowest_gaps(free_field.surface)
    has_own_back = any(patch.closed and (patch.back.has_admittance or patch.back.data) for patch in patches)
    absorbs = not has_own_back and all(kind.damps_interior for kind in kinds)
    return free_field.time.steps * free_field.time.stride > _CROSSINGS * (air if absorbs else min(air, body))
