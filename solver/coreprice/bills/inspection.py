"""How a source was understood: each table, each column and each row that was left out.

`drafted_mapping` writes the same as a coreprice.toml, which gives the same game when it is read.
"""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from coreprice.bills.assembling import bill_game
from coreprice.bills.detection.bill_table import BillTable
from coreprice.bills.detection.candidates import Candidate
from coreprice.bills.detection.choosing import Choice
from coreprice.bills.detection.gathering import Gathered
from coreprice.bills.detection.unused import column_uses
from coreprice.bills.mapping import READING_KEYS, Condition
from coreprice.errors import InputError
from coreprice.formats.reading import collected_warnings
from coreprice.formats.vocabulary import BILL_ROLES
from coreprice.model.game import Game
from coreprice.model.names import visible

NOT_USED = "not used"
_NEEDED = {"bom": ("parent", "component", "quantity"), "products": ("product", "price")}


@dataclass(frozen=True)
class ColumnUse:
    header: str
    role: str
    example: str


@dataclass(frozen=True)
class RowsLeftOut:
    reason: str
    rows: list[int]


@dataclass(frozen=True)
class TableUse:
    """`table` is the kind of table that it is, or "not used"."""

    place: str
    table: str
    header_row: int
    columns: list[ColumnUse]
    left_out: list[RowsLeftOut] = field(default_factory=list)


@dataclass(frozen=True)
class Inspection:
    tables: list[TableUse]
    warnings: list[str]
    # Why the source is refused, if it is.
    error: str | None = None
    game: Game | None = None
    choice: Choice | None = None


def inspect_bill(gathered: Gathered) -> Inspection:
    """A bill that is refused is still described, as far as it was read."""
    choice, game, error = Choice(gathered), None, None
    with collected_warnings() as doubts:
        try:
            game = bill_game(choice)
            doubts += [f"{gathered.place}: {doubt}" for doubt in game.warnings]
        except InputError as refusal:
            error = str(refusal)
    by_source: dict[Candidate, list[BillTable]] = {draft.source: [] for draft in choice.tables}
    for draft in choice.tables:
        by_source[draft.source].append(draft)
    tables = [
        _use(source, by_source.get(source, [])) for source in [*by_source, *choice.passed_over]
    ]
    return Inspection(tables, list(dict.fromkeys(doubts)), error, game, choice)


def _use(source: Candidate, drafts: list[BillTable]) -> TableUse:
    uses = column_uses(drafts)
    rows = [cells for _, cells in source.first_rows if not (source.is_template and cells[0])]
    columns = [
        ColumnUse(
            title,
            uses.get(at, NOT_USED),
            next((row[at] for row in rows if row[at : at + 1] > [""]), ""),
        )
        for at, title in enumerate(source.titles)
        if title
    ]
    left_out = [
        RowsLeftOut(entry.reason, entry.numbers.tolist())
        for draft in drafts
        for entry in draft.left_out
    ]
    kinds = ", ".join(draft.kind for draft in drafts) or NOT_USED
    return TableUse(source.sheet.place, kinds, source.header_row[0], columns, left_out)


def toml_value(value: object) -> str:
    """JSON's strings, lists and booleans are TOML's too, once DEL is escaped."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{toml_value(k)} = {toml_value(v)}' for k, v in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _condition(condition: Condition) -> str:
    if condition.highest:
        return "{ highest = true }"
    values = [{"True": True, "False": False}.get(value, value) for value in condition.values]
    listed = toml_value(values[0] if len(values) == 1 else values)
    return f"{{ not = {listed} }}" if condition.negated else listed


def _location(source: Candidate, folder: Path) -> Iterator[str]:
    if source.file:
        yield (
            f"file = {toml_value(Path(os.path.relpath(source.file.absolute(), folder)).as_posix())}"
        )
    if source.sheet.name:
        yield f"sheet = {toml_value(source.sheet.name)}"


def _section(draft: BillTable, folder: Path) -> Iterator[str]:
    source, section = draft.source, draft.section
    yield from _location(source, folder)
    if section.header_row or source.header_row[0] > 1:
        yield f"{'' if section.header_row else '# '}header_row = {source.header_row[0]}"
    for name in READING_KEYS:
        if (option := getattr(draft.reading, name)) is not None:
            yield f"{name} = {toml_value(option)}"
    for role, columns in draft.roles.items():
        titles = [source.titles[at] for at in columns]
        yield f"{role} = {toml_value(titles if len(titles) > 1 else ''.join(titles))}"
    if section.top:
        yield f"top = {toml_value(section.top)}"
    if section.cumulative is not None:
        yield f"cumulative = {toml_value(section.cumulative)}"
    if section.where:
        pairs = (f"{toml_value(header)} = {_condition(c)}" for header, c in section.where.items())
        yield f"where = {{ {', '.join(pairs)} }}"
    if section.ignore:
        yield f"ignore = {toml_value(section.ignore)}"
    if unused := [source.titles[at] for at in draft.free()]:
        yield visible(f"# Not used: {', '.join(map(toml_value, unused))}")
    if roles := [role for role in BILL_ROLES[draft.kind] if role not in draft.roles]:
        yield f"# Other roles: {', '.join(roles)}"


def drafted_mapping(inspection: Inspection, folder: Path) -> Iterator[str]:
    """The lines of a mapping that is to be kept in `folder`."""
    assert inspection.choice
    choice, folder = inspection.choice, folder.absolute()
    yield "# How coreprice reads this bill. Whatever is left out here is detected."
    yield '# A role is a header, "" for none, or a list in which the first filled column counts.'
    yield '# To keep only some rows: where = { Status = "Released", Plant = ["1000", "1100"] }'
    if inspection.error:
        yield from ("#", visible(f"# As it stands, the bill is refused: {inspection.error}"))
    source = Path(choice.gathered.place).absolute()
    same_folder = source.resolve() in (folder.resolve(), folder.resolve() / "coreprice.toml")
    for kind in BILL_ROLES:
        drafts = choice.of(kind)
        for draft in drafts:
            yield from ("", f"[[{kind}]]" if len(drafts) > 1 else f"[{kind}]")
            yield from _section(draft, folder)
        off = choice.gathered.mapping.turns_off(kind)
        if not drafts and (off or not (same_folder or inspection.error)):
            yield from ("", f"[{kind}]", 'file = ""')
        elif not drafts and inspection.error and kind in _NEEDED:
            yield from ("", f"# [{kind}]", '# file = "FILE"')
            yield from (f'# {role} = "HEADER"' for role in _NEEDED[kind])
    for other in choice.passed_over:
        yield from ("", visible(f"# Passed over: {', '.join(_location(other, folder))}"))
        yield visible(f"# Its columns: {', '.join(map(toml_value, filter(None, other.titles)))}")
