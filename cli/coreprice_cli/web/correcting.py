"""How an upload was understood, and a user's corrections as a coreprice.toml beside it."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from coreprice.bills.detection.candidates import Candidate
from coreprice.bills.inspection import NOT_USED, Inspection, drafted_mapping, toml_value
from coreprice.bills.mapping import FILE_NAME
from coreprice.errors import InputError, quote
from coreprice.formats.reading import ReadOptions
from coreprice.formats.vocabulary import BILL_ROLES
from coreprice.loading.inspecting import inspect_source
from coreprice_cli.output.figures import rounded
from coreprice_cli.output.terminal import counted


@dataclass
class ShownColumn:
    # Its name in the form: the table's number, a point, and its own. None if it cannot be changed.
    key: str | None
    header: str
    example: str
    # Such as "bom.parent", or "" for a column that is not used.
    role: str
    described: str


@dataclass
class ShownTable:
    place: str
    kind: str
    columns: list[ShownColumn]
    left_out: list[str]


@dataclass
class Understanding:
    tables: list[ShownTable] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Why it cannot be priced as it stands, and why the last corrections were not taken.
    error: str | None = None
    not_taken: str | None = None
    summary: str | None = None
    mapping: str | None = None


def understand(source: Path, reading: ReadOptions, corrections: dict[str, str]) -> Understanding:
    """`corrections` are new roles by a column's key. They are kept, as the folder's mapping."""
    folder = source if source.is_dir() else source.parent
    mapping = folder / FILE_NAME
    try:
        inspection = inspect_source(folder if mapping.exists() else source, reading)
    except InputError as error:
        return Understanding(error=str(error))
    if not (corrections and inspection.choice):
        return _shown(inspection, folder)
    before = mapping.read_bytes() if mapping.exists() else None
    try:
        mapping.write_text(_corrected(inspection, folder, corrections), "utf-8")
        return _shown(inspect_source(folder, reading), folder)
    except InputError as error:
        mapping.unlink(missing_ok=True)
        if before is not None:
            mapping.write_bytes(before)
        (shown := _shown(inspection, folder)).not_taken = str(error)
        return shown


def _sources(inspection: Inspection) -> list[Candidate]:
    """In the order of `inspection.tables`."""
    choice = inspection.choice
    return [*dict.fromkeys(t.source for t in choice.tables), *choice.passed_over] if choice else []


def _shown(inspection: Inspection, folder: Path) -> Understanding:
    shown, sources = (
        Understanding(warnings=inspection.warnings, error=inspection.error),
        _sources(inspection),
    )
    for number, table in enumerate(inspection.tables):
        places: list[int | None] = [None] * len(table.columns)
        roles: dict[int | None, str] = {}
        if inspection.choice:
            places = [at for at, title in enumerate(sources[number].titles) if title]
            for draft in (
                d for d in reversed(inspection.choice.tables) if d.source is sources[number]
            ):
                named = draft.roles.items()
                roles |= {
                    at: f"{draft.kind}.{role}"
                    for role, ats in named
                    for at in ats
                    if role in BILL_ROLES[draft.kind]
                }
        columns = [
            ShownColumn(
                None if at is None else f"{number}.{at}",
                c.header,
                c.example[:60],
                roles.get(at, ""),
                c.role,
            )
            for at, c in zip(places, table.columns, strict=True)
        ]
        left_out = [
            f"{counted(len(entry.rows), 'row')} left out as {entry.reason}"
            for entry in table.left_out
        ]
        kind = "" if table.table == NOT_USED else table.table
        shown.tables.append(ShownTable(table.place, kind, columns, left_out))
    if game := inspection.game:
        counts = len(game.players), game.sets.rewards, len(game.sets) - game.sets.rewards
        materials, products, packages = map(counted, counts, ("material", "product", "package"))
        profit = rounded(game.value(), game.decimals)
        shown.summary = f"{materials}, {products} and {packages}, with a profit of {profit}."
    if inspection.choice:
        shown.mapping = "\n".join(drafted_mapping(inspection, folder)) + "\n"
    return shown


def _corrected(inspection: Inspection, folder: Path, corrections: dict[str, str]) -> str:
    assert inspection.choice
    drafted = tomllib.loads("\n".join(drafted_mapping(inspection, folder)))
    # Each section, with the table that it is about.
    sections: list[tuple[str, Candidate | None, dict[str, Any]]] = []
    for kind, entries in drafted.items():
        tables: list[Candidate | None] = [draft.source for draft in inspection.choice.of(kind)]
        listed = entries if isinstance(entries, list) else [entries]
        sections += [(kind, *pair) for pair in zip(tables or [None], listed, strict=True)]
    columns = {
        f"{number}.{at}": (source, title)
        for number, source in enumerate(_sources(inspection))
        for at, title in enumerate(source.titles)
    }
    for key, choice in corrections.items():
        kind, _, role = choice.partition(".")
        if key not in columns or (choice and role not in BILL_ROLES.get(kind, ())):
            raise InputError(f"there is no column {quote(key)} with a role {quote(choice)}")
        source, title = columns[key]
        for own_kind, _, section in (entry for entry in sections if entry[1] is source):
            _release(section, BILL_ROLES[own_kind], title, ignored=not choice)
        if choice and not any(entry[:2] == (kind, source) for entry in sections):
            sections = [entry for entry in sections if entry[:2] != (kind, None)]
            place = {"file": source.file and source.file.name, "sheet": source.sheet.name}
            sections.append((kind, source, {name: value for name, value in place.items() if value}))
        for _, _, section in (entry for entry in sections if entry[:2] == (kind, source)):
            section[role] = [*_headers(section, role), title] if role == "other_costs" else title
    return "".join(
        f"[[{kind}]]\n"
        + "".join(f"{name} = {toml_value(value)}\n" for name, value in section.items())
        for kind, _, section in sections
    )


def _headers(section: dict[str, Any], key: str) -> list[str]:
    value = section.get(key, [])
    return value if isinstance(value, list) else [value] if value else []


def _release(section: dict[str, Any], roles: tuple[str, ...], title: str, ignored: bool) -> None:
    """Take a column out of the roles that it has."""
    for key in section.keys() & {*roles, "ignore"}:
        section[key] = [header for header in _headers(section, key) if header != title]
    if ignored:
        section["ignore"] = [*_headers(section, "ignore"), title]
