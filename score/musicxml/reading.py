"""From the bytes of a MusicXML file to a Score.

partitura is not used, for the reasons measured in docs/scores.md: it is about seven times as slow,
fails on endings whose brackets are short or unnumbered, and lets surplus rests lengthen a bar. It
also leaves movements, tremolos and ties over a gap to its caller, which is most of the work here.
"""

import dataclasses
from xml.etree.ElementTree import Element

import numpy as np

from smalti.base.arrays import Table
from smalti.score.assembly import assemble, note_order, with_drums
from smalti.score.model import CHANNELS, DRUM_CHANNEL, PLAYED_NOTE, Route, Score
from smalti.score.musicxml.document import measures_by_part, number, parse_document
from smalti.score.musicxml.notation import read_part
from smalti.score.musicxml.order import playing_order
from smalti.score.musicxml.performance import PartChannel, Performance
from smalti.score.musicxml.signposts import read_signposts
from smalti.score.musicxml.timing import Timing
from smalti.score.programs import PROGRAM_COUNT

_CHANNELS = [channel for channel in range(CHANNELS) if channel != DRUM_CHANNEL]


def read_musicxml(data: bytes) -> Score:
    root = parse_document(data)
    measures = measures_by_part(root)
    listed = {header.get("id"): header for header in root.iterfind("part-list/score-part")}
    headers = [listed.get(name, Element("score-part")) for name in measures]
    order, remarks = playing_order(read_signposts(list(measures.values())))
    parts = list(map(read_part, headers, measures.values()))
    timing = Timing(parts, order)

    performance = Performance(timing)
    players: list[PartChannel] = []
    for header, bars in zip(headers, parts, strict=True):
        player = _player(header, len(players))
        if performance.add(bars, player):
            players.append(player)
    score = assemble(
        performance.written,
        performance.controls,
        timing.timeline,
        [player.name for player in players],
        [player.program for player in players],
        timing.end,
        managers={},
        played=performance.strokes,
    )
    score = dataclasses.replace(score, remarks=tuple(remarks), played=_played_table(performance))
    return with_drums(score, performance.hits, [], timing.timeline)


def _player(header: Element, part: int) -> PartChannel:
    port, place = divmod(part, len(_CHANNELS))
    title = " ".join((header.findtext("part-name") or "").split())
    name = "".join(filter(str.isprintable, title)) or f"Part {part + 1}"
    program = round(number(header.findtext("midi-instrument/midi-program"))) - 1  # it counts from 1
    known = program if 0 <= program < PROGRAM_COUNT else None
    return PartChannel(_CHANNELS[place], Route(part, port), known, name)


def _played_table(performance: Performance) -> Table:
    written, timeline = performance.written, performance.timing.timeline
    rows = np.argsort(sorted(range(len(written)), key=lambda place: note_order(written[place])))
    entries = [(place, *sound[:3], join) for place, sound, join in performance.played]
    place, at, end, key, join = np.array(entries, float).reshape(-1, 5).T
    table = np.zeros(len(entries), PLAYED_NOTE)
    table["note"], table["key"], table["join"] = rows[place.astype(int)], key, join
    table["onset"], table["release"] = timeline.seconds(at), timeline.seconds(end)
    return table[np.argsort(table["note"], kind="stable")]
