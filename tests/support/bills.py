"""Small data sets, each written as a few changes to the bill of materials of one stool.

The stool sells for 80, and takes 3 legs at 5 and a seat at 20, so its margin is 45.
"""

import re
from dataclasses import dataclass
from fractions import Fraction

import xlwt

from coreprice import ReadOptions, read_game
from coreprice.findings import QUESTION_CODE
from tests.support.errors import message

STOOL = {
    "bom": "parent,component,quantity|stool,leg,3|stool,seat,1",
    "products": "product,price|stool,80",
    "materials": "material,unit cost|leg,5|seat,20",
}
STOOL_AND_BENCH = {"bom": STOOL["bom"] + "|bench,leg,4"}


def write_bill(folder, tables):
    """Write each table as a CSV file, and return the folder.

    A | in the text ends a line. A table that is None is skipped, and `toml` is the mapping.
    """
    for name, text in tables.items():
        if text is not None:
            path = folder / ("coreprice.toml" if name == "toml" else f"{name}.csv")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text.replace("|", "\n") + "\n", "utf-8")
    return folder


def stool(folder, **changes):
    return write_bill(folder, STOOL | changes)


def typed_rows(text):
    """Return the rows of a table as a spreadsheet holds them, with numeric cells as floats."""
    return [
        [float(cell) if re.fullmatch(r"[\d.]+", cell) else cell for cell in line.split(",")]
        for line in text.split("|")
    ]


def write_xls(path, **sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(number, column, cell)
    book.save(str(path))
    return path


def refusal(source, **options):
    """Return the message of the error that reading `source` must raise."""
    return message(read_game, source, ReadOptions(**options))


@dataclass(frozen=True)
class ExpectedWarning:
    """The code of a warning, and facts that its text must contain, such as a location or a name."""

    code: str
    facts: tuple

    def matches(self, code, text):
        return code == self.code and all(fact in text for fact in self.facts)


def warning(code, *facts):
    return ExpectedWarning(code, facts)


def has_warning(game, code, *facts):
    expected = warning(code, *facts)
    return any(expected.matches(found.code, str(found)) for found in game.provenance.findings)


@dataclass(frozen=True)
class Case:
    """A data set, and the game that it must be read as.

    Attributes:
        tables: The text of each table, as `write_bill` takes it.
        value: The total profit, v(N).
        players: The names of the materials, in sorted order.
        warnings: One entry for each warning and each open question. An entry is an
            `ExpectedWarning`, or a piece of the text. Questions have no codes of their own.
    """

    tables: dict
    value: Fraction
    players: tuple
    warnings: tuple

    def check(self, source, **options):
        """Read `source`, assert that it gives this game and these warnings, and return the game."""
        game = read_game(source, ReadOptions(**options))
        found = [(finding.code, str(finding)) for finding in game.provenance.findings]
        found += [(QUESTION_CODE, question) for question in game.questions]
        # The path contains the name of the test, which could match by accident.
        found = [(code, text.replace(str(source), "")) for code, text in found]
        assert (game.value(), game.players) == (self.value, self.players), found
        assert len(found) == len(self.warnings), found
        for expected in self.warnings:
            if isinstance(expected, ExpectedWarning):
                assert any(expected.matches(code, text) for code, text in found), (expected, found)
            else:
                assert any(expected in text for _, text in found), (expected, found)
        return game


def only(*warnings, value=45, players="leg;seat", **tables):
    """Return a case that has only the given tables, and none of the stool's."""
    return Case(tables, Fraction(value), tuple(sorted(players.split(";"))), warnings)


def case(*warnings, **changes):
    """Return a case that has the stool's tables, with the given ones added or replaced."""
    return only(*warnings, **(STOOL | changes))


def lines(header, *cells):
    """Return the stool's BOM with more columns. A third cell adds a line for glue."""
    starts = ("stool,leg,3", "stool,seat,1", "stool,glue,1")
    rows = (f"{start},{cell}" for start, cell in zip(starts, cells, strict=False))
    return "|".join([f"parent,component,quantity,{header}", *rows])


def sold(header, *rows, doubts=(), value, **tables):
    """Return a case in which the stool has order lines and no price list.

    `doubts` lists the warnings and questions that are expected.
    """
    sales = "|".join([f"order,product,{header}", *(f"A{n},stool,{r}" for n, r in enumerate(rows))])
    return case(*doubts, **({"products": None, "sales": sales} | tables), value=value)
