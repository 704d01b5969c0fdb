"""This module defines the options for reading tables, and the log of how each file was read."""

import codecs
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from coreprice import limits
from coreprice.errors import InputError, did_you_mean, quote
from coreprice.model.names import normalize_text
from coreprice_reader.files.dependencies import current_dependencies
from coreprice_reader.files.periods import parse_period
from coreprice_reader.files.roles import ROLES_BY_TABLE
from coreprice_reader.files.vocabulary import ROLE_HEADERS

# This logger reports how each file was interpreted, at level INFO.
read_log = logging.getLogger("coreprice.reading")
read_log.addHandler(logging.NullHandler())

_MAX_TIMEOUT_SECONDS = 24 * 3_600
_ALIASES = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "point": ".",
    "dot": ".",
    "semicolon": ";",
    "none": "",
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Options that control how tables are read. Any setting that is not given is detected.

    Args:
        encoding: The encoding of a text file, such as "cp1250".
        delimiter: The character between the cells of a text table, or "tab".
        decimal_mark: "point" or "comma".
        member_separator: The character between the names in one cell, or "none".
        sheet: The only sheet of a workbook to read.
        columns: The header of the column for each role, or "" to turn the role off. In a data
            set, a role such as "bom.unit" applies to one table only.
        effective: The day on which a data set's rows must be valid. The default is today.
        date_order: "day" or "month": which comes first in a date such as 01/02/2027.
        strict: Refuse a data set that leaves a question open.
        period: Include only the order lines and purchases of "2026", "2026-Q1", "2026-03",
            "2026-01-15..2026-02-14", "90d" up to the effective day, or the "last-month",
            "last-quarter" or "last-year" before it.
        read_timeout: The seconds that reading a database, or a query over files, may take.
        costs: Read a game of shared costs. A table then needs only the name of each item, its
            amount and who uses it, and a price list holds charges.
        whole_lines: Refuse a text table that does not end in a line break. Catalogs use this and
            `tables` to notice a half-written source.
        tables: The tables that the data set must still have.
        today: Today's date in a catalog's time zone, which may differ from this machine's.
        timezone: A catalog's time zone, in which a database's points in time get their dates.
            The default is UTC.
        confined: Let a mapping name no database, and only files in its own folder, as for uploads.

    Raises:
        InputError: A role, an encoding or another value is unknown.

    >>> ReadOptions(decimal_mark="comma", columns={"price": "Net", "volume": ""}).decimal_mark
    ','
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal_mark: str | None = None
    member_separator: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    effective: str | date | None = None
    date_order: str | None = None
    strict: bool | None = None
    period: str | None = None
    read_timeout: int | None = None
    costs: bool = False
    whole_lines: bool = False
    tables: Sequence[str] = ()
    today: str | None = None
    timezone: str | None = None
    confined: bool = False

    def __post_init__(self) -> None:
        """Normalize the values, and raise InputError for an invalid one."""
        for name in ("delimiter", "decimal_mark", "member_separator"):
            object.__setattr__(self, name, _ALIASES.get(getattr(self, name), getattr(self, name)))
        object.__setattr__(self, "tables", tuple(self.tables))
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f"a delimiter is one character, or tab, not {quote(self.delimiter)}")
        if self.decimal_mark not in (None, ".", ","):
            raise InputError(f"the decimal mark is point or comma, not {quote(self.decimal_mark)}")
        if self.date_order not in (None, "day", "month"):
            raise InputError(f"the date order is day or month, not {quote(self.date_order)}")
        for role in self.columns:
            _check_role(role)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(f"there is no encoding {quote(self.encoding)}") from None
        if self.effective is not None:
            try:
                day = date.fromisoformat(str(self.effective).strip()[:10])
            except ValueError:
                raise InputError(
                    f"the effective date {quote(self.effective)} is not written like 2027-03-01"
                ) from None
            object.__setattr__(self, "effective", day.isoformat())
        if self.period is not None:
            object.__setattr__(self, "period", str(self.period))
            if self.period:
                parse_period(self.period, date.max)
        if self.read_timeout is not None and not 0 < self.read_timeout <= _MAX_TIMEOUT_SECONDS:
            raise InputError(f"read_timeout must be from 1 to {_MAX_TIMEOUT_SECONDS:,} seconds")

    @property
    def timeout_seconds(self) -> int:
        """Return the read timeout in seconds. An upload can only shorten the default."""
        wanted = self.read_timeout or limits.READ_SECONDS
        return min(wanted, limits.READ_SECONDS) if self.confined else wanted

    @property
    def effective_day(self) -> date:
        """Return the day on which rows must be valid: the effective date, or else today."""
        if not self.effective:
            current_dependencies().uses_date = True
        day = self.effective or self.today
        return date.fromisoformat(str(day)) if day else date.today()


# ReadOptions was first released under this name.
Reading = ReadOptions


def parse_column_options(texts: Iterable[str]) -> dict[str, str]:
    """Parse `--column` values of the form ROLE=HEADER, and return the header of each role."""
    columns = {}
    for text in texts:
        role, equals, header = text.partition("=")
        if not equals:
            raise InputError(f"--column takes ROLE=HEADER, such as price=Net, not {quote(text)}")
        columns[role.strip().lower()] = normalize_text(header)
    return columns


def _check_role(text: str) -> None:
    """Raise InputError unless `text` is a known role, such as "price" or "bom.unit"."""
    table, _, role = text.rpartition(".")
    all_roles = [*ROLE_HEADERS, *(role for roles in ROLES_BY_TABLE.values() for role in roles)]
    known = list(dict.fromkeys(ROLES_BY_TABLE.get(table, ()) if table else all_roles))
    if role not in known:
        hint = did_you_mean(role, known) or f": use {', '.join(known or all_roles)}"
        raise InputError(f"no column has the role {quote(text)}{hint}")
