"""General MIDI's drums, by their names."""

import re

TOMS = (41, 43, 45, 47, 48, 50)  # from the lowest
CLOSED_HAT, PEDAL_HAT, OPEN_HAT = 42, 44, 46

# Drums that can stand in for one another, the likeliest first.
_KINDRED = (
    *((36, 35), (38, 40), (CLOSED_HAT, PEDAL_HAT), TOMS, (49, 57, 55, 52), (51, 59, 53)),
    *((60, 61), (63, 62, 64), (65, 66), (67, 68), (70, 69), (73, 74), (76, 77), (81, 80)),
)

_HAT = r"(hi.?hat|(?<![a-z])(hats?|hh)(?![a-z])|(?<=open)hat|(?<=closed)hat)"
_KEYS_BY_NAME = (  # the first that matches is taken
    (r"bass.?drum|kick|\bkik\b|gran.?cassa|grosse.caisse|gro(ss|ß)e.trommel", 36),
    (r"side.?stick|cross.?stick|\bx.?stick|\brim.?click", 37),
    (r"tambourin|tamburin|tambour de basque|\btamb\b", 54),
    (r"snare.*\brim\b", 37),
    (r"snare|side.drum|caisse|kleine.trommel|tambur", 38),
    (r"clap(?!ton)", 39),
    (rf"(pedal|foot).*{_HAT}|{_HAT}.*(pedal|foot|chick)|\bphh\b", PEDAL_HAT),
    (rf"open.*{_HAT}|{_HAT}.*open|\bohh\b", OPEN_HAT),
    (rf"{_HAT}|\bchh\b", CLOSED_HAT),
    (r"\bride.*bell|bell.*\bride", 53),
    (r"tam.?tam|gong|\bchin(a|ese)\b", 52),
    (r"splash", 55),
    (r"\bride", 51),
    (r"crash|cymbal|piatti|becken", 49),
    (r"floor.?tom|\btom.*floor", 43),
    (r"\b(rack|roto|hi|high|mid|lo|low)?tom(s|tom)?\b|tenor.drum", 45),
    (r"\brim(shot)?\b", 37),
    (r"cow.?bell", 56),
    (r"vibra.?slap", 58),
    (r"bongo", 60),
    (r"conga", 63),
    (r"timbale", 65),
    (r"agogo", 67),
    (r"cabasa", 69),
    (r"maraca|shaker", 70),
    (r"guiro", 73),
    (r"\bclaves?\b|castanet", 75),
    (r"wood.?block|temple.?block", 76),
    (r"triang", 81),
)


def drum_key(name: str) -> int | None:
    """`name` is in lower case."""
    return next((key for pattern, key in _KEYS_BY_NAME if re.search(pattern, name)), None)


def kindred(key: int) -> list[int]:
    """The other keys of its kind of drum, the best stand-in first."""
    others = [other for kin in _KINDRED if key in kin for other in kin if other != key]
    return sorted(others, key=lambda other: abs(other - key)) if key in TOMS else others
