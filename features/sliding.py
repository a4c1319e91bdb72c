"""Short filters along time, as matrix products."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .layout import Floats


def stretches(signal: Floats, length: int, step: int) -> Floats:
    """A view of (n_times, n_nodes) as (n_stretches, length, n_nodes), one starting every `step` samples."""
    count = max(0, (len(signal) - length) // step + 1)
    by_time, by_node = signal.strides
    return as_strided(signal, (count, length, signal.shape[1]), (step * by_time, by_time, by_node), writeable=False)


class SlidingFilter:
    """Correlation with one kernel at every sample, a block of samples to each product."""

    _BLOCK = 24

    def __init__(self, kernel: Floats) -> None:
        self.length = len(kernel)
        self._block = np.zeros((self._BLOCK, self._BLOCK + self.length - 1), dtype=np.float32)
        for shift, row in enumerate(self._block):
            row[shift : shift + self.length] = kernel

    def __call__(self, signal: Floats) -> Floats:
        """(n_times, n_nodes) in, (n_times - length + 1, n_nodes) out."""
        blocks = stretches(signal, self._block.shape[1], self._BLOCK)
        out = np.empty((len(signal) - self.length + 1, signal.shape[1]), dtype=np.float32)
        done = len(blocks) * self._BLOCK
        np.matmul(self._block, blocks, out=out[:done].reshape(len(blocks), self._BLOCK, signal.shape[1]))
        np.matmul(self._block[: len(out) - done, : len(signal) - done], signal[done:], out=out[done:])
        return out
