"""Convolve by a real FFT that stays fast when the signal outgrows the cache."""

import math

import numpy as np
from scipy import fft

from mtensor.threads import thread_count
from mtensor.validation import Array

# A longer signal no longer fits the cache.
_LONG = 1 << 15


class Transform:
    """This is Bailey's four-step FFT, of length `size` or a little more.

    A long signal is seen as a matrix, whose columns and rows are transformed in turn. The
    spectrum comes out in a scrambled order, which a convolution never notices.
    """

    def __init__(self, size: int) -> None:
        self._rows = fft.next_fast_len(size if size < _LONG else math.isqrt(size), real=True)
        self._columns = fft.next_fast_len(-(-size // self._rows))
        self.length = self._rows * self._columns
        if self._columns > 1:
            angles = np.outer(np.arange(self._rows // 2 + 1), np.arange(self._columns))
            self._twiddles = np.exp(angles * (-2j * np.pi / self.length))

    def forward(self, signal: Array) -> Array:
        if self._columns == 1:
            return fft.rfft(signal, self.length)
        padded = np.zeros(self.length)
        workers = thread_count()
        padded[: signal.size] = signal
        half = fft.rfft(padded.reshape(self._rows, -1), axis=0, workers=workers)
        half *= self._twiddles
        return fft.fft(half, axis=1, overwrite_x=True, workers=workers)

    def correlate(self, spectrum: Array, x: Array, times: int) -> Array:
        """Correlate the signal of `spectrum` with x, cyclically, `times` times over."""
        product = self.forward(x)
        np.conjugate(product, out=product)
        if times > 1:
            product **= times
        product *= spectrum
        if self._columns == 1:
            return fft.irfft(product, self.length)
        workers = thread_count()
        half = fft.ifft(product, axis=1, overwrite_x=True, workers=workers)
        half /= self._twiddles
        return fft.irfft(half, self._rows, axis=0, workers=workers).ravel()
