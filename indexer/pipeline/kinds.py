"""Tell recordings, scores and maps from other files, by their suffixes or their first bytes."""

from pathlib import Path

from smalti.indexer.banks.maps.model import MAP_SUFFIXES
from smalti.score import SCORE_SUFFIXES

LOSSLESS_SUFFIXES = (
    *(".wav", ".wave", ".bwf", ".w64", ".rf64", ".aif", ".aiff", ".aifc", ".caf", ".au", ".flac"),
    *(".wv", ".ape", ".tta", ".dsf"),
)
AUDIO_SUFFIXES = (
    *LOSSLESS_SUFFIXES,
    *(".m4a", ".m4b", ".m4r", ".ogg", ".oga", ".opus", ".spx", ".mp3", ".mp2", ".mpa", ".aac"),
    *(".wma", ".ac3", ".eac3", ".ec3", ".dts", ".amr", ".mka", ".weba", ".mp4", ".m4v", ".mov"),
    *(".mkv", ".webm", ".avi", ".wmv", ".asf", ".flv", ".f4v", ".ogv", ".mpg", ".mpeg", ".vob"),
    *(".mts", ".m2ts", ".m2t", ".3gp", ".3g2", ".mxf"),
)
_AUDIO_MARKS = (
    *(b"fLaC", b"OggS", b"ID3", b"RF64", b"riff.", b"caff", b".snd", b"wvpk", b"TTA1", b"#!AMR"),
    b"FLV\x01",
    b"\x06\x0e\x2b\x34",  # MXF
    b"\x1a\x45\xdf\xa3",  # Matroska
    b"\x30\x26\xb2\x75",  # ASF
    b"\x00\x00\x01\xba",  # an MPEG program stream
)
_AUDIO_FORMS = (b"WAVE", b"AIFF", b"AIFC", b"AVI ")  # the third word of the file
_PICTURE_BRANDS = (b"heic", b"heix", b"hevc", b"mif1", b"msf1", b"avif", b"avis", b"crx ")
_PACKET_BYTES, _PACKET_MARK = 188, 0x47  # of an MPEG transport stream


def kind_of(path: Path, named: bool) -> str | None:
    """A file that the user `named` is tried as a recording unless it is plainly something else."""
    suffix = path.suffix.lower()
    if suffix in AUDIO_SUFFIXES:
        return "recording"
    if suffix in SCORE_SUFFIXES and suffix != ".xml":
        return "score"
    if suffix in MAP_SUFFIXES:
        return "map"
    head = _head(path)
    if head.startswith(b"MThd") or (suffix == ".xml" and b"<score-" in head.replace(b"\0", b"")):
        return "score"
    if _has_sound(head):
        return "recording"
    is_litter = suffix in (".jpg", ".jpeg", ".png", ".pdf", ".txt", ".xml", ".smalti")
    return "recording" if named and not is_litter else None


def _has_sound(head: bytes) -> bool:
    is_mp4 = head[4:8] == b"ftyp" and head[8:12] not in _PICTURE_BRANDS
    is_broadcast = len(head) > _PACKET_BYTES * 8 and set(head[::_PACKET_BYTES]) == {_PACKET_MARK}
    return head.startswith(_AUDIO_MARKS) or head[8:12] in _AUDIO_FORMS or is_mp4 or is_broadcast


def _head(path: Path) -> bytes:
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(8192)
    except OSError:
        pass  # it does not claim to be ours
    return b""
