"""This module keeps a table of text in a file, to be searched, sorted and paged through.

Each column is one block of UTF-8 in which a NUL, which no name can hold, ends each cell. That is
quick to write, and a request decodes only the cells that it needs.
"""

import os
from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np

from coreprice_web.pages.search import numeric_sort_key


def write_paged_table(path: Path, metadata: bytes, columns: Sequence[Sequence[str]]) -> None:
    """Write the table's file, which appears at `path` only once it is complete.

    The first column has the text to search. `metadata` is any data to keep with the rows.
    """
    blocks = ["\0".join([*cells, ""]).encode() for cells in columns]
    temporary = path.with_suffix(f".{os.getpid()}")
    temporary.write_bytes(msgspec.msgpack.encode([metadata, *blocks]))
    temporary.replace(path)


class PagedTable:
    """The contents of a file that `write_paged_table` wrote."""

    def __init__(self, path: Path) -> None:
        content = path.read_bytes()
        self.metadata, *self._blocks = msgspec.msgpack.decode(content, type=list[memoryview])

    def _cells(self, column: int) -> list[str]:
        return str(self._blocks[column], "utf-8").split("\0")[:-1]

    def find_rows(self, words: Sequence[str], key: int | None, descending: bool) -> list[int]:
        """Return the numbers of the rows that contain all the `words`, in sorted order.

        `key` is a column of displayed decimals. Rows with equal keys stay in the order written.
        Without a key, the rows are sorted by their numbers.
        """
        texts = self._cells(0)
        rows = list(range(len(texts)))
        for word in words:
            rows = [row for row in rows if word in texts[row]]
        if key is None:
            return rows[::-1] if descending else rows
        keys = self._cells(key)
        return sorted(rows, key=lambda row: numeric_sort_key(keys[row]), reverse=descending)

    def read_cells(self, column: int, rows: Sequence[int]) -> list[str]:
        """Return a column's cells in these rows."""
        block = self._blocks[column]
        ends = np.append(-1, np.flatnonzero(np.frombuffer(block, np.uint8) == 0))
        return [str(block[ends[row] + 1 : ends[row + 1]], "utf-8") for row in rows]
