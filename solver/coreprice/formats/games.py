"""Read games from a file, a folder or standard input."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from coreprice.errors import InputError, located
from coreprice.formats.files import Source, label
from coreprice.formats.json_games import json_games
from coreprice.formats.reading import Reading
from coreprice.formats.sources import open_source
from coreprice.game import Game


def read_games(source: Source, reading: Reading | None = None) -> Iterator[Game]:
    """Every game in `source`. A game with no name gets that of its file."""
    opened = open_source(source, reading or Reading())
    name = opened.place
    with located(name):
        for place, game in json_games(opened.json or "", name.endswith(".jsonl")):
            game.name = game.name or f"{Path(name).stem} {place}".strip()
            game.source = f"{name}: {place}" if place else name
            yield game


def read_game(source: Source, reading: Reading | None = None) -> Game:
    """The one game in `source`."""
    games = list(islice(read_games(source, reading), 2))
    if len(games) != 1:
        raise InputError(f"{label(source)}: expected one game, and found more")
    return games[0]
