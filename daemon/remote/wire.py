"""What both ends of an OSC link must agree on. It is light, so that the panel can import it."""

import functools
import json
from collections.abc import Iterator, Sequence
from typing import Any

import xxhash
from pythonosc.osc_message_builder import BuildError, OscMessageBuilder

from smalti.base.errors import SmaltiError
from smalti.corpus.corpus import Corpus

ROOT = "/smalti/"
ERROR = ROOT + "error"
LOOPBACK = "127.0.0.1"
LARGEST_PACKET = 65507
BUFFER_BYTES = 1 << 20

_JSON_LETTERS = 4000  # many receivers read only 4,096 bytes of a packet


def host_and_port(where: str, option: str) -> tuple[str, int]:
    """From PORT or HOST:PORT, as given to a command's `option`."""
    host, _, port = where.strip().rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) < 6 and int(port) < 65536):
        raise SmaltiError(f'{option} takes PORT or HOST:PORT, with a port to 65535, not "{where}"')
    return host or LOOPBACK, int(port)


def packet(address: str, values: Sequence[Any]) -> bytes:
    message = OscMessageBuilder(address)
    try:
        for value in values:
            message.add_arg(value)
        data = message.build().dgram
    except (BuildError, OverflowError, ValueError) as error:
        raise SmaltiError(f"OSC cannot carry {values!r:.60}") from error
    if len(data) > LARGEST_PACKET:
        raise SmaltiError("that is too long for one OSC message")
    return data


def json_packets(address: str, answer: dict[str, Any]) -> Iterator[bytes]:
    """Each holds a piece of the text, and the number of pieces that are still to come."""
    text = json.dumps(answer, separators=(",", ":"))
    starts = range(0, len(text), _JSON_LETTERS)
    for number, start in enumerate(starts, 1):
        yield packet(address, [text[start : start + _JSON_LETTERS], len(starts) - number])


@functools.lru_cache(256)
def corpus_id(corpus: Corpus) -> str:
    """The same in any process that has opened this corpus, and another once it is indexed anew."""
    sources = [(entry.name, entry.sound_set, entry.fingerprint) for entry in corpus.recordings]
    sizes = [len(array) for array in corpus.arrays.values()]
    sample = corpus.units[:: len(corpus.units) // 64 + 1].tolist()
    return xxhash.xxh3_64_hexdigest(json.dumps([sources, sizes, sample]).encode())
