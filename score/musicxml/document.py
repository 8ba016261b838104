"""From the bytes of a MusicXML file, compressed or not, to the bars of each part."""

import codecs
import io
import re
import zipfile
import zlib
from collections import defaultdict
from xml.etree.ElementTree import Element, fromstring

from defusedxml import DefusedXmlException, ElementTree

from smalti.score.limits import MAX_XML_BYTES, MAX_XML_TAGS, Unreadable, check_size

NOT_A_SCORE = "not a MIDI or MusicXML file"
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
_MARKED_ENCODINGS = (  # UTF-32 first: its little-endian marks begin as those of UTF-16 do
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((b"<\0",), "utf-16-le"),
    ((b"\0<",), "utf-16-be"),
)


def parse_document(data: bytes) -> Element:
    check_size(len(data), MAX_XML_BYTES)
    root = _parse(_unpack(data) if data.startswith(b"PK") else data)
    if root.tag not in ("score-partwise", "score-timewise"):
        raise Unreadable(NOT_A_SCORE)
    return root


def measures_by_part(root: Element) -> dict[str, list[Element]]:
    """For each part's id, the elements that hold its music, bar by bar."""
    parts = defaultdict(list)
    if root.tag == "score-timewise":
        for measure in root.iterfind("measure"):
            for part in measure.iterfind("part"):
                part.attrib |= measure.attrib | part.attrib  # the bar's number is on the outside
                parts[part.get("id", "")].append(part)
    for number, part in enumerate(root.iterfind("part")):
        name = part.get("id", "")
        parts[f"{name} {number}" if name in parts else name] = part.findall("measure")
    return parts


def number(text: str | None, default: float = 0.0) -> float:
    """A missing value is `default`, but one that is wrong would make wrong music."""
    if text is None or not text.strip():
        return default
    try:
        value = float(text)
    except ValueError:
        value = float("nan")
    if not abs(value) < 1e12:
        raise Unreadable(f"it has {text.strip()[:20]!r} where a number belongs")
    return value


def _unpack(data: bytes) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _extract(archive, _main_file(archive))
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise Unreadable("the compressed score is cut off or damaged") from error


def _main_file(archive: zipfile.ZipFile) -> str:
    names = archive.namelist()
    if "META-INF/container.xml" in names:
        for entry in _parse(_extract(archive, "META-INF/container.xml")).iter("rootfile"):
            if (name := entry.get("full-path", "")) in names:
                return name
    for name in names:
        is_litter = name.startswith(("META-INF", "__MACOSX"))
        if name.lower().endswith((".xml", ".musicxml")) and not is_litter:
            return name
    raise Unreadable("the archive holds no MusicXML; export the score as MusicXML or MIDI")


def _extract(archive: zipfile.ZipFile, name: str) -> bytes:
    entry = archive.getinfo(name)
    check_size(entry.file_size, MAX_XML_BYTES)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Unreadable("it is compressed by a method that MusicXML does not allow")
    with archive.open(name) as file:
        return file.read(entry.file_size)  # and no more, whatever the stream would unpack to


def _parse(data: bytes) -> Element:
    text = _decode(data).lstrip("\ufeff \t\r\n").rstrip("\0\x1a")
    if not text.startswith("<"):
        raise Unreadable(NOT_A_SCORE)
    if text.count("<") > MAX_XML_TAGS:
        raise Unreadable(f"it has more than {MAX_XML_TAGS:,} tags, the limit for a score")
    # Only entities are dangerous, and the parser that refuses them is slower.
    parse = ElementTree.fromstring if "<!ENTITY" in text else fromstring
    try:
        root: Element = parse(text)
    except DefusedXmlException as error:
        raise Unreadable("it defines XML entities, which smalti does not expand") from error
    except (ElementTree.ParseError, ValueError) as error:
        cause = f"the MusicXML is cut off or damaged: {error}" if "<score-" in text else NOT_A_SCORE
        raise Unreadable(cause) from error
    if "xmlns" in text:
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
    return root


def _decode(data: bytes) -> str:
    """Editors change the encoding and leave the declaration. Only names are at stake."""
    for marks, encoding in _MARKED_ENCODINGS:
        if data.startswith(marks):
            return data.decode(encoding, "replace")
    declared = _DECLARED_ENCODING.match(data)
    for encoding in ("utf-8", declared[1].decode() if declared else "utf-8"):
        try:
            if "<" in (text := data.decode(encoding)):
                return text
        except (LookupError, UnicodeError):
            continue
    return data.decode("cp1252", "replace")
