"""The two libraries that decode sound, behind one interface: libsndfile, then FFmpeg."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

from smalti.base.arrays import Samples

BLOCK_FRAMES = 1 << 16
_DAMAGED = "the file is cut off or damaged; what could be read of it was used"
_NOT_AUDIO = "not audio in any format that smalti reads, or too damaged to read"
_UNKNOWN_LENGTH = 1 << 62

# MP3 is left to FFmpeg: libsndfile guesses its length, and writes its doubts to standard error.
_SNDFILE_MARKS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"OggS", b"caff", b".snd")
_SHORT_DATA_CHUNK = re.compile(r"(?:data|SSND) : (\d+) \(should be (\d+)\)")

# Only formats that hold their own sound. A playlist would have FFmpeg open other files and URLs.
_FFMPEG_OPTIONS = {
    "protocol_whitelist": "none",
    "format_whitelist": "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,matroska,mov,"
    "mp3,mpeg,mpegts,mxf,ogg,tta,w64,wav,wv",
}


class Undecodable(Exception):
    """Why one decoder gave up. Another may still succeed."""


class Stream(NamedTuple):
    rate: int
    seconds: float  # as the header has it, or 0
    blocks: Iterator[Samples]  # frames by one or two channels
    remarks: set[str]  # complete once the blocks have been read


Decoder = Callable[[Path], contextlib.AbstractContextManager[Stream]]


def decoders_for(path: Path) -> list[Decoder]:
    with path.open("rb") as file:
        return [_libsndfile, _ffmpeg] if file.read(4) in _SNDFILE_MARKS else [_ffmpeg]


@contextlib.contextmanager
def _libsndfile(path: Path) -> Iterator[Stream]:
    try:
        with path.open("rb") as raw, soundfile.SoundFile(raw.fileno(), closefd=False) as file:
            if file.channels > 2 or file.frames > _UNKNOWN_LENGTH:
                raise Undecodable(_NOT_AUDIO)  # FFmpeg knows where each speaker stands
            short = _SHORT_DATA_CHUNK.search(file.extra_info)
            remarks = {_DAMAGED} if short and int(short[2]) < int(short[1]) < 2**31 - 1 else set()
            seconds = file.frames / file.samplerate
            yield Stream(file.samplerate, seconds, _sndfile_blocks(file), remarks)
    except soundfile.SoundFileError as error:
        raise Undecodable(_NOT_AUDIO) from error


def _sndfile_blocks(file: Any) -> Iterator[Samples]:
    frames = 0
    while len(block := file.read(BLOCK_FRAMES, "float32", always_2d=True)):
        frames += len(block)
        yield block
    if frames < file.frames - file.samplerate // 10:
        raise Undecodable(_NOT_AUDIO)  # FFmpeg can read on past damage


@contextlib.contextmanager
def _ffmpeg(path: Path) -> Iterator[Stream]:
    import av  # slow to import, and most recordings do without it

    # Until version 19, a tag that is not UTF-8 was an error unless it was told otherwise.
    lenient: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__[:2]) < 19 else {}
    # Opened by number, the file has no suffix to mislead FFmpeg.
    with path.open("rb") as named, open(named.fileno(), "rb", closefd=False) as raw:
        try:
            container = av.open(raw, "r", options=_FFMPEG_OPTIONS, **lenient)
        except (av.FFmpegError, OSError, ValueError) as error:
            raise Undecodable(_NOT_AUDIO) from error
        with container:
            track = container.streams.best("audio")
            codec = track.codec_context if isinstance(track, av.AudioStream) else None
            if track is None or codec is None or not codec.rate:
                raise Undecodable("it has no sound track that smalti can read")
            seconds = float((track.duration or 0) * (track.time_base or 0))
            remarks: set[str] = set()
            rate = codec.rate
            frames = _ffmpeg_frames(container, track, remarks)
            blocks = _ffmpeg_blocks(frames, rate, min(codec.channels, 2), seconds, remarks)
            yield Stream(rate, seconds, blocks, remarks)


def _ffmpeg_frames(container: Any, track: Any, remarks: set[str]) -> Iterator[Any]:
    import av

    try:
        for packet in container.demux(track):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                remarks.add(_DAMAGED)
    except (av.FFmpegError, IndexError):
        remarks.add(_DAMAGED)


def _ffmpeg_blocks(
    frames: Iterator[Any], rate: int, channels: int, seconds: float, remarks: set[str]
) -> Iterator[Samples]:
    import av

    total = 0
    # A broadcast, or two files joined, may change its format on the way.
    for _, run in itertools.groupby(frames, lambda f: (f.format.name, f.layout.name, f.rate)):
        resampler = av.AudioResampler("flt", rate=rate, frame_size=BLOCK_FRAMES)
        for frame in itertools.chain(run, [None]):
            for block in resampler.resample(frame):
                speakers = [channel.name for channel in block.layout.channels]
                total += block.samples
                samples = np.asarray(block.to_ndarray(), np.float32).reshape(-1, len(speakers))
                yield _folded(samples, speakers, channels)
    if total / rate < 0.95 * seconds - 0.2:
        remarks.add(_DAMAGED)


def _folded(samples: Samples, speakers: Sequence[str], channels: int) -> Samples:
    if len(speakers) == channels:
        return samples
    gains = np.array([_stereo_gains(*speaker) for speaker in enumerate(speakers)], np.float32)
    folded: Samples = samples @ (gains if channels == 2 else gains.mean(axis=1, keepdims=True))
    return folded


def _stereo_gains(number: int, speaker: str) -> tuple[float, float]:
    """The downmix of ITU-R BS.775. Channels with no stated place go left and right in turn."""
    gain = 1.0 if speaker in ("FL", "FR") else 0.5**0.5
    if speaker.startswith("LFE"):
        return 0.0, 0.0
    if speaker in ("FLC", "FRC") or speaker.endswith(("L", "R")):
        return (gain, 0.0) if "L" in speaker else (0.0, gain)
    if speaker.endswith("C"):
        return gain, gain
    return (0.0, 1.0) if number % 2 else (1.0, 0.0)
