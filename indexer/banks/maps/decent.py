"""The samples of a Decent Sampler preset, as SFZ would have them."""

import contextlib
import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from smalti.base.errors import FileError
from smalti.base.text import read_text
from smalti.indexer.banks.maps.model import MAX_BYTES, MAX_REGIONS, Map, Opcodes

_OPCODES = {
    "path": "sample",
    "rootNote": "pitch_keycenter",
    "loNote": "lokey",
    "hiNote": "hikey",
    "loVel": "lovel",
    "hiVel": "hivel",
    "start": "offset",
    "end": "end",
    "loopStart": "loop_start",
    "loopEnd": "loop_end",
    "loopCrossfade": "loop_crossfade_frames",
    "seqPosition": "seq_position",
    "trigger": "trigger",
    "silencedByTags": "off_by",
    "name": "group_label",
}
_SUMMED = ("tuning", "groupTuning", "globalTuning", "volume", "tags")
_MODES = ("loopEnabled", "ampEnvEnabled", "seqMode", "seqLength", "pitchKeyTrack", "enabled")


def read_decent(path: Path) -> Map:
    """Raises SmaltiError if it cannot be read, or is past a limit."""
    root, found = _parse(path), Map(path)
    found.ignored |= dict.fromkeys(
        f"<{part.tag}>" for part in root if part.tag not in ("groups", "midi")
    )
    switches = _switches(root)
    pairs = [(groups, group) for groups in root.iter("groups") for group in groups.iter("group")]
    for number, (groups, group) in enumerate(pairs):
        for sample in group.iter("sample"):
            found.regions.append(_region([groups, group, sample], found) | switches.get(number, {}))
    if len(found.regions) > MAX_REGIONS:
        raise FileError(path, f"has more samples than the limit of {MAX_REGIONS:,}")
    return found


def _parse(path: Path) -> Element:
    # Decent Sampler lets a bare ampersand pass, and so its libraries have them.
    text = re.sub(r"&(?!#?\w+;)", "&amp;", read_text(path, MAX_BYTES).strip())
    try:
        root: Element = ElementTree.fromstring(
            re.sub(r"(?s)<\?xml.*?\?>|<!--.*?-->", lambda found: "\n" * found[0].count("\n"), text)
        )
    except (ParseError, DefusedXmlException) as error:
        raise FileError(path, f"its XML cannot be read ({error})") from error
    return root


def _switches(root: Element) -> dict[int, Opcodes]:
    """By the number of each group that a note turns on."""
    found: dict[int, Opcodes] = {}
    for note in root.iterfind("midi/note"):
        for binding in note.iterfind("binding[@level='group'][@parameter='ENABLED']"):
            place = binding.get("groupIndex") or binding.get("position", "")
            if place.isdecimal() and binding.get("translationValue", "").lower() in ("true", "1"):
                found.setdefault(int(place[:9]), {"sw_last": note.get("note", "").split("-")[0]})
    return found


def _region(levels: list[Element], found: Map) -> Opcodes:
    said = {name: value.strip() for level in levels for name, value in level.attrib.items()}
    region = {_OPCODES[name]: value for name, value in said.items() if name in _OPCODES}
    for name in said.keys() - {*_OPCODES, *_SUMMED, *_MODES}:
        if re.fullmatch(r"(?i)(on)?(lo|hi)CC\d+", name):
            region[name.lower().replace("on", "on_")] = said[name]
    known = {*_OPCODES, *_SUMMED, *_MODES}
    found.ignored |= dict.fromkeys(n for n in said if n not in known and "CC" not in n)

    def every(*names: str) -> list[str]:
        return [level.attrib[name] for level in levels for name in names if name in level.attrib]

    def says(name: str, *words: str) -> bool:
        return said.get(name, "").lower() in words

    region["group"] = ",".join(every("tags"))
    if tunings := every("tuning", "groupTuning", "globalTuning"):
        region["tune"] = _sum([(text, 100.0) for text in tunings])
    region["volume"] = _sum([(_in_decibels(text), 1.0) for text in every("volume")])
    if "pitchKeyTrack" in said:
        region["pitch_keytrack"] = _sum([(said["pitchKeyTrack"], 100.0)])
    if says("ampEnvEnabled", "false", "0"):
        region["loop_mode"] = "one_shot"
    elif "loopEnabled" in said:
        region["loop_mode"] = "loop_continuous" if says("loopEnabled", "true", "1") else "no_loop"
    if says("seqMode", "random", "true_random") and "seqPosition" not in said:
        region["seq_position"] = str(len(found.regions))
    if says("enabled", "false", "0"):
        region["is_off"] = "1"
    return region


def _in_decibels(volume: str) -> str:
    """A volume is a factor, unless it ends in dB."""
    if volume.strip().lower().endswith("db"):
        return volume.strip()[:-2]
    with contextlib.suppress(ValueError):
        return str(20 * math.log10(max(float(volume), 1e-6)))
    return volume


def _sum(terms: list[tuple[str, float]]) -> str:
    """Of numbers, each with its scale. If one is no number, it is left for the reader to name."""
    try:
        return str(sum(float(text) * scale for text, scale in terms))
    except ValueError:
        return " ".join(text for text, _ in terms)
