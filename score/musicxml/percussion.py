"""Which General MIDI drum a note of a MusicXML percussion part means."""

import re
from xml.etree.ElementTree import Element

from smalti.score.drums import drum_key
from smalti.score.musicxml.document import number

_SNARE = 38
_KIT = re.compile(r"drum|percuss|batteri|schlagzeug")
# The usual places on a drum kit's staff. A cross for a head means a cymbal.
_DRUMS = {"D4": 44, "E4": 35, "F4": 36, "G4": 41, "A4": 43, "B4": 45, "C5": _SNARE, "D5": 47}
_DRUMS |= {"E5": 48, "F5": 50, "G5": 42, "A5": 49}
_CYMBALS = {"D4": 44, "C5": 37, "E5": 46, "F5": 51, "G5": 42, "A5": 49, "B5": 57}


class Kit:
    """The percussion instruments that a part's header lists."""

    def __init__(self, header: Element) -> None:
        name = (header.findtext("part-name") or "").lower()
        self._keys: dict[str | None, int] = {}
        for instrument in header.iterfind("score-instrument"):
            words = (
                instrument.findtext(tag, "") for tag in ("instrument-name", "instrument-sound")
            )
            if key := drum_key(" ".join(words).lower()):
                self._keys[instrument.get("id")] = key
        for instrument in header.iterfind("midi-instrument"):
            if 1 <= (key := round(number(instrument.findtext("midi-unpitched")))) <= 128:
                self._keys[instrument.get("id")] = key - 1  # MusicXML counts from 1
        self._only = drum_key(name)
        if len(self._keys) == 1 and len(header.findall("score-instrument")) < 2:
            (self._only,) = self._keys.values()
        self.is_percussion = bool(self._keys or self._only or _KIT.search(name))
        channel = header.findtext("midi-instrument/midi-channel", "").strip()
        # Some programs give channel 10 to whichever part is tenth, so the name must agree.
        self.pitches_are_keys = channel == "10" and self.is_percussion

    def key(self, note: Element) -> int:
        """By its instrument, or else the part's, or else its place on the staff."""
        instrument = note.find("instrument")
        if instrument is not None and instrument.get("id") in self._keys:
            return self._keys[instrument.get("id")]
        if self._only:
            return self._only
        tags = ("unpitched/display-step", "unpitched/display-octave", "pitch/step", "pitch/octave")
        place = "".join(note.findtext(tag, "").strip() for tag in tags)
        is_cross = note.findtext("notehead", "").strip() in ("x", "circle-x", "cross")
        return _CYMBALS.get(place, 42) if is_cross else _DRUMS.get(place, _SNARE)
