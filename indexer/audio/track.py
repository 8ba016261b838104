"""A track that sounds are added to at any place, on disk so that its length takes no memory."""

import tempfile

import numpy as np

from smalti.base.arrays import Samples


class DiskTrack:
    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._file = tempfile.TemporaryFile(prefix="smalti-")  # noqa: SIM115 (`close` closes it)

    def add(self, first: int, samples: Samples) -> None:
        total = self.read(first, first + len(samples)) + samples
        self._file.seek(4 * self._channels * first)
        self._file.write(total.astype(np.float32, copy=False).tobytes())

    def read(self, first: int, stop: int) -> Samples:
        """Frames by channels, silent wherever nothing was added."""
        size = 4 * self._channels * (stop - first)
        self._file.seek(4 * self._channels * first)
        data = self._file.read(size).ljust(size, b"\0")
        return np.frombuffer(data, np.float32).reshape(-1, self._channels)

    def close(self) -> None:
        self._file.close()
