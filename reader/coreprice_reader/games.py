"""This module reads games from a file, a folder, standard input or objects in memory.

The code for bills of materials is imported only when needed, so that other sources load quickly.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from coreprice import limits
from coreprice.errors import BatchError, InputError, error_location, quote_all
from coreprice.findings import (
    Finding,
    collect_findings,
    report_findings,
    warn,
    warn_of_questions,
)
from coreprice.model.game import Game
from coreprice.model.names import escape_unprintable
from coreprice.model.provenance import PLAIN_GAME_SUMMARY
from coreprice.numerics.garbage_collection import pause_garbage_collection
from coreprice_reader.files import in_memory
from coreprice_reader.files.json.games import game_from_document, read_json_games
from coreprice_reader.files.json.long_files import (
    can_read_in_pieces,
    read_pieces,
    starts_as_json_lines,
)
from coreprice_reader.files.options import ReadOptions
from coreprice_reader.files.sheets.files import (
    FileSource,
    list_folder,
    read_bytes,
    source_label,
    stdin_as_file,
)
from coreprice_reader.files.sheets.sources import (
    JSON_SUFFIXES,
    SQLITE_SUFFIXES,
    TABLE_SUFFIXES,
    FileContents,
    open_bytes,
    open_source,
)
from coreprice_reader.files.tables.headers import has_header
from coreprice_reader.files.tables.set_tables import SET_TABLE_SPEC
from coreprice_reader.files.value_tables import game_from_values, holds_values
from coreprice_reader.set_games import (
    find_set_table,
    game_from_set_table,
    warn_of_likely_typos,
    with_advice_on_costs,
    with_purpose,
)

if TYPE_CHECKING:
    from coreprice_reader.bom.explain.data_set_import import DataSetImport
    from coreprice_reader.bom.sources.data_set_sources import DataSetSources


GameSource = FileSource | in_memory.InMemorySource
OnError = Callable[[InputError], None]


class _SourcedGame(NamedTuple):
    """A game and its origin. `location` is blank unless the file holds several games."""

    file: str
    location: str
    game: Game
    imported: "DataSetImport | None" = None


def read_games(source: GameSource, reading: ReadOptions | None = None) -> Iterator[Game]:
    """Yield every game in `source`.

    Args:
        source: A file, a folder, a coreprice.toml, or "-" for standard input. A folder or workbook
            with the tables of a bill of materials is one game. Any other folder is a batch, with
            games in its files. The source may also be an open file, a pandas or polars data frame,
            a dictionary of such tables, or a dictionary in the JSON format of a game.
        reading: Options that override detection, such as the encoding or the decimal mark.

    Yields:
        The games, in order. A game without a name is named after its file. Suspicious input issues
        an InputWarning, which is also kept in the game's `warnings`.

    Raises:
        InputError: The source cannot be read. The message gives the file, location and cause.

    >>> [game.name for game in read_games("examples/workshops.jsonl")]
    ['florist', 'pottery']
    """
    yield from map(_game_of, _with_warnings(_games(source, reading or ReadOptions(), None)))


def read_batch(
    sources: Iterable[GameSource | Game], options: ReadOptions, on_error: OnError
) -> Iterator[Game]:
    """Yield the readable games of all sources, and pass each input error to `on_error`."""
    for source in sources:
        if isinstance(source, Game):
            yield with_purpose(source, options)
        else:
            yield from map(_game_of, _with_warnings(_games_or_errors(source, options, on_error)))


def _games_or_errors(
    source: GameSource, options: ReadOptions, on_error: OnError | None
) -> Iterator[_SourcedGame]:
    """Yield a source's games. An input error other than a BatchError goes to `on_error`, if set."""
    try:
        yield from _games(source, options, on_error)
    except InputError as error:
        if on_error is None or isinstance(error, BatchError):
            raise
        on_error(error)


def _game_of(sourced: _SourcedGame) -> Game:
    return sourced.game


def _with_warnings(games: Iterator[_SourcedGame]) -> Iterator[_SourcedGame]:
    """Return an iterator that names each game, and reports and attaches its warnings."""
    default_name = lru_cache(maxsize=1)(_default_name)

    def next_game() -> _SourcedGame | None:
        """Read and return the next game, or None after the last."""
        findings: list[Finding] = []
        reviewed: set[str] = set()
        try:
            with pause_garbage_collection(), collect_findings() as findings:
                if sourced := next(games, None):
                    _name_and_check(sourced, default_name(sourced.file))
                    reviewed.update(*(point.warnings for point in sourced.game.provenance.review))
        finally:
            report_findings(findings := list(dict.fromkeys(findings)), reviewed)
        if sourced:
            game = sourced.game
            game.annotate(findings=tuple(findings))
            warn_of_questions(game.provenance.source or "", game.questions)
        return sourced

    # A generator's frame would keep a data set's rows in memory while its game is being solved.
    return iter(next_game, None)


