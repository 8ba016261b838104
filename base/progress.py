"""A progress bar, which shows only on a terminal."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm


@contextlib.contextmanager
def progress_bar(words: str, total: float, wanted: bool = True) -> Iterator["tqdm[Any]"]:
    """Its clock keeps going while a long step is in hand."""
    over, shape = threading.Event(), "{desc} |{bar}| {elapsed}, {remaining} to go"
    with tqdm(
        desc=words, total=total, bar_format=shape, disable=None if wanted else True, leave=False
    ) as bar:

        def tick() -> None:
            while not over.wait(1):
                bar.refresh()

        thread = threading.Thread(target=tick, daemon=True)
        thread.start()
        try:
            yield bar
        finally:
            over.set()
            thread.join()
