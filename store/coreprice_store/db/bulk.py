"""This module inserts many rows at once, by the fastest method of each database driver."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, repeat
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table

# With many rows in one statement, SQLite keeps its position in the table and is called less often.
_ROWS_PER_INSERT = 200


class ColumnarRows(NamedTuple):
    """Rows to insert, held by column. A column in neither mapping gets its default.

    `shared` has the values that are the same in every row, and `columns` has a value for each row.
    """

    shared: Mapping[str, Any]
    columns: Mapping[str, Sequence[Any]]

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    def as_tuples(self, names: Sequence[str], start: int = 0) -> Iterator[tuple[Any, ...]]:
        """Yield the rows from index `start` on, as tuples of the columns in `names`."""
        cells = (
            self.columns[name][start:] if name in self.columns else repeat(self.shared.get(name))
            for name in names
        )
        return zip(*cells, strict=False)


def insert_rows(connection: Connection, table: Table, chunks: Iterable[ColumnarRows]) -> None:
    """Insert all the rows in order, with COPY on PostgreSQL and with INSERT on SQLite."""
    driver: Any = connection.connection.driver_connection
    for names, same_columns in groupby(chunks, lambda rows: (*rows.shared, *rows.columns)):
        target = _table_and_columns(table, names)
        if connection.dialect.name != "sqlite":
            statement = f"COPY {target} FROM STDIN"
            with driver.cursor() as cursor, cursor.copy(statement) as copy:
                for row in chain.from_iterable(rows.as_tuples(names) for rows in same_columns):
                    copy.write_row(row)
            continue
        statement = f"INSERT INTO {target} VALUES ({', '.join('?' * len(names))})"
        for is_long, run in groupby(same_columns, lambda rows: rows.size >= _ROWS_PER_INSERT):
            # Short chunks, such as the prices of small games, share their statements.
            for rows in run if is_long else [_joined(names, list(run))]:
                inserted = _insert_groups(driver, table, rows)
                driver.executemany(statement, rows.as_tuples(names, inserted))


def _joined(names: Sequence[str], chunks: Sequence[ColumnarRows]) -> ColumnarRows:
    """Return the rows of several chunks that have the same columns as one chunk."""
    columns: dict[str, list[Any]] = {name: [] for name in names}
    for rows in chunks:
        for name, cells in rows.columns.items():
            columns[name] += cells
        size = rows.size
        for name, value in rows.shared.items():
            columns[name] += repeat(value, size)
    return ColumnarRows({}, columns)


def _table_and_columns(table: Table, names: Iterable[str]) -> str:
    """Return the `table ("column", ...)` part of an INSERT or COPY statement."""
    quoted = ", ".join(f'"{name}"' for name in names)
    return f"{table.name} ({quoted})"


def _insert_groups(driver: Any, table: Table, rows: ColumnarRows) -> int:
    """Insert as many rows as fill whole multi-row statements, and return how many that is."""
    if rows.size < _ROWS_PER_INSERT:
        return 0
    # Python's driver is slow to bind None, so a column that holds only None is omitted.
    columns = {
        name: cells
        for name, cells in rows.columns.items()
        if cells[0] is not None or cells.count(None) < len(cells)
    }
    shared = [f"?{number}" for number, _ in enumerate(rows.shared, 1)]
    placeholders = ", ".join(shared + ["?"] * len(columns))
    values = ", ".join([f"({placeholders})"] * _ROWS_PER_INSERT)
    target = _table_and_columns(table, [*rows.shared, *columns])
    # Any error ends the whole transaction anyway, and OR ROLLBACK saves SQLite an undo log.
    statement = f"INSERT OR ROLLBACK INTO {target} VALUES {values}"
    parameters = [*rows.shared.values(), *[None] * (_ROWS_PER_INSERT * len(columns))]

    def groups() -> Iterator[list[Any]]:
        """Yield each statement's parameters, refilling one list to avoid allocating new ones."""
        for start in range(0, rows.size - _ROWS_PER_INSERT + 1, _ROWS_PER_INSERT):
            for index, cells in enumerate(columns.values(), len(shared)):
                parameters[index :: len(columns)] = cells[start : start + _ROWS_PER_INSERT]
            yield parameters

    driver.executemany(statement, groups())
    return rows.size - rows.size % _ROWS_PER_INSERT
