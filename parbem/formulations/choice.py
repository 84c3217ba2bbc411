"""The formulations by name."""

from parbem.boundaries.formulations import FormulationKind
from parbem.formulations.acoustic import Acoustic
from parbem.formulations.compound.paired import Paired
from parbem.formulations.compound.split import Split
from parbem.formulations.formulation import Formulation
from parbem.formulations.hypersingular import Hypersingular
from parbem.formulations.second_kind import SecondKind
from parbem.formulations.single_layer import SingleLayer
from parbem.model.model import Model
from parbem.operators.boundary import Boundary

_BY_KIND: dict[type[FormulationKind], type[Formulation]] = {
    equations.kind: equations for equations in (SingleLayer, Hypersingular, Acoustic, SecondKind)
}


def formulate(model: Model) -> Formulation:
    """Return the equations of a model. This assembles nothing, and holds for any team."""
    time, discretisation = model.time, model.discretisation
    boundary = Boundary(model.surface, time.stride, time.steps, time.scheme, model.symmetry.folding)
    main, *lone = (
        _BY_KIND[type(kind)](model, boundary, kind.name in discretisation.corrected)
        for kind in discretisation.formulations
    )
    base = Paired(main, *lone) if lone else main
    return Split(base) if model.symmetry.folding.mirrors else base
