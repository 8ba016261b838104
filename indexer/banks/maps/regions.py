"""What we take from one region's opcodes."""

import math
import re
from typing import NamedTuple

from smalti.dsp.pitch import parse_key
from smalti.indexer.banks.maps.model import Map, Opcodes
from smalti.indexer.banks.model import CutPlan, MarkedLoop, Placement

# These say nothing that could be missed, or nothing that the opcodes which we read do not.
_SILENT = re.compile(
    r".*label.*|hint_.*|seq_length|hirand|sw_(lo|hi)key|sw_hilast|off_mode|set_(hd)?cc\d+"
)
_RESTING = {7: 100.0, 10: 64.0, 11: 127.0}  # controllers that do not begin at 0
_MAX_CHOKE_GROUPS = 62
_OFF_DB = -70.0


class MapRegion(NamedTuple):
    sample: str
    cut: CutPlan
    zone: Placement
    is_release: bool
    switch: int | None
    articulation: str  # "" unless a key switch or a controller chooses it
    is_usual: bool
    group: str  # the name of its group, if it has one


def read_regions(found: Map) -> list[MapRegion]:
    """Those that a key plays. What is not taken from them is added to `found.ignored`."""
    stoppers = dict.fromkeys(tag for own in found.regions for tag in _tags(own.get("off_by", "")))
    bits = {tag: 1 << n for n, tag in enumerate(list(stoppers)[:_MAX_CHOKE_GROUPS])}
    regions = []
    for opcodes in found.regions:
        reader = _Reader(opcodes, found, bits)
        if reader.is_played():
            regions.append(reader.region())
            reader.name_the_rest()
    return regions


def _tags(text: str) -> list[str]:
    return [tag for tag in map(str.strip, text.split(",")) if tag not in ("", "0")]


