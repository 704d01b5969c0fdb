"""Read the tables that the commands write, from a workbook or from text."""

import re

import openpyxl


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def row_of(text, start):
    """Return the cells of the first row of a text table that starts with these words."""
    return next(
        re.split(r"  +", line.strip())
        for line in text.splitlines()
        if line.strip().startswith(start + "  ")
    )
