"""Where the formulation may not suit the surface."""

from collections.abc import Iterator

from parbem.diagnostics.coarseness import coarseness_warnings
from parbem.model.model import Model


def formulation_warnings(model: Model) -> Iterator[str]:
    """Yield warnings about interior resonances, and about cells that are too coarse for a linear unknown."""
    if model.discretisation.can_ring:
        yield (
            f"The {model.formulation.name} formulation can ring at the resonances of a body's interior, and near "
            'those frequencies the field is then wrong by up to many dB. Set solver.formulation = "acoustic", and '
            "start afresh."
        )
    hard = any(not patch.condition.fixes_pressure and not patch.flush for patch in model.patches)
    if hard and model.formulation.has_back:
        yield from coarseness_warnings(model.surface.bare)
