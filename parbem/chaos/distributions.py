"""Random variables. Each is a function of a germ, whose orthonormal polynomials make the expansion."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.linalg import eigh_tridiagonal

from parbem.arrays import Array

Recurrence = tuple[Array, Array]


@dataclass(frozen=True)
class Distribution:
    """`recurrence(n)` gives a₀ … aₙ₋₁ and b₁ … bₙ₋₁ in  x pₖ = bₖ₊₁ pₖ₊₁ + aₖ pₖ + bₖ pₖ₋₁."""

    recurrence: Callable[[int], Recurrence]
    germ_quantile: Callable[[Array], Array]
    germ_range: tuple[float, float]
    shift: float
    scale: float
    exponential: bool = False

    def value(self, germ: Array) -> Array:
        linear = self.shift + self.scale * germ
        return np.exp(linear) if self.exponential else linear

    def germ(self, value: Array) -> Array:
        return ((np.log(value) if self.exponential else value) - self.shift) / self.scale

    @property
    def median(self) -> float:
        """Of the germ."""
        return round(float(self.germ_quantile(np.array([0.5]))[0]), 14) + 0.0

    def polynomials(self, germs: Array, degree: int) -> Array:
        """(point, degree)"""
        a, b = self.recurrence(degree + 1)
        values = np.ones((len(germs), degree + 1))
        for k in range(degree):
            earlier = b[k - 1] * values[:, k - 1] if k else 0.0
            values[:, k + 1] = ((germs - a[k]) * values[:, k] - earlier) / b[k]
        return values

    def gauss(self, count: int) -> tuple[Array, Array]:
        germs = eigh_tridiagonal(*self.recurrence(count), eigvals_only=True) if count > 1 else self.recurrence(1)[0]
        # Unlike the eigenvectors, this keeps the tiny weights of the tails accurate.
        return germs, 1 / np.sum(self.polynomials(germs, count - 1) ** 2, axis=1)


def uniform(low: float, high: float) -> Distribution:
    return beta(1, 1, low, high)


def beta(alpha: float, beta: float, low: float, high: float) -> Distribution:
    def jacobi(count: int) -> Recurrence:
        k, both = np.arange(1.0, count), alpha + beta
        s = 2 * k + both - 2
        a = np.concatenate([[(alpha - beta) / both], (alpha - beta) * (both - 2) / (s * (s + 2))])
        # For k = 1 the ratio is 1, and would be 0/0 where alpha + beta = 1.
        ratio = np.divide(k + both - 2, s - 1, out=np.ones_like(k), where=k > 1)
        return a, np.sqrt(4 * k * (k + alpha - 1) * (k + beta - 1) * ratio / (s**2 * (s + 1)))

    def quantile(u: Array) -> Array:
        return 2 * special.betaincinv(alpha, beta, u) - 1

    return Distribution(jacobi, quantile, (-1, 1), (low + high) / 2, (high - low) / 2)


def normal(mean: float, std: float) -> Distribution:
    return Distribution(_hermite, special.ndtri, (-np.inf, np.inf), mean, std)


def lognormal(mu: float, sigma: float) -> Distribution:
    """Expanded in its logarithm: polynomials of a lognormal variable itself are not complete."""
    return Distribution(_hermite, special.ndtri, (-np.inf, np.inf), mu, sigma, exponential=True)


def gamma(shape: float, scale: float) -> Distribution:
    def laguerre(count: int) -> Recurrence:
        k = np.arange(float(count))
        return 2 * k + shape, np.sqrt(k[1:] * (k[1:] + shape - 1))

    return Distribution(laguerre, lambda u: special.gammaincinv(shape, u), (0, np.inf), 0, scale)


def truncated_normal(mean: float, std: float, low: float, high: float) -> Distribution:
    """`mean` and `std` are those of the normal variable before it is cut."""
    lower, upper = (low - mean) / std, (high - mean) / std
    peak = min(max(0.0, lower), upper)
    # Beyond this the density is too small to matter to any polynomial in use.
    far = np.sqrt(peak**2 + 600)
    nodes, weights = special.roots_legendre(600)
    start, end = max(lower, -far), min(upper, far)
    germs = (start + end) / 2 + (end - start) / 2 * nodes
    weights = weights * np.exp((peak**2 - germs**2) / 2)

    def stieltjes(count: int) -> Recurrence:
        a, b = np.zeros(count), np.zeros(count + 1)
        earlier, current = 0 * germs, np.sqrt(weights / weights.sum())
        for k in range(count):
            a[k] = germs @ current**2
            following = (germs - a[k]) * current - b[k] * earlier
            b[k + 1] = np.linalg.norm(following)
            earlier, current = current, following / b[k + 1]
        return a, b[1:-1]

    def quantile(u: Array) -> Array:
        from scipy.stats import truncnorm

        return truncnorm.ppf(u, lower, upper)

    return Distribution(stieltjes, quantile, (lower, upper), mean, std)


def _hermite(count: int) -> Recurrence:
    return np.zeros(count), np.sqrt(np.arange(1.0, count))
