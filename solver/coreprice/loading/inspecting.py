"""Say how any source is understood, whether it is a bill, a table of sets or JSON."""

from pathlib import Path

from coreprice.bills.detection.unused import warn_of_unused_in_sets
from coreprice.bills.inspection import (
    NOT_USED,
    ColumnUse,
    Inspection,
    RowsLeftOut,
    TableUse,
    inspect_bill,
)
from coreprice.errors import InputError
from coreprice.formats.json.games import json_games
from coreprice.formats.reading import ReadOptions, collected_warnings
from coreprice.formats.sheets.files import Source, label
from coreprice.formats.sheets.sources import open_source
from coreprice.formats.tables.headers import find_table
from coreprice.formats.tables.set_tables import FORM, table_game
from coreprice.formats.tables.table import Table
from coreprice.loading import games


def inspect_source(source: Source, reading: ReadOptions) -> Inspection:
    """Raises InputError only if nothing of the source can be described."""
    if gathered := games.bill_folder(source, reading):
        return inspect_bill(gathered)
    if str(source) != "-" and Path(source).is_dir():
        from coreprice.bills.detection.gathering import gather_folder

        gathered = gather_folder(Path(source), reading)
        if not gathered.candidates or any(table.is_game for table in gathered.candidates):
            raise InputError(f"{source}: this is a batch of games, and no bill: inspect one file")
        return inspect_bill(gathered)
    with collected_warnings() as doubts:
        opened = open_source(source, reading)
        if opened.json is not None:
            try:
                _, game = next(json_games(opened.json, lines=False))
            except InputError as error:
                raise InputError(f"{label(source)}: {error}") from None
            return Inspection([], [*doubts, *game.warnings], game=game)
        if gathered := games.bill_file(opened, reading):
            return inspect_bill(gathered)
        table = find_table(opened.sheets, [FORM], reading)
        try:
            game = table_game(table, reading)
        except InputError as error:
            return Inspection([_use(table)], doubts, str(error))
        warn_of_unused_in_sets(table)
        games.warn_of_oddities(game, opened.place)
    return Inspection([_use(table)], doubts, game=game)


def _use(table: Table) -> TableUse:
    roles = {at: role for role, at in table.roles.items()}
    other = NOT_USED if table.roles.keys() & {"member", "members"} else "a player"
    columns = [
        ColumnUse(title, roles.get(at, other), next(filter(None, table.cells[at].values), ""))
        for at, title in enumerate(table.header)
        if title
    ]
    below = {number for number, _ in table.sheet.rows() if number > table.header_row}
    rest = sorted(below - set(table.numbers.tolist()))
    left_out = [RowsLeftOut("a remark, a total or the header again", rest)] * bool(rest)
    return TableUse(table.sheet.place, "sets", table.header_row, columns, left_out)
