"""Faults that the user can mend, as opposed to bugs."""

from os import PathLike


class SmaltiError(Exception):
    """Shown to the user as it is, one line a fault, with no traceback."""


def file_error(path: str | PathLike[str], cause: str | OSError) -> SmaltiError:
    """An error that names the file and the cause."""
    if isinstance(cause, OSError):
        reason = cause.strerror or str(cause)
        cause = reason[:1].lower() + reason[1:]
    return SmaltiError(f"{path}: {cause}")
