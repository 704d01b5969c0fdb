"""This module buffers a submission's games in a temporary file until all have been validated."""

import sqlite3
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from coreprice.errors import ServiceError


class QueueEntry(NamedTuple):
    """A game that can be solved with its options, ready to store.

    `data` is the packed game, and `digest` is its SHA-256. A job that `is_small` can be claimed
    with others. `warnings` is a JSON list or None, and `notes` is from `pack_notes`. `last_plan`
    and `last_load` are for a catalog to remember. Only a game with offers has a `legacy_digest`,
    which excludes them. `period` is the game's period as text, if it has one. `tags` is JSON.
    """

    name: str | None
    digest: str
    data: bytes
    is_small: bool
    has_unit_costs: bool
    warnings: str | None
    notes: str
    last_plan: str | None = None
    legacy_digest: str | None = None
    period: str | None = None
    tags: str | None = None
    last_load: str | None = None


class Spool:
    """A temporary SQLite table of prepared games, in memory while small. Closing it deletes it."""

    def __init__(self, entries: Iterable[QueueEntry]) -> None:
        self._file = sqlite3.connect("")
        self._file.execute("PRAGMA cache_size = -32768")
        self._file.execute(f"CREATE TABLE entries ({', '.join(QueueEntry._fields)})")
        insert = f"INSERT INTO entries VALUES ({', '.join('?' * len(QueueEntry._fields))})"
        try:
            self.size = self._file.executemany(insert, entries).rowcount
            self._file.execute("CREATE INDEX by_digest ON entries (digest)")
        except BaseException as error:
            self.close()
            if isinstance(error, sqlite3.Error):
                raise ServiceError(f"cannot write a temporary file: {error}") from None
            raise

    def close(self) -> None:
        self._file.close()

    def __iter__(self) -> Iterator[QueueEntry]:
        """Yield the entries in submission order, with empty `data`."""
        columns = ", ".join("x''" if name == "data" else name for name in QueueEntry._fields)
        rows = self._file.execute(f"SELECT {columns} FROM entries ORDER BY rowid")
        for name, digest, data, is_small, has_unit_costs, *rest in rows:
            yield QueueEntry(name, digest, data, bool(is_small), bool(has_unit_costs), *rest)

    def unit_cost_flags(self) -> set[bool]:
        """Return the distinct values of `has_unit_costs` among the games."""
        flags = self._file.execute("SELECT DISTINCT has_unit_costs FROM entries")
        return {bool(flag) for (flag,) in flags}

    def games(self) -> Iterator[tuple[str, bytes]]:
        """Yield each distinct game's digest and data, ordered by digest."""
        query = "SELECT digest, data FROM entries GROUP BY digest ORDER BY digest"
        return self._file.execute(query)
