"""Faults that the user can mend, as opposed to bugs."""

import contextlib
from collections.abc import Iterator
from os import PathLike


class SmaltiError(Exception):
    """Shown to the user as it is, one line a fault, with no traceback."""


class FileError(SmaltiError):
    """A fault in one file. Its text names the file and the cause."""

    def __init__(self, path: str | PathLike[str], cause: str | OSError) -> None:
        if isinstance(cause, OSError):
            reason = cause.strerror or str(cause)
            cause = reason[:1].lower() + reason[1:]
        super().__init__(path, cause)  # so that it can be pickled
        self.path, self.cause = path, cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


def cause_of(error: SmaltiError) -> str:
    """What is wrong, for a message that names the file itself."""
    return error.cause if isinstance(error, FileError) else str(error)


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
