"""Small bills of materials, each written as a few changes to one stool.

The stool sells for 80, and takes 3 legs at 5 and a seat at 20, so its margin is 45.
"""

import re
from dataclasses import dataclass
from fractions import Fraction

import xlwt

from coreprice import ReadOptions, read_game
from tests.support.errors import message

STOOL = {
    "bom": "parent,component,quantity|stool,leg,3|stool,seat,1",
    "products": "product,price|stool,80",
    "materials": "material,unit cost|leg,5|seat,20",
}


def write_bill(folder, tables):
    """A | ends a line, and None leaves a table out. `toml` is the mapping."""
    for name, text in tables.items():
        if text is not None:
            path = folder / ("coreprice.toml" if name == "toml" else f"{name}.csv")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text.replace("|", "\n") + "\n", "utf-8")
    return folder


def stool(folder, **changes):
    return write_bill(folder, STOOL | changes)


def typed_rows(text):
    """As a spreadsheet holds them, with numbers as numbers."""
    return [
        [float(cell) if re.fullmatch(r"[\d.]+", cell) else cell for cell in line.split(",")]
        for line in text.split("|")
    ]


def write_xls(path, **sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for at, cell in enumerate(row):
                sheet.write(number, at, cell)
    book.save(str(path))
    return path


def refusal(source, **options):
    return message(read_game, source, ReadOptions(**options))


@dataclass(frozen=True)
class Case:
    """A bill, its v(N) and players, and a piece of each warning or question that it must give."""

    tables: dict
    value: Fraction
    players: tuple
    warnings: tuple

    def check(self, source, **options):
        game = read_game(source, ReadOptions(**options))
        said = [warning.replace(str(source), "") for warning in (*game.warnings, *game.questions)]
        assert (game.value(), game.players) == (self.value, self.players), said
        assert len(said) == len(self.warnings), said
        assert all(any(piece in warning for warning in said) for piece in self.warnings), said
        return game


def only(*warnings, value=45, players="leg;seat", **tables):
    return Case(tables, Fraction(value), tuple(sorted(players.split(";"))), warnings)


def case(*warnings, **changes):
    """The stool, with these tables in place of its own."""
    return only(*warnings, **(STOOL | changes))


def lines(header, *cells):
    """The stool's bom with more columns. A third cell is for a line of glue."""
    starts = ("stool,leg,3", "stool,seat,1", "stool,glue,1")
    rows = (f"{start},{cell}" for start, cell in zip(starts, cells, strict=False))
    return "|".join([f"parent,component,quantity,{header}", *rows])


def sold(header, *rows, doubts=(), value, **tables):
    """The stool, with order lines and no price list."""
    sales = "|".join([f"order,product,{header}", *(f"A{n},stool,{r}" for n, r in enumerate(rows))])
    return case(*doubts, **({"products": None, "sales": sales} | tables), value=value)
