"""This module opens a database, runs transactions on it, and translates the drivers' errors."""

import hashlib
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, Table, any_, func, literal, select
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.sql import ColumnElement, Executable
from sqlalchemy.types import ARRAY

from coreprice.errors import InputError, ServiceError
from coreprice_store.db import schema, space, sqlite, urls
from coreprice_store.db.clock import NOW
from coreprice_store.db.format_versions import NewerFormatError, read_format, refuse_if_in_use
from coreprice_store.db.timeouts import Timeouts

_MIGRATION_LOCK = 0x636F7265
_READ_ONLY = "25006"
# These SQLSTATEs mean a lost connection, a deadlock, a session that the server ended, too many
# connections, or a lock that is not available.
_TRANSIENT_STATES = ("08", "40", "57", "25P03", "53300", "55P03", _READ_ONLY)
# A statement or a transaction took longer than the server allows, and would do so again.
_TOO_LONG_STATES = ("57014", "25P04")
# The first three classes mean a bad value, a violated constraint and a value beyond a limit.
_DATA_STATES = ("22", "23", "54", *_TOO_LONG_STATES)


class TransientError(ServiceError):
    """The database failed in a way that may pass, so the transaction is worth retrying."""


class DataRefusedError(ServiceError):
    """The database is working, but it rejected the data or took too long over them."""


class DiskFullError(ServiceError):
    """SQLite has no disk space left to write to."""


class UpgradePolicy(Enum):
    """The policy for creating or migrating a database when it is opened."""

    IF_UNUSED = "migrate unless workers of an older release are alive"
    FORCE = "migrate even if workers of an older release are alive"
    NEVER = "open an existing database in whatever format it has"


