"""Chooses between the direct sum and the FFT."""

import math
from collections.abc import Callable
from functools import cache

from parbem.formulations.formulation import Formulation
from parbem.history.choice import FEW_CELLS, FEW_STEPS, make_method
from parbem.history.past import Method
from parbem.marching.terms import Equations, summands_of
from parbem.model.discretisation.trapping import is_reverberant
from parbem.simulation.costs.estimate import Estimate, Layout, estimate


class Selection:
    """The methods that can sum a run's past, with their costs. Nothing is communicated.

    `columns` is the number of sources times that of the reduced modes.

    Attributes
    ----------
    names : list of str
        The methods that the model allows.
    method : callable
        Returns the method of a name.
    estimate : callable
        Returns the costs of a method, from its name and a layout of the ranks.
    """

    def __init__(self, formulation: Formulation, equations: Equations, columns: int) -> None:
        self._model = model = formulation.model
        summands = summands_of(equations)[0]
        near_lags = model.case.solver.near_lags
        self.names = ["direct"] if model.discretisation.needs_direct_sum else ["direct", "fft"]
        self.method: Callable[[str], Method] = cache(
            lambda name: make_method(
                name,
                summands,
                model.time.steps,
                near_lags,
                name == "fft" and is_reverberant(model.free_field, model.patches, model.discretisation.formulations),
            )
        )
        self.estimate: Callable[[str, Layout], Estimate] = cache(
            lambda name, layout: estimate(formulation, self.method(name), columns, layout)
        )

    def choose(self, layout: Layout, available: float, earlier: str | None = None) -> str:
        """Return the name of the method to use with `available` bytes. That of an `earlier` run stays if it fits.

        The results of the two differ by more than the solver's tolerance, so the layout matters only if one does not
        fit. benchmarks/choice.py checks that the faster one is chosen.
        """
        model = self._model
        if model.case.solver.history != "auto":
            return model.case.solver.history
        if earlier is not None and self.estimate(earlier, layout).fits(model, available):
            return earlier
        surface = model.surface
        is_small = len(surface.cells) < FEW_CELLS and surface.edge_lengths.max() < FEW_STEPS * model.time.stride
        if len(self.names) == 1 or is_small:
            return "direct"
        fitting = [name for name in self.names if self.estimate(name, layout).fits(model, available)]
        if not fitting:
            return min(self.names, key=lambda name: self.estimate(name, layout).needed)
        return min(fitting, key=lambda name: self._seconds_alone(name, available))

    def _seconds_alone(self, name: str, available: float) -> float:
        """Return the time of a method on one rank with one thread, or infinity if it would not fit there."""
        alone = self.estimate(name, Layout(1, 1, 1))
        return alone.seconds(alone.budget(self._model, available)) if alone.fits(self._model, available) else math.inf
