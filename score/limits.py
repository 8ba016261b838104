"""How large a score may be. Each limit is well above real use."""

MAX_MIDI_BYTES = 16 << 20
MAX_XML_BYTES = 128 << 20
MAX_XML_TAGS = 8_000_000
MAX_NOTES = 500_000
MAX_BARS = 100_000  # with the repeats played out
MAX_JUMPS = 500  # D.C., D.S., Fine and To Coda
MAX_HOURS = 12


class Unreadable(Exception):
    """Why a score cannot be used. `read_score` adds the name of the file."""


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise Unreadable(f"it holds more than {limit >> 20} MB, the limit for such a score")


def check_notes(count: int) -> None:
    if count > MAX_NOTES:
        raise Unreadable(f"it has more than {MAX_NOTES:,} notes, the limit for a score")


def check_bars(count: int) -> None:
    if count > MAX_BARS:
        raise Unreadable(f"it plays more than {MAX_BARS:,} bars, the limit for a score")


def check_seconds(seconds: float) -> None:
    if not seconds <= MAX_HOURS * 3600:
        hours = seconds / 3600
        raise Unreadable(f"it lasts {hours:,.1f} hours, and the limit for a score is {MAX_HOURS}")
