"""`inspect`."""

from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby
from pathlib import Path

import click

from coreprice.bills.inspection import Inspection, drafted_mapping
from coreprice.errors import InputError
from coreprice.formats.reading import ReadOptions
from coreprice.loading.inspecting import inspect_source
from coreprice.numerics.amounts import readable_text
from coreprice_cli.inputs import reading_options
from coreprice_cli.output.destination import Output, output_options
from coreprice_cli.output.tables import Table, aligned
from coreprice_cli.output.terminal import counted, tell, visible


@click.command()
@click.argument("source", metavar="GAME")
@reading_options
@output_options("toml")
def inspect(source: str, reading: ReadOptions, output: Output) -> None:
    """Show each table of a game, each column with its role, and the rows that were left out.

    With -o coreprice.toml, write that as a mapping to edit. A bill that would be refused is shown
    as far as it was read, with the reason.

    \b
    Example:
      coreprice inspect bakery -o bakery/coreprice.toml
    """
    inspection = inspect_source(source, reading)
    lines = _lines(inspection)
    if output.format == "toml":
        if inspection.choice is None or source == "-":
            raise InputError(f"{source}: only the files of a bill of materials have a mapping")
        lines = drafted_mapping(inspection, output.path.parent if output.path else Path())
    rows = (
        (table.place, table.table, column.header, column.role, column.example)
        for table in inspection.tables
        for column in table.columns
    )
    tables = list(map(asdict, inspection.tables))
    document = {"tables": tables, "warnings": inspection.warnings, "error": inspection.error}
    output.show(Table(["place", "table", "header", "role", "example"], rows), document, lines)
    if inspection.error and (output.path or output.format != "table"):
        tell(f"warning: as it stands, this is refused: {inspection.error}")


def _runs(numbers: list[int]) -> str:
    """2-4, 7 for the rows 2, 3, 4 and 7."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _lines(inspection: Inspection) -> Iterator[str]:
    for table in inspection.tables:
        yield visible(f"{table.place}: {table.table}, with its header in row {table.header_row}")
        rows = [(column.header, column.role, column.example[:40]) for column in table.columns]
        yield from (f"  {line}" for line in aligned(Table(["column", "role", "example"], rows)))
        for entry in table.left_out:
            noun = "rows" if len(entry.rows) > 1 else "row"
            yield visible(f"  Left out as {entry.reason}: {noun} {_runs(entry.rows)}")
        yield ""
    yield from (visible(f"warning: {warning}") for warning in inspection.warnings)
    if game := inspection.game:
        rewards, kind = game.sets.rewards, "costed" if game.costing else "plain"
        yield (
            f"A {kind} game of {counted(len(game.players), 'material')}, "
            f"{counted(rewards, 'product')} and {counted(len(game.sets) - rewards, 'package')}: "
            f"v(N) = {readable_text(game.value(), game.decimals)}"
        )
    else:
        yield visible(f"As it stands, this is refused: {inspection.error}")
