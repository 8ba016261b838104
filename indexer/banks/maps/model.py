"""A map as either format gives it: regions, each with its opcodes under SFZ's names."""

from dataclasses import dataclass, field
from pathlib import Path

MAP_SUFFIXES = (".sfz", ".dspreset")
MAX_BYTES, MAX_REGIONS = 32 << 20, 100_000

Opcodes = dict[str, str]


@dataclass
class Map:
    path: Path
    regions: list[Opcodes] = field(default_factory=list)
    included: list[Path] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # files that it names, as it names them
    ignored: dict[str, None] = field(default_factory=dict)  # in order, once each
