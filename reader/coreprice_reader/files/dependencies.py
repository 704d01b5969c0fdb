"""This module records what reading a source depended on, so that a catalog can skip a repeat."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Dependencies:
    """What went into a game, apart from the options that it was read with.

    Attributes:
        files: The files that were read.
        listings: The entries of each folder that was listed.
        uses_date: Whether today's date decided which rows are included.
        uses_database: Whether a database was read or looked for, or a query was run. Either may
            give other rows although no file has changed.
    """

    files: set[Path] = field(default_factory=set)
    listings: dict[Path, list[Path]] = field(default_factory=dict)
    uses_date: bool = False
    uses_database: bool = False


_recording: ContextVar[Dependencies | None] = ContextVar("dependencies", default=None)


def current_dependencies() -> Dependencies:
    """Return the record of the innermost `record_dependencies` block, or one that nobody reads."""
    return _recording.get() or Dependencies()


@contextmanager
def record_dependencies() -> Iterator[Dependencies]:
    """Yield a record that receives the dependencies of all that this thread reads in the block."""
    token = _recording.set(recorded := Dependencies())
    try:
        yield recorded
    finally:
        _recording.reset(token)
