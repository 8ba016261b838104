"""The audio files that the studio writes."""

from unittest import mock

import numpy as np
import pytest
import soundfile

from smalti.base.errors import FileError
from smalti.studio.output import audio_output


@pytest.mark.parametrize("encoding", ["PCM_24", "FLOAT"])
def test_blocks_are_written_in_order_though_their_buffer_is_used_again(tmp_path, encoding):
    levels, block = np.arange(40) / 64, np.empty((5000, 2), np.float32)
    with audio_output(tmp_path / "out.wav", 48000, 5, encoding=encoding) as write:
        for level in levels:
            block[:] = level
            write(block)
    assert np.array_equal(soundfile.read(tmp_path / "out.wav")[0][:, 0], levels.repeat(5000))


@pytest.mark.parametrize("failing", [0, 19])
def test_a_full_disk_is_reported_and_the_old_file_stays(tmp_path, failing):
    path = tmp_path / "out.wav"
    path.write_bytes(b"old")
    results = [AssertionError() if n == failing else None for n in range(20)]
    with (
        mock.patch.object(soundfile.SoundFile, "write", side_effect=results),
        pytest.raises(FileError, match="is the disk full"),
        audio_output(path, 48000, 1) as write,
    ):
        for _ in results:
            write(np.zeros((10, 2), np.float32))
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
