"""Which port each message of a MIDI file goes to. Every port has sixteen channels of its own."""

from collections.abc import Sequence

from smalti.score.smf import Track, is_strike


def message_ports(tracks: Sequence[Track]) -> list[list[int]]:
    """For each track, the port of each of its messages."""
    devices: dict[bytes, int] = {}
    ports = [_ports(track, devices) for track in tracks]
    sounding = (
        port
        for track, own in zip(tracks, ports, strict=True)
        for (_, message), port in zip(track.messages, own, strict=True)
        if is_strike(message)
    )
    # A set-up track often names no port, and means the first one that has music.
    first = min(sounding, default=0)
    return [
        own if track.ports or track.devices else [first] * len(own)
        for track, own in zip(tracks, ports, strict=True)
    ]


def _ports(track: Track, devices: dict[bytes, int]) -> list[int]:
    """`devices` numbers the ports that the file calls by name."""
    changes = dict(track.ports) or {
        index: devices.setdefault(name, min(len(devices), 255)) for index, name in track.devices
    }
    # Notation programs name the port only after the track's program and controllers.
    first = min(changes, default=0)
    port = 0 if any(is_strike(m) for _, m in track.messages[:first]) else changes.get(first, 0)
    ports = []
    for index in range(len(track.messages)):
        port = changes.get(index, port)
        ports.append(port)
    return ports
