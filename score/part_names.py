"""Read the names that scores give their parts: "Violin I", "Violino 1" and "Vln. 1" are one."""

import functools
import re
import unicodedata
from typing import NamedTuple

# For each instrument: its General MIDI programs from 0, and its other names and abbreviations.
_FAMILIES: dict[str, tuple[tuple[int, ...], str]] = {
    "piano": ((0, 1, 2, 3), "pianoforte, fortepiano, klavier, pno, pf, pfte, grand, keyboard"),
    "electric piano": ((4, 5), "rhodes, wurlitzer, e piano, epiano"),
    "harpsichord": ((6,), "cembalo, clavecin, clavicembalo, hpsd, hpschd, cemb"),
    "celesta": ((8,), "celeste, cel"),
    "glockenspiel": ((9,), "glock"),
    "vibraphone": ((11,), "vibes, vib, vibrafono"),
    "marimba": ((12,), "mar"),
    "xylophone": ((13,), "xyl, xylophon, xilofono"),
    "organ": ((19, 16, 17, 18, 20), "orgel, orgue, organo, org"),
    "accordion": ((21, 23), "akkordeon, accordeon, fisarmonica"),
    "guitar": ((24, 25, 26, 27, 28, 29, 30), "gitarre, guitare, chitarra, guitarra, gtr, git"),
    "bass guitar": ((33, 34, 35, 36, 37), "electric bass, e bass"),
    "violin": ((40, 110), "violino, violini, violine, violon, geige, fiddle, vln, vn, vl, vni"),
    "viola": ((41,), "viole, bratsche, vla, va, vle, br"),
    "cello": ((42,), "violoncello, violoncelli, violoncelle, violonchelo, celli, vc, vlc, vcl"),
    "double bass": (
        (43, 32),
        "contrabass, contrabbasso, contrabasso, contrabassi, contrabbassi, kontrabass, "
        "contrebasse, contrabajo, string bass, upright bass, acoustic bass, cb, kb, db",
    ),
    "harp": ((46,), "harfe, harpe, arpa, hp, hrp"),
    "timpani": ((47,), "timpano, pauke, timbale, timp, pk"),
    "strings": ((48, 49, 44, 45), "string ensemble, streicher, archi, cordes"),
    "choir": ((52,), "chor, choeur, coro, chorus"),
    "voice": ((53, 54), "vocal, voce, voix, singstimme, gesang, vox"),
    "soprano": ((), "sopran, soprani, sop, s, cantus"),
    "alto": ((), "alt, alti, contralto, a, altus"),
    "tenor": ((), "tenore, tenori, ten, t"),
    "baritone": ((), "bariton, baritono"),
    "bass": ((), "basso, bassi, basse, bajo, b, bassus"),
    "trumpet": ((56, 59), "tromba, trombe, trompete, trompette, trompeta, tpt, trp, tr"),
    "trombone": ((57,), "posaune, tromboni, trombon, tbn, trb, pos"),
    "bass trombone": ((), "bassposaune"),
    "tuba": ((58,), "tba"),
    "horn": ((60,), "french horn, corno, corni, cor, horner, trompa, hn, hr"),
    "saxophone": ((64, 65, 66, 67), "sax, saxophon, sassofono, saxofon"),
    "oboe": ((68,), "oboi, hautbois, hoboe, ob"),
    "english horn": ((69,), "cor anglais, corno inglese, englischhorn, eng hn"),
    "bassoon": ((70,), "fagott, fagotto, fagotti, fagot, basson, bsn, fg, fag, bn"),
    "contrabassoon": ((), "kontrafagott, controfagotto, contrebasson, cbsn"),
    "clarinet": ((71,), "klarinette, clarinetto, clarinetti, clarinette, clarinete, cl, clar, kl"),
    "bass clarinet": ((), "bassklarinette, clarinetto basso, b cl"),
    "piccolo": ((72,), "ottavino, picc"),
    "flute": ((73,), "flote, floete, flauto, flauti, flauta, fl"),
    "recorder": ((74,), "blockflote, flauto dolce, rec"),
}
_VOICES = ("soprano", "alto", "tenor", "baritone", "bass")
_SPELLINGS = {
    spelling: family
    for family, (_, others) in _FAMILIES.items()
    for spelling in (family, *others.split(", "))
}
_PROGRAMS = {program: family for family, (own, _) in _FAMILIES.items() for program in own}
_ORDINALS = (
    "i first primo prima primi erste premier",
    "ii second secondo seconda secondi zweite",
    "iii third terzo dritte",
    "iv fourth quarto vierte",
)
_DESKS = {word: desk for desk, words in enumerate(_ORDINALS, 1) for word in words.split()}
_STAFF = re.compile(r"\b((right|left)( hand)?|[rl] ?h|upper|lower|rechts|links|m [ds]|staff \d+)\b")
_PLACEHOLDER = re.compile(
    r"(midi |musicxml |new )?(part|track|trk|instrument|inst|staff|channel|ch|spur|piste|traccia"
    r"|stimme|untitled|unnamed|midi|p|) ?\d*"
)


class PartName(NamedTuple):
    family: str  # such as "violin", or "" if the name is of no instrument that we know
    desk: int  # 2 for a second violin, and 0 if it is not said
    identity: str  # the same for names that mean the same, and "" for one such as "Track 3"


def words_of(name: str) -> list[str]:
    """Without case, accents or punctuation, and with numbers apart from letters."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"\d{1,9}|[^\W\d_]+", plain)


@functools.lru_cache(4096)
def read_part_name(name: str) -> PartName:
    text = " ".join(_STAFF.sub("", " ".join(words_of(name[:200]))).split())
    words = text.split()
    desk = next((int(w) if w.isdecimal() else _DESKS[w] for w in words if _is_desk(w)), 0)
    if _PLACEHOLDER.fullmatch(text):
        return PartName("", desk, "")
    family = _family([word for word in words if not _is_desk(word)])
    if not family:
        return PartName("", desk, text)
    sizes = [word for word in words if word in _VOICES and family in ("saxophone", "recorder")]
    return PartName(family, desk, " ".join([*sizes, family, str(desk or 1)]))


def family_of_program(program: int | None) -> str:
    return "" if program is None else _PROGRAMS.get(program, "")


def without_staff(name: str) -> str:
    """ "Piano" for "Piano (right hand)"."""
    kept = re.sub(_STAFF.pattern.replace(" ?", r"\W*"), "", name, flags=re.IGNORECASE)
    return name if kept == name else re.sub(r"\(\W*\)", "", kept).strip(" -_:.,") or name


def _is_desk(word: str) -> bool:
    return word.isdecimal() or word in _DESKS


def _family(words: list[str]) -> str:
    """The longest spelling wins, and a voice loses to an instrument, as in "Alto Sax"."""
    found = []
    for size in (2, 1):
        for first in range(len(words) - size + 1):
            spelling = " ".join(words[first : first + size])
            singulars = (spelling, *(spelling.removesuffix(end) for end in ("s", "es", "n", "e")))
            known = [s for s in singulars if s in _SPELLINGS and (s == spelling or len(s) > 3)]
            if known and (
                len(spelling) > 1 or len(words) == 1
            ):  # the B of "Clarinet in B" is no bass
                found.append(_SPELLINGS[known[0]])
    return min(found, key=lambda family: family in _VOICES, default="")
