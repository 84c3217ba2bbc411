"""Exact solutions, with the speed of sound 1."""

import numpy as np
from scipy import special


def pulse(t, centre=4.0, width=0.8):
    return np.exp(-(((t - centre) / width) ** 2))


def respond(transfer, signal, times, highest=25.0):
    """(time, point) from a transfer function of s, by Fourier's series of the damped signal."""
    period = 4 * max(times[-1], 10.0)
    damping, count = 22 / period, 2 * int(highest * period / np.pi)
    samples = np.arange(count) * period / count
    spectrum = np.fft.rfft(signal(samples) * np.exp(-damping * samples))[: count // 4] * 2 / count
    spectrum[0] /= 2
    s = damping + 2j * np.pi * np.arange(len(spectrum)) / period
    return (np.exp(np.outer(times, s)) @ (spectrum[:, None] * transfer(s))).real


def sphere_transfer(points, alpha, orders):
    """Of the field that the unit sphere scatters from a plane wave along +x. Soft is alpha = inf."""
    r = np.linalg.norm(points, axis=1)
    n = np.arange(orders)[:, None, None]

    def condition(function, s):
        wall = alpha(s) if callable(alpha) else alpha
        return function(n, s) if alpha == np.inf else function(n, s, True) - wall * function(n, s)

    def transfer(s):
        s = s[:, None]
        angular = (2 * n + 1) * special.eval_legendre(n, -np.asarray(points)[:, 0] / r)
        # Where a high order overflows, its term is negligible.
        with np.errstate(all="ignore"):
            reflected = -condition(special.spherical_in, s) / condition(special.spherical_kn, s)
            terms = reflected * special.spherical_kn(n, s * r) * angular
        return np.sum(np.where(np.isfinite(terms), terms, 0), axis=0)

    return transfer


def sphere(points, times, alpha=np.inf, signal=pulse, highest=15.0):
    return respond(sphere_transfer(points, alpha, int(highest) + 15), signal, times, highest)


def circle(points, times, alpha, source_at=None, early=0.0):
    return respond(circle_transfer(points, alpha, source_at, early), pulse, times, 15.0)


def circle_transfer(points, alpha, source_at=None, early=0.0):
    """Of what the unit circle scatters from a plane wave along +x, or from a line source at (−source_at, 0).

    `early` advances the answer, for far points.
    """
    (x, y), n = np.transpose(points), np.arange(40)[:, None, None]

    def condition(function, derivative, s):
        wall = alpha(s) if callable(alpha) else alpha
        return function(n, s) if alpha == np.inf else derivative(n, s) - wall * function(n, s)

    def transfer(s):
        s = s[:, None]
        reflected = -condition(special.iv, special.ivp, s) / condition(special.kv, special.kvp, s)
        outgoing = special.kve(n, s * np.hypot(x, y)) * np.exp(s * (early - np.hypot(x, y)))
        arriving = 1 if source_at is None else special.kv(n, s * source_at) / (2 * np.pi)
        angular = np.where(n, 2, 1) * np.cos(n * np.arctan2(y, -x))
        return np.sum(arriving * reflected * outgoing * angular, axis=0)

    return transfer


def scattered(points, wavenumbers, alpha):
    """(wavenumber, point): by the unit sphere or circle, from a plane wave along +x."""
    in_space = np.shape(points)[1] == 3
    transfer = sphere_transfer(points, alpha, 40) if in_space else circle_transfer(points, alpha)
    return transfer(1j * np.asarray(wavenumbers, float))


def far_field(directions, wavenumbers, alpha, distance=1e6):
    spreading = distance ** ((np.shape(directions)[1] - 1) / 2) * np.exp(1j * distance * np.c_[wavenumbers])
    return spreading * scattered(distance * np.asarray(directions, float), wavenumbers, alpha)


def line_source(points, times, source):
    r = np.linalg.norm(np.asarray(points) - source, axis=1)
    return respond(lambda s: special.kv(0, np.outer(s, r)) / (2 * np.pi), pulse, times)


def monopole(points, times, source, signal=pulse):
    r = np.linalg.norm(np.asarray(points) - source, axis=1)
    return signal(times[:, None] - r) / (4 * np.pi * r)


def relative_error(measured, expected):
    return np.linalg.norm(measured - expected) / np.linalg.norm(expected)


def miki(resistivity, thickness=None, speed=1.0):
    """The admittance as a function of s per metre."""

    def alpha(s):
        x = 1000 * s * speed / (2 * np.pi * resistivity)
        return (np.tanh(s * (1 + 13.827 * x**-0.618) * thickness) if thickness else 1) / (1 + 10.066 * x**-0.632)

    return alpha


def over_plane(offsets, s, alpha):
    """(s, point): an absorbing plane's reflection at these offsets from the image, by Sommerfeld's integral."""
    columns, s = [], s[:, None]
    for offset in np.asarray(offsets, float):
        across, spacing = np.linalg.norm(offset[:-1]), s.real.min() / 8
        k = np.arange(spacing / 2, np.abs(s).max() + 12 / offset[-1], spacing)
        vertical, wall = np.sqrt(k**2 + s**2), s * (alpha(s) if callable(alpha) else alpha)
        waves = special.j0(k * across) * k / 2 if len(offset) == 3 else np.cos(k * across)
        reflected = (vertical - wall) / (vertical + wall) * np.exp(-vertical * offset[-1]) / vertical
        columns.append(reflected @ waves * spacing / (2 * np.pi))
    return np.stack(columns, axis=1)


def source_over_plane(points, times, source, alpha):
    """The whole field of the pulse from a point or line source, over the plane at height 0."""
    image, direct = np.append(source[:-1], -source[-1]), monopole if len(source) == 3 else line_source
    return direct(points, times, source) + respond(lambda s: over_plane(points - image, s, alpha), pulse, times, 10.0)


def round_room(points, times, alpha, signal=pulse, highest=15.0):
    """What the wall of the unit sphere adds, inside, to the wave from its centre."""
    r = np.linalg.norm(points, axis=1)

    def transfer(s):
        s = s[:, None]
        wall = s * (alpha(s) if callable(alpha) else alpha)
        return (
            np.exp(-s) * (s + 1 - wall) / (s * np.cosh(s) + (wall - 1) * np.sinh(s)) * np.sinh(s * r) / (4 * np.pi * r)
        )

    return respond(transfer, signal, times, highest)
