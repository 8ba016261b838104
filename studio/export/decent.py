"""A library as a Decent Sampler preset."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from smalti.base.text import printable
from smalti.studio.export.library import Library, Zone


def decent_text(library: Library) -> str:
    root = Element("DecentSampler", minVersion="1.0.0")
    groups = SubElement(root, "groups", attack="0", release=f"{library.release_seconds:.2f}")
    for number, (layer, zones) in enumerate(library.layers().items(), 1):
        # Its gain is in proportion to velocity, so each layer is trimmed to meet our curve.
        volume = library.velocity_gain(layer.usual) / (layer.usual / 127)
        name = f"{printable(library.name)}, layer {number}"
        group = SubElement(groups, "group", name=name, ampVelTrack="1", volume=f"{volume:.3f}")
        for zone in zones:
            SubElement(group, "sample", _attributes(zone, library.one_shot))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _attributes(zone: Zone, one_shot: bool) -> dict[str, str]:
    attributes: dict[str, object] = {
        "path": zone.path,
        "rootNote": zone.keys.root,
        "loNote": zone.keys.low,
        "hiNote": zone.keys.high,
        "loVel": zone.layer.low,
        "hiVel": zone.layer.high,
        "loopEnabled": "true" if zone.loop else "false",
    }
    if zone.loop:
        attributes |= {"loopStart": zone.loop.start, "loopEnd": zone.loop.end}
    if zone.takes > 1:
        attributes |= {"seqMode": "round_robin", "seqLength": zone.takes, "seqPosition": zone.take}
    if zone.gain_db:
        attributes["volume"] = f"{zone.gain_db}dB"
    for name, group in zip(("tags", "silencedByTags"), zone.choke, strict=True):
        if group:
            attributes[name] = f"choke{group}"
    if one_shot:
        attributes["ampEnvEnabled"] = "false"
    return {name: str(value) for name, value in attributes.items()}
