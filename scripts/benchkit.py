"""What the benchmarks share: where the data is, and how figures are shown."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA = Path(os.environ.get("SMALTI_DATA", SHARED / "data"))


def print_table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, ready for docs/benchmarks.md."""
    for row in (head, ["---"] * len(head), *rows):
        cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    print()