def read_game(source: GameSource, reading: ReadOptions | None = None) -> Game:
    """Return the only game in `source`.

    Args:
        source: Anything that `read_games` accepts.
        reading: Options that override detection, such as the encoding or the decimal mark.

    Returns:
        The game. Suspicious input issues an InputWarning, which is also kept in its `warnings`.

    Raises:
        InputError: The source cannot be read, or holds more than one game.

    >>> read_game("examples/cafe.json").value()
    Fraction(3861, 2)
    """
    return read_game_with_import(source, reading or ReadOptions())[0]


def read_game_with_import(
    source: GameSource, options: ReadOptions
) -> tuple[Game, "DataSetImport | None"]:
    """Return the only game in `source`, and its import if it is a data set (or else None)."""
    sourced, *more = islice(_with_warnings(_games(source, options, None)), 2)
    if more:
        location = source_label(source) if isinstance(source, str | os.PathLike) else "the file"
        raise InputError(f"{location}: expected one game, and found more")
    return sourced.game, sourced.imported


def _default_name(file: str) -> str:
    """Return the file's stem, or the folder's name for a folder or its coreprice.toml."""
    path = Path(file).absolute()
    path = path.parent if path.name == "coreprice.toml" else path
    if _is_folder(path):
        return path.resolve().name if path.name in ("", "..") else path.name
    return path.stem


def _name_and_check(sourced: _SourcedGame, default_name: str) -> None:
    """Give a game its source and a name if it has none, and report its warnings."""
    file, location, game, _ = sourced
    if not game.name:
        name = escape_unprintable(f"{default_name} {location}".strip())
        game.name = name[: limits.NAME_CHARACTERS]
    source = f"{file}: {location}" if location else file
    game.annotate(source=source, summary=game.reading or (PLAIN_GAME_SUMMARY,))
    report_findings(finding.with_location(source) for finding in game.provenance.findings)
    warn_of_likely_typos(game, source)


def _games(
    source: GameSource, options: ReadOptions, on_error: OnError | None
) -> Iterator[_SourcedGame]:
    """Yield the games of any kind of source, before they are named and checked."""
    if in_memory.is_json_game(source):
        with error_location("dictionary"):
            _refuse_period(options)
            game = with_purpose(game_from_document(in_memory.to_json_types(source)), options)
            yield _SourcedGame("dictionary", "", game)
    elif not isinstance(source, str | os.PathLike):
        yield from _opened_games(in_memory.open_in_memory(source, options), options, on_error)
    elif not str(source):
        raise InputError("the path of a game is empty")
    elif sources := open_data_set_folder(source, options):
        yield _import_data_set(source_label(source), sources)
    elif str(source) == "-":
        yield from _stdin_games(options, on_error)
    elif _is_folder(Path(source)):
        for path in _batch_paths(Path(source), options):
            yield from _games_or_errors(path, options, on_error)
    elif _is_json_lines(str(source)) and not options.encoding and can_read_in_pieces(Path(source)):
        yield from _games_in_pieces(Path(source), source_label(source), options, on_error)
    else:
        yield from _opened_games(open_source(source, options), options, on_error)


def _stdin_games(options: ReadOptions, on_error: OnError | None) -> Iterator[_SourcedGame]:
    """Yield the games on standard input. Long JSON Lines are never in memory whole."""
    with stdin_as_file() as path:
        if not options.encoding and can_read_in_pieces(path) and starts_as_json_lines(path):
            yield from _games_in_pieces(path, "stdin", options, on_error)
            return
        with error_location("stdin"):
            data = read_bytes(path)
    opened = open_bytes(data, "stdin", options)
    del data
    yield from _opened_games(opened, options, on_error)


def _games_in_pieces(
    path: Path, location: str, options: ReadOptions, on_error: OnError | None
) -> Iterator[_SourcedGame]:
    """Yield the games of a long file of JSON Lines, which messages call `location`."""
    with error_location(location):
        first = next(rest := read_pieces(path))
    yield from _opened_games(FileContents(location, first, []), options, on_error, rest)


