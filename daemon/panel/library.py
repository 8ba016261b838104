"""The corpora that the daemon plays, opened again in this process so that they can be drawn."""

import asyncio
from pathlib import Path
from typing import Any

from smalti.base.errors import FileError, SmaltiError
from smalti.corpus.corpus import Corpus
from smalti.corpus.guard import guard_against_overwriting
from smalti.daemon.engine.synth import synth_corpus
from smalti.daemon.panel.portrait import Portrait
from smalti.daemon.remote.wire import corpus_id


class OpenCorpora:
    """A browser can ask only by id, and only for a corpus that the daemon has named."""

    def __init__(self) -> None:
        self._opening: dict[str, asyncio.Task[Portrait | str]] = {}

    def expect(self, corpora: list[dict[str, Any]]) -> None:
        for entry in corpora:
            if entry["id"] not in self._opening:
                work = asyncio.to_thread(_open, entry["id"], entry["file"])
                self._opening[entry["id"]] = asyncio.create_task(work)

    async def portrait(self, identity: str) -> Portrait:
        if identity not in self._opening:
            raise SmaltiError("smalti is not playing that corpus")
        opened = await asyncio.shield(self._opening[identity])
        if isinstance(opened, str):
            raise SmaltiError(opened)
        return opened

    def pieces(self, voices: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Each voice, with the note or unit that it is playing."""
        found = []
        for voice in voices:
            task = self._opening.get(voice["corpus"])
            if task and task.done() and isinstance(opened := task.result(), Portrait):
                found.append(voice | opened.piece(voice))
        return found


def _open(identity: str, file: str | None) -> Portrait | str:
    """The portrait, or why there is none."""
    try:
        corpus = Corpus(Path(file)) if file else synth_corpus()
    except SmaltiError as error:
        return str(error)
    if corpus_id(corpus) != identity:
        return str(FileError(corpus.path, "it has changed since smalti loaded it; start again"))
    guard_against_overwriting(corpus)
    return Portrait(corpus)
