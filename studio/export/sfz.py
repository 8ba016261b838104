"""A library as an SFZ file. Its opcodes are all of SFZ 1, which every player reads."""

from smalti.base.text import printable
from smalti.studio.export.library import Library, Zone

_CURVE_VELOCITIES = (1, 8, 16, 32, 48, 64, 96, 127)
_RELEASE_SCALE = 1.3  # in its release time a player falls about 78 dB, and not 60


def sfz_text(library: Library) -> str:
    curve = " ".join(f"amp_velcurve_{v}={library.velocity_gain(v):.4f}" for v in _CURVE_VELOCITIES)
    lines = [f"// {printable(library.name)}, exported by smalti"]
    for layer, zones in library.layers().items():
        release = f"ampeg_release={_RELEASE_SCALE * library.release_seconds:.2f}"
        lines += ["", f"<group> lovel={layer.low} hivel={layer.high} {release}", curve]
        lines += (_region(zone, library.one_shot) for zone in zones)
    return "\n".join(lines) + "\n"


def _region(zone: Zone, one_shot: bool) -> str:
    opcodes: dict[str, object] = {
        "lokey": zone.keys.low,
        "hikey": zone.keys.high,
        "pitch_keycenter": zone.keys.root,
        "loop_mode": "one_shot" if one_shot else "loop_continuous" if zone.loop else "no_loop",
    }
    if zone.loop:
        opcodes |= {"loop_start": zone.loop.start, "loop_end": zone.loop.end}
    if zone.takes > 1:
        opcodes |= {"seq_length": zone.takes, "seq_position": zone.take}
    if zone.gain_db:
        opcodes["volume"] = zone.gain_db
    opcodes |= {name: group for name, group in zone.choke._asdict().items() if group}
    opcodes["sample"] = zone.path
    return "<region> " + " ".join(f"{name}={value}" for name, value in opcodes.items())
