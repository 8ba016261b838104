"""The two libraries that decode sound, behind one interface: libsndfile, then FFmpeg."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

from smalti.base.arrays import Samples
from smalti.indexer.audio.channels import (
    Channels,
    are_live,
    downmix,
    fold_of,
    measure_channels,
)

BLOCK_FRAMES = 1 << 16
MAX_HOURS = 6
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


class Header(NamedTuple):
    seconds: float  # or 0 if the file does not say
    channels: int
    rate: int


Decoder = Callable[[Path], contextlib.AbstractContextManager[Stream]]


def decoders_for(path: Path) -> list[Decoder]:
    with path.open("rb") as file:
        return [_libsndfile, _ffmpeg] if file.read(4) in _SNDFILE_MARKS else [_ffmpeg]


def read_header(path: Path) -> Header | None:
    """Without decoding any sound. None if it cannot be read: decoding it will say why."""
    with contextlib.suppress(OSError, Undecodable):
        if not path.is_file():
            return None
        if _libsndfile in decoders_for(path):
            with contextlib.suppress(soundfile.SoundFileError), _sound_file(path) as file:
                if file.frames < _UNKNOWN_LENGTH:
                    return Header(file.frames / file.samplerate, file.channels, file.samplerate)
        with _container(path) as container:
            track = _sound_tracks(container)[0]
            seconds = _seconds(track) or (container.duration or 0) / 1e6
            return Header(seconds, track.codec_context.channels, track.codec_context.rate)
    return None


@contextlib.contextmanager
def _sound_file(path: Path) -> Iterator[Any]:
    with path.open("rb") as raw, soundfile.SoundFile(raw.fileno(), closefd=False) as file:
        yield file


@contextlib.contextmanager
def _libsndfile(path: Path) -> Iterator[Stream]:
    try:
        with _sound_file(path) as file:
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
    with _container(path) as container:
        tracks, remarks = _sound_tracks(container), set[str]()
        track, channels = tracks[0], None
        if len(tracks) > 1 or track.codec_context.channels > 2:
            track, channels = _track_with_sound(path, tracks, remarks)
        blocks = _ffmpeg_blocks(container, track, channels, remarks)
        yield Stream(track.codec_context.rate, _seconds(track), blocks, remarks)


@contextlib.contextmanager
def _container(path: Path) -> Iterator[Any]:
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
            yield container


def _sound_tracks(container: Any) -> list[Any]:
    """Those that can be decoded, with the one that a player would choose first."""
    best = container.streams.best("audio")
    tracks = [t for t in container.streams.audio if t.codec_context and t.codec_context.rate]
    if not tracks:
        raise Undecodable("it has no sound track that smalti can read")
    return sorted(tracks, key=lambda track: best is None or track.index != best.index)


def _seconds(track: Any) -> float:
    return float((track.duration or 0) * (track.time_base or 0))


def _track_with_sound(path: Path, tracks: list[Any], remarks: set[str]) -> tuple[Any, Channels]:
    """A camera records all of its inputs, whichever of them has the microphone."""
    measured = [_measure_track(path, track.index) for track in tracks]
    live = np.flatnonzero(are_live(np.array([channels.power for channels in measured])))
    track = tracks[live[0]]
    number = 1 + sum(other.index < track.index for other in tracks)
    if len(live) > 1 and measured[live[0]].power:
        remarks.add(f"it has sound on {len(live)} tracks, and only track {number} was used")
    elif live[0] or number > 1:
        remarks.add(f"of its {len(tracks)} sound tracks, only track {number} had sound")
    return track, measured[live[0]]


def _measure_track(path: Path, index: int) -> Channels:
    with _container(path) as container:
        track = container.streams[index]
        rate = track.codec_context.rate
        blocks = _speaker_blocks(_ffmpeg_frames(container, track, set()), rate)
        most = MAX_HOURS * 3600 * rate // BLOCK_FRAMES + 1
        return measure_channels(itertools.islice(blocks, most), rate)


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


def _speaker_blocks(frames: Iterator[Any], rate: int) -> Iterator[tuple[list[str], Samples]]:
    """Frames by all the channels, with the speaker of each."""
    import av

    # A broadcast, or two files joined, may change its format on the way.
    for _, run in itertools.groupby(frames, lambda f: (f.format.name, f.layout.name, f.rate)):
        resampler = av.AudioResampler("flt", rate=rate, frame_size=BLOCK_FRAMES)
        for frame in itertools.chain(run, [None]):
            for block in resampler.resample(frame):
                speakers = [channel.name for channel in block.layout.channels]
                samples = np.asarray(block.to_ndarray(), np.float32).reshape(-1, len(speakers))
                yield speakers, samples


def _ffmpeg_blocks(
    container: Any, track: Any, channels: Channels | None, remarks: set[str]
) -> Iterator[Samples]:
    rate, sides = track.codec_context.rate, min(track.codec_context.channels, 2)
    folds = {}
    if channels and len(channels.speakers) > 2 and channels.power:
        gains, remark = fold_of(channels)
        folds[tuple(channels.speakers)], sides = gains, gains.shape[1]
        remarks.update(filter(None, [remark]))
    total = 0
    for speakers, samples in _speaker_blocks(_ffmpeg_frames(container, track, remarks), rate):
        total += len(samples)
        if len(speakers) != sides:
            samples = samples @ folds.get(tuple(speakers), downmix(speakers, sides))
        yield samples
    if total / rate < 0.95 * _seconds(track) - 0.2:
        remarks.add(_DAMAGED)
