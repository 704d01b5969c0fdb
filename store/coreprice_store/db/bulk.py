"""Insert many rows by each driver's fastest way."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, repeat
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table

# Rows in one statement. SQLite then keeps its place in the table, and Python calls it less often.
_GROUP = 200


class Rows(NamedTuple):
    """Rows by column. A column that is named in neither mapping gets its default."""

    # The values that all of them have.
    shared: Mapping[str, Any]
    columns: Mapping[str, Sequence[Any]]

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())))

    def whole(self, names: Sequence[str], start: int = 0) -> Iterator[tuple[Any, ...]]:
        """From row `start` on, with a value for each of these columns."""
        cells = (
            self.columns[name][start:] if name in self.columns else repeat(self.shared.get(name))
            for name in names
        )
        return zip(*cells, strict=False)


def insert_rows(connection: Connection, table: Table, runs: Iterable[Rows]) -> None:
    """In their order."""
    driver: Any = connection.connection.driver_connection
    for names, alike in groupby(runs, lambda rows: (*rows.shared, *rows.columns)):
        if connection.dialect.name != "sqlite":
            statement = f"COPY {_target(table, names)} FROM STDIN"
            with driver.cursor() as cursor, cursor.copy(statement) as copy:
                for row in chain.from_iterable(rows.whole(names) for rows in alike):
                    copy.write_row(row)
            continue
        statement = f"INSERT INTO {_target(table, names)} VALUES ({', '.join('?' * len(names))})"
        for rows in alike:
            done = _insert_groups(driver, table, rows) if rows.size >= _GROUP else 0
            driver.executemany(statement, rows.whole(names, done))


def _target(table: Table, names: Iterable[str]) -> str:
    quoted = ", ".join(f'"{name}"' for name in names)
    return f"{table.name} ({quoted})"


def _insert_groups(driver: Any, table: Table, rows: Rows) -> int:
    """As many rows as fill whole statements. Returns that number."""
    # Python's driver is slow to bind None, so a column of nothing else is left out.
    columns = {
        name: cells
        for name, cells in rows.columns.items()
        if cells[0] is not None or cells.count(None) < len(cells)
    }
    shared = [f"?{number}" for number, _ in enumerate(rows.shared, 1)]
    values = ", ".join([f"({', '.join([*shared, *'?' * len(columns)])})"] * _GROUP)
    # Any fault ends the whole transaction anyway. To be told so spares SQLite an undo log.
    statement = (
        f"INSERT OR ROLLBACK INTO {_target(table, [*rows.shared, *columns])} VALUES {values}"
    )
    bound = [*rows.shared.values(), *[None] * (_GROUP * len(columns))]

    def groups() -> Iterator[list[Any]]:
        for start in range(0, rows.size - _GROUP + 1, _GROUP):
            for at, cells in enumerate(columns.values(), len(shared)):
                bound[at :: len(columns)] = cells[start : start + _GROUP]
            yield bound

    driver.executemany(statement, groups())
    return rows.size - rows.size % _GROUP