class _Reader:
    def __init__(self, opcodes: Opcodes, found: Map, bits: dict[str, int]) -> None:
        self._opcodes, self._map, self._bits, self._read = opcodes, found, bits, set[str]()

    def is_played(self) -> bool:
        sample, trigger = self._text("sample"), self._text("trigger").lower()
        by_controller = next(
            (n for n in self._opcodes if re.fullmatch(r"(on|start)_lo(hd)?cc\d+", n)), ""
        )
        if sample.startswith("*") or trigger == "legato" or by_controller:
            which = (
                f"sample={sample}" if sample.startswith("*") else by_controller or "trigger=legato"
            )
            self._map.ignored[f"regions with {which}"] = None
            return False
        return bool(sample) and self._key("hikey", 127) >= 0 and self._number("end", 1) > 0

    def region(self) -> MapRegion:
        switch, usual = self._key("sw_last", -1), self._key("sw_default", -1)
        unmet = self._unmet_conditions()
        group = self._opcodes.get("group_label") or self._opcodes.get("master_label", "")
        is_off = bool(self._text("is_off"))
        name = self._opcodes.get("sw_label") or (group if switch >= 0 or is_off else "")
        return MapRegion(
            self._text("default_path") + self._text("sample"),
            self._cut(),
            self._zone(),
            self._text("trigger").lower().startswith("release"),
            switch if switch >= 0 else None,
            " ".join(filter(None, [name or "switched off" * (is_off and switch < 0), *unmet])),
            not (unmet or is_off) and (usual in (-1, switch) or switch < 0),
            group,
        )

    def name_the_rest(self) -> None:
        for name in self._opcodes.keys() - self._read:
            if not _SILENT.fullmatch(name):
                self._map.ignored[re.sub(r"\d+", "N", name)] = None

    def _cut(self) -> CutPlan:
        mode, last = self._text("loop_mode").lower(), int(self._number("loop_end", 0))
        alternates = self._text("loop_type").lower() == "alternate"
        start = int(max(self._number("loop_start", 0), 0))
        return CutPlan(
            "mapped",
            int(max(self._number("offset", 0), 0)),
            int(self._number("end", -1)) + 1,
            mode not in ("no_loop", "one_shot"),
            MarkedLoop(start, last + 1, alternates) if last > start else None,
            max(self._number("loop_crossfade", 0), 0),
            int(max(self._number("loop_crossfade_frames", 0), 0)),
        )

    def _zone(self) -> Placement:
        low, high = (min(max(self._key(*end), 0), 127) for end in (("lokey", 0), ("hikey", 127)))
        root = -1 if self._text("pitch_keycenter") == "sample" else self._key("pitch_keycenter", -1)
        share = max(self._number("amplitude", 100) / 100, 1e-6)
        volumes = (
            self._number(f"{level}volume", 0) for level in ("", "group_", "master_", "global_")
        )
        return Placement(
            min(low, high),
            max(low, high),
            root if 0 <= root < 128 else None,
            self._number("transpose", 0) + self._number("tune", 0) / 100,
            self._number("tune", 0) % 100 != 0,
            self._number("pitch_keytrack", 100) / 100,
            *self._velocities(),
            self._number("seq_position", 1) + self._number("lorand", 0),
            self._text("loop_mode").lower() == "one_shot",
            min(max(sum(volumes) + 20 * math.log10(share), _OFF_DB), -_OFF_DB),
            max(self._number("rt_decay", 0), 0),
            *(
                sum({self._bits.get(tag, 0) for tag in _tags(self._text(n))})
                for n in ("group", "off_by")
            ),
        )

    def _velocities(self) -> tuple[int, int]:
        """Layers that cross-fade, by velocity or by a controller, meet in mid-fade."""
        low, high = self._number("lovel", 1), self._number("hivel", 127)
        for name in list(self._opcodes):
            if fade := re.fullmatch(r"xf(in|out)_(?:lo|hi)(vel|cc\d+)", name):
                start = self._number(f"xf{fade[1]}_lo{fade[2]}", 0 if fade[1] == "in" else 127)
                middle = (start + self._number(f"xf{fade[1]}_hi{fade[2]}", start)) // 2
                low, high = (
                    (max(low, middle + 1), high) if fade[1] == "in" else (low, min(high, middle))
                )
        low, high = sorted(int(min(max(end, 1), 127)) for end in (low, high))
        return low, high

    def _unmet_conditions(self) -> list[str]:
        """The ranges that controllers would have to be moved into, for it to sound."""
        unmet = []
        for number in sorted(
            {int(n[4:]) for n in self._opcodes if re.fullmatch(r"(lo|hi)cc\d{1,3}", n)}
        ):
            low, high = self._number(f"locc{number}", 0), self._number(f"hicc{number}", 127)
            resting = 127 * self._number(f"set_hdcc{number}", _RESTING.get(number, 0) / 127)
            if not low <= round(self._number(f"set_cc{number}", resting)) <= high:
                unmet.append(f"CC{number} {low:g}-{high:g}")
        return unmet

    def _text(self, name: str) -> str:
        self._read.add(name)
        return self._opcodes.get(name, "")

    def _number(self, name: str, default: float) -> float:
        if not (text := self._text(name)):
            return default
        found = re.match(
            r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?(?![\d,.])", text.replace("−", "-"), re.ASCII
        )
        if found and abs(value := float(found[0])) < 1e10:
            return value
        self._map.ignored[f"{name}={text:.20} (not a number)"] = None
        return default

    def _key(self, name: str, default: int) -> int:
        """A number, or a name with middle C as c4."""
        text = self._text(name).lower().replace("♯", "#").replace("♭", "b")
        key = parse_key(text.split()[0]) if text.strip() else None
        number = self._number(name, math.nan) if key is None else key
        if math.isnan(number) or number < 0:
            return default if math.isnan(number) else -1
        return int(number + self._number("note_offset", 0) + 12 * self._number("octave_offset", 0))
