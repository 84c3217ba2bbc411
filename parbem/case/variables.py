"""The entries of [random]."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from parbem.case import limits
from parbem.case.validation import Number, Positive, Section, Whole, told_by
from parbem.chaos import distributions
from parbem.chaos.distributions import Distribution


class _Bounded(Section):
    low: Number
    high: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.low < self.high:
            raise ValueError("low must be less than high; a fixed value belongs in [define]")
        return self


class Uniform(_Bounded):
    distribution: Literal["uniform"]

    def build(self) -> Distribution:
        return distributions.uniform(self.low, self.high)


class Normal(Section):
    distribution: Literal["normal"]
    mean: Number
    std: Positive

    def build(self) -> Distribution:
        return distributions.normal(self.mean, self.std)


class TruncatedNormal(_Bounded):
    distribution: Literal["truncated-normal", "truncated_normal"]
    mean: Number
    std: Positive
    low: Number = -1e300
    high: Number = 1e300

    def build(self) -> Distribution:
        return distributions.truncated_normal(self.mean, self.std, self.low, self.high)


class Lognormal(Section):
    distribution: Literal["lognormal"]
    mean: Positive | None = None
    std: Positive | None = None
    mu: Number | None = None
    sigma: Positive | None = None

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        if self.given("mean", "std", "mu", "sigma") not in (["mean", "std"], ["mu", "sigma"]):
            raise ValueError("give mean and std of the variable, or mu and sigma of its logarithm")
        return self

    def build(self) -> Distribution:
        if self.mean is None or self.std is None:
            return distributions.lognormal(self.mu or 0.0, self.sigma or 0.0)
        variance = math.log1p((self.std / self.mean) ** 2)
        return distributions.lognormal(math.log(self.mean) - variance / 2, math.sqrt(variance))


class Beta(_Bounded):
    distribution: Literal["beta"]
    alpha: Positive
    beta: Positive
    low: Number = 0.0
    high: Number = 1.0

    def build(self) -> Distribution:
        return distributions.beta(self.alpha, self.beta, self.low, self.high)


class Gamma(Section):
    distribution: Literal["gamma"]
    shape: Positive
    scale: Positive = 1.0

    def build(self) -> Distribution:
        return distributions.gamma(self.shape, self.scale)


class RandomField(Section):
    """Gaussian, on the surface. Each of its terms has a standard normal variable, or else one of `values`."""

    distribution: Literal["field"]
    mean: Number = 0.0
    std: Positive = 1.0
    correlation_length: Positive
    covariance: Literal["gaussian", "matern", "exponential"] = "gaussian"
    variance_share: Annotated[Number, Field(gt=0, le=0.9999)] = 0.95
    terms: Annotated[Whole, Field(ge=1, le=limits.FIELD_TERMS)] | None = None
    values: Annotated[list[Number], Field(min_length=1, max_length=limits.FIELD_TERMS)] | None = None

    @model_validator(mode="after")
    def _one_for_each(self) -> Self:
        if self.values and self.terms not in (None, len(self.values)):
            raise ValueError(f"has {self.terms} terms, but {len(self.values)} values")
        return self

    def build(self) -> Distribution:
        return _STANDARD


_STANDARD = distributions.normal(0, 1)
_Kinds = Uniform | Normal | TruncatedNormal | Lognormal | Beta | Gamma | RandomField
Variable = Annotated[_Kinds, Field(discriminator="distribution"), told_by("distribution", _Kinds)]
