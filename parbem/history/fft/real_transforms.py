"""Unnormalised real transforms along one axis: by ducc0 if the extra `fft` is installed, and by SciPy otherwise.

The two agree to rounding. ducc0 is faster, since it writes into a view of a larger array without a copy.
In each function `out` has the shape and the precision of the input, and may be the input itself.
"""

import numpy as np
import scipy.fft
import scipy.fftpack

from parbem.arrays import Array

try:
    from ducc0 import fft as _ducc
except ImportError:
    _ducc = None


def fourier(values: Array, axis: int, out: Array) -> None:
    """Write the Fourier coefficients of real values to `out`, in FFTPACK's order: Re 0, Re 1, Im 1, Re 2, and so on."""
    if _ducc is not None:
        _ducc.r2r_fftpack(values, (axis,), real2hermitian=True, forward=True, out=out)
    else:
        out[...] = scipy.fftpack.rfft(values, axis=axis)


def inverse_fourier(coefficients: Array, axis: int, out: Array) -> None:
    """Write the inverse of `fourier`, times the length of the axis, to `out`."""
    if _ducc is not None:
        _ducc.r2r_fftpack(coefficients, (axis,), real2hermitian=False, forward=False, out=out)
    else:
        np.multiply(scipy.fftpack.irfft(coefficients, axis=axis), coefficients.shape[axis], out=out)


def cosine(values: Array, axis: int, out: Array) -> None:
    """Write the cosine transform of type II to `out`."""
    if _ducc is not None:
        _ducc.dct(values, 2, (axis,), out=out)
    else:
        out[...] = scipy.fft.dct(values, 2, axis=axis)


def inverse_cosine(coefficients: Array, axis: int, out: Array) -> None:
    """Write the inverse of `cosine`, times twice the length of the axis, to `out`. This is the type III."""
    if _ducc is not None:
        _ducc.dct(coefficients, 3, (axis,), out=out)
    else:
        out[...] = scipy.fft.dct(coefficients, 3, axis=axis)


def sine(values: Array, axis: int, out: Array) -> None:
    """Write the sine transform of type II to `out`. Its first coefficient is that of the first harmonic."""
    if _ducc is not None:
        _ducc.dst(values, 2, (axis,), out=out)
    else:
        out[...] = scipy.fft.dst(values, 2, axis=axis)


def inverse_sine(coefficients: Array, axis: int, out: Array) -> None:
    """Write the inverse of `sine`, times twice the length of the axis, to `out`. This is the type III."""
    if _ducc is not None:
        _ducc.dst(coefficients, 3, (axis,), out=out)
    else:
        out[...] = scipy.fft.dst(coefficients, 3, axis=axis)
