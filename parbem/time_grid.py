"""The time steps of a run."""

from dataclasses import dataclass

# The spline scheme averages its data over two times, this many steps earlier and later. That has the variance of a hat.
SPLINE_OFFSET = 6**-0.5


@dataclass(frozen=True)
class TimeGrid:
    """Equal steps from t = 0 on, and how a density is to be read between them.

    Attributes
    ----------
    speed : float
        The speed of sound, in metres a second.
    step : float
        The length of a step, in seconds.
    steps : int
        The number of steps.
    start : float
        The time in seconds before which the signal of a line source is zero.
    scheme : str
        The time scheme that the field comes from. Only a run that began in an earlier release has "corrected".
    """

    speed: float
    step: float
    steps: int
    start: float = 0.0
    scheme: str = "galerkin"

    @property
    def is_spline(self) -> bool:
        """Whether the field comes from the spline time scheme."""
        return self.scheme == "spline"

    @property
    def hat_in_time(self) -> bool:
        """Whether the single layer is piecewise linear in time, as in the paper, instead of constant on a step."""
        return self.scheme == "paper"

    @property
    def solves_for_coefficients(self) -> bool:
        """Whether a density holds the coefficients of its boxes or hats in time. If not, it is closer to samples."""
        return self.scheme in ("spline", "corrected")

    @property
    def stride(self) -> float:
        """The distance that sound travels in a step, in metres. It is the solver's unit of length."""
        return self.speed * self.step
