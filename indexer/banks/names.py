"""Find releases, drums, articulations and microphones by the names of files and folders."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from smalti.indexer.banks.labels import marked_dynamic, names_a_note, plain_words
from smalti.indexer.banks.model import CutPlan, Label
from smalti.score.drums import drum_key

SHORT_ARTICULATIONS = ("staccato", "spiccato", "pizzicato", "col legno")
_ARTICULATIONS = {
    "sustain": "sus|sust|sustain|sustained|sustains|arco|long|longs|normal|ord|ordinario",
    "non-vibrato": "nv|(no|non|senza) ?vib(rato)?",
    "vibrato": "vib|vibrato",
    "legato": "leg|legato",
    "staccato": "stac+|stac+ato|staccatissimo|shorts?",
    "spiccato": "spic+|spiccato",
    "pizzicato": "pizz|pizzicato|plucked",
    "col legno": "(col ?)?legno",
    "marcato": "marc|marcato",
    "détaché": "d[eé]tach[eé]",
    "portato": "portato",
    "sforzando": "sforzando|sforzato|fp|sfp",
    "crescendo": "cresc|crescendo|swell",
    "tremolo": "trem|tremolo",
    "trill": "trills?",
    "flutter": "flutter|flz|flatterzunge",
    "roll": "rolls?",
    "muted": "mutes?|muted|sord|sordino|palm",
    "harmonics": "harm|harmonics?|flageolet",
    "ponticello": "pont|ponticello",
    "tasto": "tasto",
    "slap": "slap",
    "growl": "growl",
    "slide": "slides?|gliss|glissando|bends?|falls?",
}
# The first of these that a library has is its usual one.
MICROPHONES = {
    "mix": "mix|mixed",
    "main": "main",
    "close": "close|near|spot|dry",
    "direct": "di|direct",
    "amp": "amp",
    "top": "top",
    "mid": "mid",
    "tree": "tree|decca",
    "overhead": "overheads?|oh",
    "bottom": "bottom|btm",
    "room": "room|wet",
    "ambient": "amb|ambient|ambience|hall",
    "far": "far|distant|rear|surround|outriggers?",
}
_DOUBTFUL_MICROPHONES = {"", "mix", "main", "direct", "amp", "top", "mid", "overhead"}  # if alone
_NUMBERED_MICROPHONE = re.compile(r"(?i)(?<![a-z])mic[-_ ]?(\d+|[a-d])(?![a-z\d])")
_RELEASE = "rel|rls|releases?|rt|(key|note) ?(off|up)"
_PLAIN_FOLDER = "samples?|wavs?|flac|ogg|audio|sounds?|mics?|layers?|rr|triggers?|one ?shots?|hits"
_HANDS = "l|r|lh|rh|left|right"
# As drum machines have them. They count only among other drums.
_INITIALS = {"bd": 36, "rs": 37, "sd": 38, "sn": 38, "snr": 38, "cp": 39, "ch": 42, "oh": 46}
_INITIALS |= {"lt": 45, "mt": 45, "ht": 45, "cy": 49, "cym": 49, "cb": 56, "cl": 75, "ma": 70}
_FEWEST_PITCHES = 3  # of one drum, for it to be a tuned instrument


def label_by_names(files: Sequence[tuple[Path, int]]) -> list[Label]:
    """Each file comes with the number of its folders that lie below the one that was given."""
    libraries = defaultdict(list)
    for number, (path, depth) in enumerate(files):
        folder, texts = _library_of(path, depth)
        libraries[folder].append((number, texts))
    found: dict[int, Label] = {}
    for folder, own in libraries.items():
        labels = label_library(Label(folder, folder.name or "sounds"), [texts for _, texts in own])
        found.update(zip((number for number, _ in own), labels, strict=True))
    return [found[number] for number in range(len(files))]


def label_library(plain: Label, files: Sequence[Sequence[str]]) -> list[Label]:
    """Each file is given as its name, and then those of its folders inside the library."""
    texts = [" ".join(word for text in own for word in plain_words(text)) for own in files]
    drums, releases = _drum_keys(files), [_has(_RELEASE, text) for text in texts]
    labels, is_kit = [], 2 * drums.count(-1) < len(drums)
    for own, text, drum, is_release in zip(files, texts, drums, releases, strict=True):
        numbered = _NUMBERED_MICROPHONE.search(" ".join(own))
        microphone = f"mic {numbered[1]}" if numbered else _microphone(text, drum)
        if drum >= 0:
            spare = f"{_HANDS}|{_PLAIN_FOLDER}|{MICROPHONES.get(microphone, 'mic')}"
            name = " ".join(dict.fromkeys(_without(spare, text).split()))
            label = plain._replace(cut=CutPlan("drum"), drum=name or text, drum_key=drum)
        elif is_kit and not names_a_note(own[0]):  # a cymbal may have only its maker's name
            label = plain._replace(cut=CutPlan("drum"))
        else:
            is_release = is_release and not all(releases)
            label = plain._replace(
                cut=CutPlan("release" if is_release else ""), is_release=is_release
            )
        labels.append(label._replace(articulation=_articulation(text), microphone=microphone))
    microphones = {label.microphone for label in labels}
    if len(microphones - {""}) < 2 and microphones <= _DOUBTFUL_MICROPHONES:
        return [label._replace(microphone="") for label in labels]
    return labels


def _library_of(path: Path, depth: int) -> tuple[Path, list[str]]:
    """Folders that only say what their samples are belong to the folder above."""
    folder, texts = path.parent, [path.stem]
    while folder != folder.parent:
        is_layer = marked_dynamic(folder.name) is not None and not plain_words(folder.name)
        if not (
            _only_describes(folder.name) if len(texts) <= depth else is_layer and len(texts) < 2
        ):
            break
        texts.append(folder.name)
        folder = folder.parent
    return folder, texts


def _only_describes(name: str) -> bool:
    text = " ".join(plain_words(name))
    if not text:  # a number alone is as likely to be an album's or a year's
        return not name.isdecimal()
    known = "|".join([*_ARTICULATIONS.values(), *MICROPHONES.values(), _RELEASE, _PLAIN_FOLDER])
    return drum_key(text.removesuffix("s")) is not None or not _without(known, text).strip()


def _drum_keys(files: Sequence[Sequence[str]]) -> list[int]:
    """-1 for a file that is not named as a drum. Its own name counts before its folders'."""

    def key_of(own: Sequence[str], by_initials: bool) -> int:
        words = [
            [word.removesuffix("s") if n else word for word in plain_words(text)]
            for n, text in enumerate(own)
        ]
        is_plain = drum_key(" ".join(words[0])) in (None, 42)  # "Hats/Open.wav" needs both
        key = drum_key(" ".join(word for some in words[: None if is_plain else 1] for word in some))
        initials = (
            _INITIALS[word] for some in words for word in some if by_initials and word in _INITIALS
        )
        return key or next(initials, -1)

    keys = [key_of(own, by_initials=True) for own in files]
    if len(set(keys) - {-1}) < 2 or 2 * keys.count(-1) > len(keys):
        keys = [key_of(own, by_initials=False) for own in files]
    pitched = sum(names_a_note(own[0]) for own, key in zip(files, keys, strict=True) if key >= 0)
    return [-1] * len(keys) if len(set(keys) - {-1}) == 1 and pitched >= _FEWEST_PITCHES else keys


def _articulation(text: str) -> str:
    names = []
    for name, pattern in _ARTICULATIONS.items():
        if _has(pattern, text):
            names.append(name)
            text = _without(pattern, text)
    return " ".join(names[1:] if len(names) > 1 and names[0] == "sustain" else names)


def _microphone(text: str, drum: int) -> str:
    """Some of the words are a drum's own: a mid tom, a hat that is close, an OH that is open."""
    own = {42: "close", 45: "mid", 46: "oh" if drum_key(text) is None else ""}.get(drum, "")
    words = text.split()
    if own in words and not (own == "close" and "closed" in words):
        words.remove(own)
    text = " ".join(words)
    return next((name for name, pattern in MICROPHONES.items() if _has(pattern, text)), "")


def _has(pattern: str, text: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", text))


def _without(pattern: str, text: str) -> str:
    return re.sub(rf"\b({pattern})\b", "", text)
