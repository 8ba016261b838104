"""Faults that the user can mend, as opposed to bugs."""

import contextlib
from collections.abc import Iterator
from os import PathLike


class SmaltiError(Exception):
    """Shown to the user as it is, one line a fault, with no traceback."""


def file_error(path: str | PathLike[str], cause: str | OSError) -> SmaltiError:
    """An error that names the file and the cause."""
    if isinstance(cause, OSError):
        reason = cause.strerror or str(cause)
        cause = reason[:1].lower() + reason[1:]
    return SmaltiError(f"{path}: {cause}")


class Faults:
    """Gathers faults so that the user sees them all at once: leaving its block raises them."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def __enter__(self) -> "Faults":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None and self.lines:
            raise SmaltiError("\n".join(dict.fromkeys(self.lines)))

    @contextlib.contextmanager
    def noting(self, where: str = "") -> Iterator[None]:
        try:
            yield
        except SmaltiError as error:
            self.lines += (where + line for line in str(error).splitlines())
