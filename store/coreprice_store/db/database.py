"""Open a database, and run transactions on it."""

import hashlib
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from sqlalchemy import (
    ARRAY,
    BigInteger,
    ColumnElement,
    Connection,
    Engine,
    Executable,
    Table,
    any_,
    func,
    literal,
    select,
)
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from coreprice.errors import InputError, ServiceError, quote
from coreprice_store.db import schema, urls
from coreprice_store.db.clock import NOW
from coreprice_store.db.patience import Patience
from coreprice_store.db.sqlite import extend_leases, is_busy, sqlite_engine, when_free
from coreprice_store.db.versioning import stored_format

_MIGRATION_LOCK = 0x636F7265
# Connection lost, deadlock, session ended by the server, too many connections, lock not available.
_TRANSIENT_STATES = ("08", "40", "57", "25P03", "53300", "55P03")
# A bad value, a broken constraint, a value past a limit.
_DATA_STATES = ("22", "23", "54")


class TransientError(ServiceError):
    """The same transaction may well succeed in a moment."""


class DataRefusedError(ServiceError):
    """The database works, but does not take these data."""


class Store:
    """A database, created or migrated when it is opened.

    PostgreSQL ends a transaction that stands still for `idle_seconds`, to free its locks. With
    `connections`, threads share at most that many.
    """

    def __init__(
        self,
        url: str | None = None,
        idle_seconds: float | None = None,
        connections: int | None = None,
    ) -> None:
        self.url = urls.database_url(url)
        self.name = urls.shown(self.url)
        self.is_sqlite = self.url.drivername == "sqlite"
        self.patience = Patience()
        self._idle_seconds = idle_seconds
        with self._translated():
            self.engine = self._engine(connections)
        try:
            self._migrate()
        except BaseException:
            self.close()
            raise

    def _engine(self, connections: int | None) -> Engine:
        if self.is_sqlite:
            return sqlite_engine(self.url)
        try:
            from coreprice_store.db.postgresql import postgresql_engine
        except ImportError:
            raise InputError(
                "PostgreSQL needs its driver: install coreprice with the extra [postgres]"
            ) from None
        return postgresql_engine(self.url, self.patience, connections)

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with self._translated(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction. On SQLite it holds the only write lock from its start."""
        with self._translated(), self.engine.begin() as connection:
            if self.is_sqlite:
                when_free(connection, "BEGIN IMMEDIATE", self.patience)
            elif self._idle_seconds:
                # LOCAL, since behind a pooler the connection is another client's next.
                limit = int(1000 * self._idle_seconds)
                connection.exec_driver_sql(
                    f"SET LOCAL idle_in_transaction_session_timeout = {limit}"
                )
            began = time.monotonic()
            yield connection
            if self.is_sqlite and (held := time.monotonic() - began) > 0.5:
                extend_leases(connection, held)

    def now(self) -> float:
        with self.read() as connection:
            return connection.execute(select(NOW)).scalar_one()

    @cached_property
    def deployment(self) -> str:
        """A short name for this database, the same at every address. A copy of it gets another."""
        with self.read() as connection:
            place = Path(self.name).resolve() if self.is_sqlite else None
            place = place or connection.scalar(select(func.current_database()))
            known = f"{connection.scalar(select(schema.deployment.c.id))} {place}"
        return hashlib.sha256(known.encode(errors="replace")).hexdigest()[:10]

    def _migrate(self) -> None:
        with self.read() as connection:
            revision = stored_format(connection, self.name).revision
            if revision == schema.REVISION:
                return
            from coreprice_store.db import migrations

            if revision is not None and not migrations.is_known(revision):
                raise InputError(
                    f"the database {self.name} has format {quote(revision)}, which belongs to a "
                    "newer release: upgrade coreprice. Nothing was changed"
                )
            if self.is_sqlite:
                when_free(connection, "PRAGMA journal_mode = WAL", self.patience)
        with self.write() as connection:
            if not self.is_sqlite:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
            migrations.upgrade(connection, stored_format(connection, self.name).table)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except PoolTimeoutError:
            raise TransientError(
                f"cannot use the database {self.name}: it does not answer"
            ) from None
        except Exception as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            if type(cause).__module__.split(".")[0] not in ("sqlite3", "psycopg"):
                raise
            reason = str(cause).strip().split("\n")[0]
            raise self._kind(cause)(f"cannot use the database {self.name}: {reason}") from None

    def _kind(self, cause: BaseException | None) -> type[ServiceError]:
        state = getattr(cause, "sqlstate", None) or ""
        if state.startswith(_DATA_STATES) or type(cause).__name__ in (
            "DataError",
            "IntegrityError",
        ):
            return DataRefusedError
        if is_busy(cause) if self.is_sqlite else not state or state.startswith(_TRANSIENT_STATES):
            return TransientError
        return ServiceError


def upsert(connection: Connection) -> Callable[[Table], Any]:
    """The dialect's own `insert`, which has ON CONFLICT."""
    if connection.dialect.name == "sqlite":
        from sqlalchemy.dialects import sqlite

        return sqlite.insert
    from sqlalchemy.dialects import postgresql

    return postgresql.insert


def among(connection: Connection, column: Any, numbers: Sequence[int]) -> ColumnElement[bool]:
    """`column IN numbers`. PostgreSQL gets one array: many parameters cost more than their rows."""
    if connection.dialect.name == "sqlite":
        listed: ColumnElement[bool] = column.in_(numbers)
    else:
        listed = column == any_(literal(list(numbers), ARRAY(BigInteger)))
    return listed


def plain_rows(connection: Connection, query: Executable) -> Iterator[Sequence[Any]]:
    """Runs of rows as the driver's own tuples, which is quicker for text and numbers."""
    with connection.execute(query) as result:
        while rows := result.cursor.fetchmany(20_000):
            yield rows
