"""Whether a run lasts long enough for what the sum by FFT leaks to build up between two walls."""

from parbem.mesh.gaps import narrowest_gaps
from parbem.model.model import Model

# With the FFT's lower cutoff, an unresolved wave of five steps a period gains up to 8% in each crossing of a gap.
_CROSSINGS = 36


def is_reverberant(model: Model) -> bool:
    """Return whether sound crosses the narrowest gap many times. A body counts as a gap unless its interior absorbs."""
    air, body = narrowest_gaps(model.surface)
    has_own_back = any(patch.closed and (patch.back.has_admittance or patch.back.data) for patch in model.patches)
    absorbs = not has_own_back and all(kind.damps_interior for kind in model.discretisation.formulations)
    return model.time.steps * model.time.stride > _CROSSINGS * (air if absorbs else min(air, body))
