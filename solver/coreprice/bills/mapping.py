"""coreprice.toml: what a user says about the tables of a bill. Whatever it omits is detected."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from coreprice.errors import InputError, located, quote, suggestion
from coreprice.formats.reading import ReadOptions
from coreprice.formats.vocabulary import BILL_ROLES
from coreprice.model.names import tidy

FILE_NAME = "coreprice.toml"
READING_KEYS = (
    *("encoding", "delimiter", "decimal_mark", "member_separator"),
    *("date_order", "effective"),
)
_OTHER_KEYS = ("file", "sheet", "header_row", "where", "ignore")
_BOM_KEYS = ("top", "cumulative")


@dataclass(frozen=True)
class Condition:
    """What a row's cell must be: one of `values`, none of them, or its item's highest."""

    values: tuple[str, ...] = ()
    negated: bool = False
    highest: bool = False


@dataclass(frozen=True)
class Section:
    """What is said about one table. A `file` of "" says that the bill has no such table."""

    kind: str
    file: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    # The headers of each role. A role with none is turned off.
    roles: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    where: Mapping[str, Condition] = field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    # The item that a bom with no row for it is for.
    top: str | None = None
    # Whether a bom's quantities are for one top item, and not for one parent.
    cumulative: bool | None = None

    @property
    def names_a_table(self) -> bool:
        return bool(self.file or self.sheet)

    @property
    def headers(self) -> list[str]:
        return [header for headers in self.roles.values() for header in headers]

    def applied(self, reading: ReadOptions) -> ReadOptions:
        """`reading`, with this section's options where it has none of its own."""
        added = {name: v for name, v in self.options.items() if getattr(reading, name) is None}
        return replace(reading, **added) if added else reading


@dataclass(frozen=True)
class BillMapping:
    # The keys above the first section, which hold for all tables.
    common: Section = Section("")
    sections: tuple[Section, ...] = ()

    def of(self, kind: str | None) -> list[Section]:
        return [section for section in self.sections if section.kind == kind]

    def turns_off(self, kind: str | None) -> bool:
        return any(section.file == "" for section in self.of(kind))


def parse_mapping(text: str) -> BillMapping:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not TOML: {error}") from None
    _refuse_unknown(document, [*BILL_ROLES, "file", *READING_KEYS])
    common = _section("", {name: v for name, v in document.items() if name not in BILL_ROLES})
    sections = []
    for kind in BILL_ROLES:
        entries = document.get(kind, [])
        for entry in entries if isinstance(entries, list) else [entries]:
            with located(f"[{kind}]"):
                if not isinstance(entry, dict):
                    raise InputError('it is a section, with lines such as file = "items.csv"')
                sections.append(_section(kind, entry))
    return BillMapping(common, tuple(sections))


def _refuse_unknown(fields: Mapping[str, Any], known: list[str]) -> None:
    for name in fields:
        if name not in known:
            hint = suggestion(name, known) or f": use {', '.join(known)}"
            raise InputError(f"unknown key {quote(name)}{hint}")


def _section(kind: str, fields: dict[str, Any]) -> Section:
    roles = BILL_ROLES.get(kind, ())
    _refuse_unknown(fields, [*_OTHER_KEYS, *READING_KEYS, *roles, *_BOM_KEYS * (kind == "bom")])

    def typed(name: str, wanted: type, what: str) -> Any:
        if name in fields and type(fields[name]) is not wanted:
            raise InputError(f"{name} must be {what}, not {quote(fields[name])}")
        return fields.get(name)

    if "effective" in fields:
        fields["effective"] = str(fields["effective"])
    options = {name: typed(name, str, "text in quotes") for name in READING_KEYS if name in fields}
    ReadOptions(**options)
    conditions = typed("where", dict, 'a table such as { Status = "Active" }') or {}
    return Section(
        kind,
        typed("file", str, "a file's name in quotes"),
        typed("sheet", str, "a sheet's name in quotes"),
        typed("header_row", int, "a number"),
        options,
        {role: _headers(role, fields[role]) for role in roles if role in fields},
        {tidy(header): _condition(header, value) for header, value in conditions.items()},
        _headers("ignore", fields.get("ignore", [])),
        typed("top", str, "a product's name in quotes"),
        typed("cumulative", bool, "true or false"),
    )


def _headers(role: str, value: Any) -> tuple[str, ...]:
    headers = value if isinstance(value, list) else [value]
    if not all(isinstance(header, str) for header in headers):
        raise InputError(f'{role} must be a header in quotes, a list of them, or "" for none')
    return tuple(filter(None, map(tidy, headers)))


def _condition(header: str, value: Any) -> Condition:
    if value == {"highest": True}:
        return Condition(highest=True)
    negated = isinstance(value, dict) and list(value) == ["not"]
    value = value["not"] if negated else value
    values = value if isinstance(value, list) else [value]
    if any(isinstance(entry, dict | list) for entry in values):
        raise InputError(
            f"where: {quote(header)} takes a value, a list of values, {{ not = ... }} or "
            "{ highest = true }"
        )
    return Condition(tuple(tidy(str(entry)) for entry in values), negated)


def advised(message: str, kind: str) -> str:
    """`message`, ending with what the mapping can do about it."""
    if FILE_NAME in message:
        return message
    message += "" if message.endswith((".", "?")) else "."
    if option := re.search(r"--(decimal-mark|date-order|encoding|member-separator)", message):
        example = {"decimal-mark": "comma", "date-order": "day", "encoding": "cp1252"}
        line = f'{option[1].replace("-", "_")} = "{example.get(option[1], ";")}"'
        return f"{message} In {FILE_NAME} that is a line such as {line} under [{kind}]"
    return (
        f"{message} Correct the table, or under [{kind}] in {FILE_NAME} name the right columns, or "
        'leave rows out with where = { HEADER = { not = "VALUE" } }. `coreprice inspect` drafts it'
    )