def _is_json_lines(name: str) -> bool:
    return name.lower().endswith(JSON_SUFFIXES[1:])


def _opened_games(
    opened: FileContents,
    options: ReadOptions,
    on_error: OnError | None,
    rest: Iterable[str] | None = None,
) -> Iterator[_SourcedGame]:
    """Yield the games of an opened file. `rest` has the remaining pieces of long JSON Lines."""
    name = opened.location
    if holds_values(opened, options):
        yield _SourcedGame(name, "", with_purpose(game_from_values(opened, options), options))
        return
    if opened.json is not None:
        with error_location(name):
            _refuse_period(options)
        errors: list[InputError] = []

        def report_errors() -> None:
            while errors and on_error:
                on_error(InputError(f"{name}: {errors.pop(0)}"))

        collect_error = errors.append if on_error else None
        is_json_lines = rest is not None or _is_json_lines(name)
        games = read_json_games(opened.json, is_json_lines, collect_error, rest or ())
        while True:
            try:
                with error_location(name):
                    location, game = next(games)
                    with error_location(location):
                        with_purpose(game, options)
            except StopIteration:
                return
            finally:
                report_errors()
            yield _SourcedGame(name, location, game)
        return
    try:
        yield _game_in_tables(opened, options)
    except InputError as error:
        raise with_advice_on_costs(error, opened, options) from None


def _game_in_tables(opened: FileContents, options: ReadOptions) -> _SourcedGame:
    """Return the game of a file that holds a data set or a table of sets."""
    if sources := open_data_set_file(opened, options):
        return _import_data_set(opened.location, sources)
    table = find_set_table(opened, options)
    with error_location(opened.location):
        _refuse_period(options)
    return _SourcedGame(opened.location, "", game_from_set_table(table, options))


def _refuse_period(options: ReadOptions) -> None:
    if options.period:
        raise InputError("a period needs dated order lines, but this is not a bill of materials")


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:
        return False


def open_data_set_folder(
    source: FileSource, options: ReadOptions, lenient: bool = False
) -> "DataSetSources | None":
    """Return the tables of a folder, a mapping or a file beside its mapping, or else None."""
    path = Path(source)
    is_folder_or_mapping = _is_folder(path) or path.suffix.lower() == ".toml"
    has_mapping = os.path.exists(path.parent / "coreprice.toml")  # noqa: PTH110
    if str(source) == "-" or options.costs or not (is_folder_or_mapping or has_mapping):
        return None
    from coreprice_reader.data_sets import data_set_beside_mapping, data_set_in_folder

    if is_folder_or_mapping:
        return data_set_in_folder(path, options, lenient)
    return data_set_beside_mapping(path, options)


def open_data_set_file(opened: FileContents, options: ReadOptions) -> "DataSetSources | None":
    """Return the tables of a workbook or a single table, or None if it is not a data set."""
    sheets = opened.sheets
    if options.costs or (
        sheets and sheets[0].delimiter and has_header(sheets, SET_TABLE_SPEC, options)
    ):
        return None
    from coreprice_reader.data_sets import data_set_in_file

    return data_set_in_file(opened, options)


def _import_data_set(file: str, sources: "DataSetSources") -> _SourcedGame:
    from coreprice_reader.bom.explain.data_set_import import DataSetImport
    from coreprice_reader.data_sets import game_from_import

    imported = DataSetImport(sources)
    return _SourcedGame(file, "", game_from_import(imported), imported)


def _batch_paths(folder: Path, options: ReadOptions) -> list[Path]:
    """Return the files and subfolders that hold a batch's games, and warn of all others."""
    endings = {*JSON_SUFFIXES, *TABLE_SUFFIXES} - {".txt", ".parquet"}
    paths = list_folder(folder)

    def holds_games(path: Path) -> bool:
        if not path.is_dir():
            return path.suffix.lower() in endings
        from coreprice_reader.data_sets import holds_data_set

        return holds_data_set(path, options)

    games = list(filter(holds_games, paths))
    # Beside other games, Parquet and SQLite files are more likely to hold results.
    games = games or [p for p in paths if p.suffix.lower() in (".parquet", *SQLITE_SUFFIXES)]
    if not games:
        raise InputError(f"{folder}: the folder holds no game")
    if skipped := sorted(path.name for path in set(paths) - set(games)):
        warn("skipped-files", str(folder), f"skipped {quote_all(skipped)}")
    return games
