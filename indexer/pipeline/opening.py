"""Open a recording for indexing: its sides joined, and its faults of wiring put right."""

import contextlib
import errno
from collections.abc import Iterator

from smalti.base.errors import FileError, SmaltiError, cause_of
from smalti.indexer.audio.combine import as_stereo
from smalti.indexer.audio.decode import SILENT_PEAK, Audio, open_audio
from smalti.indexer.audio.sides import with_sides_mended
from smalti.indexer.pipeline.discover import RecordingFile

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextlib.contextmanager
def open_recording(source: RecordingFile) -> Iterator[Audio]:
    """Raises SmaltiError if it cannot be read or is silent."""
    with contextlib.ExitStack() as stack:
        audio = stack.enter_context(open_audio(source.path))
        if source.right:
            try:
                right = stack.enter_context(open_audio(source.right.path))
            except SmaltiError as error:
                cause = f"skipped with its right channel {source.right.path}: {cause_of(error)}"
                raise FileError(source.path, cause) from error.__cause__
            audio = stack.enter_context(as_stereo(audio, right))
            audio.remarks.insert(0, "joined with the file of its right channel")
        if audio.peak < SILENT_PEAK:
            raise FileError(source.path, "it is silent")
        yield stack.enter_context(with_sides_mended(audio))


def is_out_of_room(error: SmaltiError) -> bool:
    return isinstance(error.__cause__, OSError) and error.__cause__.errno in _NO_ROOM