class Store:
    """An open database, which is created or migrated on opening as `upgrade` allows.

    Processes that claim work pass `idle_seconds`. PostgreSQL then ends a transaction that is idle
    for that long, to free its locks, and each write first checks that the database still has this
    release's format. `connections` limits how many PostgreSQL connections the threads share.
    """

    def __init__(
        self,
        url: str | None = None,
        idle_seconds: float | None = None,
        connections: int | None = None,
        upgrade: UpgradePolicy = UpgradePolicy.IF_UNUSED,
    ) -> None:
        self.url = urls.database_url(url)
        self.name = urls.display_name(self.url)
        self.is_sqlite = self.url.drivername == "sqlite"
        self.timeouts = Timeouts()
        self._idle_seconds = idle_seconds
        if upgrade is UpgradePolicy.NEVER and self.is_sqlite and not Path(self.name).is_file():
            raise ServiceError(f"there is no database {self.name}")
        with self._translate_errors():
            self.engine = self._create_engine(connections)
        try:
            with self.read() as connection:
                # This keeps the format from before any migration.
                self.initial_format = read_format(connection, self.name)
            revision = self.initial_format.revision
            if upgrade is UpgradePolicy.NEVER and revision is None:
                raise ServiceError(f"the database {self.name} has no coreprice tables")
            if upgrade is not UpgradePolicy.NEVER and revision != schema.REVISION:
                self._migrate(upgrade)
            if upgrade is not UpgradePolicy.NEVER:
                self._finish_migration()
        except BaseException:
            self.close()
            raise
        if self.is_sqlite and upgrade is not UpgradePolicy.NEVER:
            space.ensure_spare_file(self.name)

    def _create_engine(self, connections: int | None) -> Engine:
        """Return an engine for the URL. PostgreSQL's driver is imported only if it is needed."""
        if self.is_sqlite:
            return sqlite.sqlite_engine(self.url)
        try:
            from coreprice_store.db.postgresql import postgresql_engine
        except ImportError:
            raise InputError(
                "PostgreSQL needs its driver: install coreprice with the extra [postgres]"
            ) from None
        return postgresql_engine(self.url, self.timeouts, connections)

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Yield a connection for queries, without taking a write lock."""
        with self._translate_errors(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self, skip_guards: bool = False) -> Iterator[Connection]:
        """Yield a connection in a transaction, which on SQLite holds the write lock throughout.

        `skip_guards` skips the format check and the idle limit that `idle_seconds` turns on.
        """
        with self._translate_errors(), self.engine.begin() as connection:
            if self.is_sqlite:
                sqlite.execute_when_unlocked(connection, "BEGIN IMMEDIATE", self.timeouts)
            if self._idle_seconds and not skip_guards:
                self._guard_transaction(connection, self._idle_seconds)
            began = time.monotonic()
            yield connection
            if self.is_sqlite and (held := time.monotonic() - began) > 0.5:
                sqlite.extend_leases(connection, held)

    def _guard_transaction(self, connection: Connection, idle_seconds: float) -> None:
        """Check that the database has this release's format, and set PostgreSQL's idle limit."""
        # The limit is local to the transaction, since a pooler passes the connection on to others.
        limit = f", set_config('idle_in_transaction_session_timeout', '{idle_seconds:.0f}s', true)"
        columns = "version_num" if self.is_sqlite else f"version_num{limit}"
        query = f"SELECT {columns} FROM {self.initial_format.version_table}"
        if (revision := connection.exec_driver_sql(query).scalar()) != schema.REVISION:
            raise NewerFormatError(self.name, str(revision))

    def is_usable(self) -> bool:
        """Tell whether the database has this release's format and is writable, without writing."""
        with self.read() as connection:
            query = f"SELECT version_num FROM {self.initial_format.version_table}"
            if connection.exec_driver_sql(query).scalar() != schema.REVISION:
                return False
            if self.is_sqlite:
                return not space.is_disk_full(self.name)
            is_writable = connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "off"
            if not is_writable:
                connection.invalidate()
            return is_writable

    def now(self) -> float:
        """Return the database's time, in seconds since 1970."""
        with self.read() as connection:
            return connection.execute(select(NOW)).scalar_one()

    @cached_property
    def deployment_id(self) -> str:
        """Return a short id that is the same at every URL of this database, but not for a copy."""
        with self.read() as connection:
            path = Path(self.name).resolve() if self.is_sqlite else None
            location = path or connection.scalar(select(func.current_database()))
            identity = f"{connection.scalar(select(schema.deployment.c.id))} {location}"
        return hashlib.sha256(identity.encode(errors="replace")).hexdigest()[:10]

    def _migrate(self, upgrade: UpgradePolicy) -> None:
        """Create the schema, or migrate it to this release's format, under an exclusive lock."""
        from coreprice_store.db import migrations

        revision = self.initial_format.revision
        if revision and not migrations.is_known_revision(revision):
            raise NewerFormatError(self.name, revision)
        if self.is_sqlite:
            # Incremental vacuuming lets `prune` shrink the file, but only a new file accepts it.
            new_file_settings = [] if revision else ["auto_vacuum = INCREMENTAL"]
            with self.read() as connection:
                for setting in (*new_file_settings, "journal_mode = WAL"):
                    sqlite.execute_when_unlocked(connection, f"PRAGMA {setting}", self.timeouts)
        with self.write(skip_guards=True) as connection:
            if not self.is_sqlite:
                # Waiting for another process's migration, or migrating a large table, can be slow.
                for limit in ("statement_timeout", "lock_timeout"):
                    connection.exec_driver_sql(f"SET LOCAL {limit} = 0")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
            revision, table = read_format(connection, self.name)
            if revision and revision != schema.REVISION and upgrade is not UpgradePolicy.FORCE:
                refuse_if_in_use(connection, self.name, revision)
            migrations.upgrade(connection, table)

    def _finish_migration(self) -> None:
        """Give the results of earlier releases their figures, unless that has been done."""
        with self.read() as connection:
            if connection.exec_driver_sql("SELECT unfilled_job FROM deployment").scalar() is None:
                return
        from coreprice_store.db.figures.filling import fill_old_results

        fill_old_results(lambda: self.write(skip_guards=True))

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        """Turn a driver's error inside the block into a ServiceError that names the database."""
        prefix = f"cannot use the database {self.name}"
        try:
            yield
        except PoolTimeoutError:
            raise TransientError(f"{prefix}: it does not answer") from None
        except Exception as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            if type(cause).__module__.split(".")[0] not in ("sqlite3", "psycopg"):
                raise
            reason = str(cause).strip().split("\n")[0]
            state = getattr(cause, "sqlstate", None)
            if state == _READ_ONLY:
                # A connection stays read-only after a failover is over. A new one may not be.
                self.engine.dispose()
            elif state in _TOO_LONG_STATES and "timeout" in reason:
                reason += ". Raise that limit for coreprice's role"
            raise self._error_class(cause)(f"{prefix}: {reason}") from None

    def _error_class(self, cause: BaseException | None) -> type[ServiceError]:
        """Return the kind of ServiceError that corresponds to a driver's error."""
        state = getattr(cause, "sqlstate", None) or ""
        class_name = type(cause).__name__
        if state.startswith(_DATA_STATES) or class_name in ("DataError", "IntegrityError"):
            return DataRefusedError
        if not self.is_sqlite:
            is_transient = not state or state.startswith(_TRANSIENT_STATES)
            return TransientError if is_transient else ServiceError
        if sqlite.is_busy_error(cause):
            return TransientError
        is_full = sqlite.is_disk_full_error(cause) or space.is_disk_full(self.name)
        return DiskFullError if is_full else ServiceError


def dialect_insert(connection: Connection) -> Callable[[Table], Any]:
    """Return the `insert` function of the connection's dialect, which supports ON CONFLICT."""
    if connection.dialect.name == "sqlite":
        from sqlalchemy.dialects.sqlite import insert as sqlite_insert

        return sqlite_insert
    from sqlalchemy.dialects import postgresql

    return postgresql.insert


def is_one_of(connection: Connection, column: Any, values: Collection[Any]) -> ColumnElement[bool]:
    """Return `column IN values`. PostgreSQL gets one array, since many parameters are slow."""
    if connection.dialect.name == "sqlite":
        condition: ColumnElement[bool] = column.in_(values)
    else:
        condition = column == any_(literal(list(values), ARRAY(column.type)))
    return condition


def fetch_raw_rows(connection: Connection, query: Executable) -> Iterator[Sequence[Any]]:
    """Yield a query's rows in chunks of the driver's tuples, skipping SQLAlchemy's conversions."""
    with connection.execute(query) as result:
        while rows := result.cursor.fetchmany(20_000):
            yield rows
