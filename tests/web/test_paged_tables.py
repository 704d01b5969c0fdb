"""The cached table of a large result finds the rows that a plain filter and sort would find."""

import random
from fractions import Fraction

import pytest

from coreprice_web.pages.paged_tables import PagedTable, write_paged_table


@pytest.mark.parametrize("count", [0, 1, 200])
@pytest.mark.parametrize("descending", [False, True])
def test_rows_are_searched_sorted_and_read_back(tmp_path, count, descending):
    rng = random.Random(count)
    names = ["".join(rng.choices("ab é木\n", k=rng.randrange(6))) for _ in range(count)]
    amounts = rng.choices(["", "0.00", "-3.50", "9.99", "10.00", "1,200.00"], k=count)
    write_paged_table(path := tmp_path / "1.report", b"frame", [names, amounts])
    table = PagedTable(path)
    assert table.metadata == b"frame"

    def amount(row):
        return Fraction(amounts[row].replace(",", "") or 0)

    for words in ([], ["é"], ["a", "木"]):
        rows = [row for row, name in enumerate(names) if all(word in name for word in words)]
        assert table.find_rows(words, None, descending) == sorted(rows, reverse=descending)
        found = table.find_rows(words, 1, descending)
        assert found == sorted(rows, key=amount, reverse=descending)
        assert table.read_cells(0, found) == [names[row] for row in found]
